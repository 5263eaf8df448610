"""A growing sample of the whole box, and the points in it that seem to lie in unsearched basins."""

import math
from collections import deque
from collections.abc import Iterable
from functools import partial

import numpy as np

from islands.algorithms.basins.clustering import nearest_better
from islands.algorithms.basins.sampling import Halton
from islands.algorithms.basins.valleys import HillValley
from islands.algorithms.niching.knobs import T
from islands.algorithms.orders import Evaluate, Order
from islands.problems.domain import Domain
from islands.problems.evaluated import Evaluated

_TESTED_SHARE = 0.15


class Survey:
    """Ranks points by the distance to their nearest better one, and tests the farthest for valleys.

    The points that niches passed through count as better neighbours, so ground that has been
    searched offers no seed.

    Attributes:
        seeds: Points behind a valley, each with the distance across it; most promising first.
        points: Every point kept at the last ranking, best first.
        typical: A value that a tenth of the sample beats, and its worst; infinite until known.
    """

    def __init__(self, domain: Domain, rng: np.random.Generator) -> None:
        d = domain.dimension
        self._domain, self._sequence = domain, Halton(d, rng)
        # Finding neighbours gets slower, and tells less, with every dimension.
        self._capacity = 2 ** max(19 - d, 11)
        self.points = Evaluated.empty(d)
        self._fresh = np.empty(0, dtype=bool)
        self._arrivals: list[Evaluated] = []
        self._trails: list[Evaluated] = []
        self._waiting = 0
        self._rows = self._parents = np.empty(0, dtype=np.int64)
        self._lengths = np.empty(0)
        self._asked = 0
        self.seeds: deque[tuple[Evaluated, float]] = deque()
        self.typical = (math.inf, math.inf)

    @property
    def wants_test(self) -> bool:
        """Whether there are candidates for `test`, and too few seeds."""
        return len(self._rows) > 0 and not self.seeds

    def sample(self, count: int) -> Order:
        return Evaluate(self._sequence.draw(count), "sample", self.add)

    def add(self, points: Evaluated) -> Iterable[Order]:
        """Take points that may become seeds."""
        points = points[~points.failed]
        self._arrivals.append(points)
        self._waiting += len(points)
        if self._waiting > len(self.points) * 0.6:
            self._rank()
        return ()

    def add_trail(self, point: Evaluated) -> None:
        """Take a point that a niche passed through."""
        if T["trail"] and len(self._trails) < self._capacity // 4:
            self._trails.append(point)

    def test(self, count: int, slack: float) -> Iterable[Order]:
        """Probe between the next candidates and their nearest better points."""
        rows, self._rows = self._rows[:count], self._rows[count:]
        self._fresh[rows] = False
        candidates, lengths = self.points[rows], self._lengths[rows]
        then = partial(self._sow, candidates, lengths)
        spacing = len(self.points) ** (-1 / self._domain.dimension)
        counts = np.minimum(1 + lengths / (2 * spacing), 4).astype(np.int64)
        return HillValley(self._domain, slack).test(candidates, self.points[self._parents[rows]], counts, then)

    def _sow(self, candidates, lengths, valley) -> Iterable[Order]:
        self.seeds.extend((candidates[row : row + 1], lengths.item(row)) for row in np.flatnonzero(valley).tolist())
        return ()

    def _rank(self) -> None:
        arrivals = Evaluated.join(self._arrivals)
        if self.typical[0] == math.inf or len(self.points) < 1000:
            values = np.sort(arrivals.value[arrivals.feasible])
            if len(values) > 1:
                self.typical = (values.item(math.ceil(len(values) / 10)), values.item(-1))
        points = Evaluated.join([self.points, arrivals, *self._trails])
        fresh = np.concatenate([self._fresh, np.ones(len(arrivals), bool), np.zeros(len(self._trails), bool)])
        kept = points.order()[: self._capacity]
        self.points, self._fresh = points[kept], fresh[kept]
        self._arrivals, self._trails, self._waiting = [], [], 0
        self._parents, self._lengths = (a[:, 0] for a in nearest_better(self.points.x, self._domain))
        if self._fresh[0]:
            self._fresh[0] = False
            self.seeds.appendleft((self.points[0], float(np.median(self._lengths[1:4])) if len(kept) > 1 else 0.5))
        farthest = np.argsort(-self._lengths, kind="stable")[: math.ceil(_TESTED_SHARE * len(kept)) + 4]
        self._rows = farthest[self._fresh[farthest]]
