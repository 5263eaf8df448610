"""One niche: a local search that ends as soon as it is a duplicate or hopeless."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from islands.algorithms.cma.optimiser import CMA, CONVERGED
from islands.algorithms.niching.archive import Landmarks, Standard
from islands.algorithms.niching.knobs import T
from islands.algorithms.niching.slide import SETTLED, Slide
from islands.algorithms.optimiser import Optimiser
from islands.problems.arrays import FloatArray
from islands.problems.domain import Domain
from islands.problems.evaluated import Evaluated

DUPLICATE = "heading for a known optimum"
HOPELESS = "levelling off above the optima wanted"

# Not a half, where a row of evenly spaced optima would have another one.
PROBE_SHARE = 0.47


@dataclass(frozen=True)
class Start:
    """Where and how a niche begins.

    Attributes:
        reach: How far its first points stray from `x` (d,).
        population: That of CMA-ES; None to slide down the slope first.
    """

    x: FloatArray
    reach: float
    population: int | None = None


@dataclass(frozen=True, slots=True)
class Progress:
    """What the coordinator sees of a niche.

    Attributes:
        best: Its best point; empty until it has one that did not fail.
        reach: How far from that it is still looking.
        into: The key of the known optimum for which it turned out to be heading.
    """

    best: Evaluated
    reach: float
    into: int | None


class Niche(Optimiser):
    """A `Slide`, and then CMA-ES if that gets stuck; or CMA-ES from the start.

    Whenever it has halved its distance to a known optimum, its next generation carries a probe
    between the two. It takes a new `Standard` and further `Landmarks` as messages.
    """

    def __init__(
        self,
        domain: Domain,
        rng: np.random.Generator,
        start: Start,
        standard: Standard,
        landmarks: Landmarks,
    ) -> None:
        self._domain, self._rng, self._start, self._standard = domain, rng, start, standard
        self._best = Evaluated.empty(domain.dimension)
        self._key = (math.inf, math.inf)
        self._landmarks, self._alarm = landmarks, self._alarms(landmarks)
        self._suspect: int | None = None
        self._into: int | None = None
        self._search: Slide | CMA
        if start.population is None:
            self._search = Slide(domain, start.x, start.reach, standard.precision / 100)
            self._recent: deque[float] = deque(maxlen=5 + domain.dimension // 2)
        else:
            self._evolve(start.x, start.reach, start.population)
        self.size = self._search.size + 1

    def ask(self) -> FloatArray:
        points = self._search.ask()
        if self._suspect is None:
            return points
        here, domain = self._best.x, self._domain
        way = domain.difference(self._landmarks.x[self._suspect], here)
        return np.concatenate([points, domain.fold(here + PROBE_SHARE * way)])

    def tell(self, evaluated: Evaluated) -> None:
        if self._suspect is not None:
            suspect, self._suspect = self._suspect, None
            if self._leads_to(suspect, evaluated.f.item(-1), evaluated.violation.item(-1)):
                self._into, self.stop = self._landmarks.keys.item(suspect), DUPLICATE
                return
            evaluated = evaluated[:-1]
        self._search.tell(evaluated)
        row = evaluated.order().item(0)
        key = (evaluated.violation.item(row), evaluated.f.item(row))
        if key < self._key:
            self._key, self._best = key, evaluated[row : row + 1]
            self._look_out()
        search = self._search
        self.stop = self._judge_slide(search) if isinstance(search, Slide) else self._judge(search)
        self.size = self._search.size + 1

    def receive(self, message: object) -> None:
        if isinstance(message, Standard):
            self._standard = message
        elif isinstance(message, Landmarks):
            self._landmarks = self._landmarks.joined(message)
            self._alarm = np.concatenate([self._alarm, self._alarms(message)])

    def model(self) -> Progress:
        search = self._search
        if isinstance(search, Slide):
            return Progress(self._best, search.stride, self._into)
        return Progress(self._best, math.hypot(*search.distribution.deviations), self._into)

    def _evolve(self, x: FloatArray, reach: float, population: int | None) -> None:
        d = self._domain.dimension
        self._search = CMA(self._domain, self._rng, x, reach / math.sqrt(d), population, resolution=1e-16)
        self._recent = deque(maxlen=3 + 10 * d // self._search.size)
        self._calm = 0

    def _alarms(self, landmarks: Landmarks) -> FloatArray:
        """The distance from each landmark at which to suspect that it is the destination."""
        distances = self._domain.distance(landmarks.x, self._start.x)
        return np.maximum(T["near"] * distances, self._start.reach / 30)

    def _look_out(self) -> None:
        if not len(self._alarm) or self._key[0] > 0:
            return
        distances = self._domain.distance(self._landmarks.x, self._best.x)
        nearest = int(distances.argmin())
        better = self._landmarks.values[nearest] <= self._key[1] + self._standard.precision
        if better and distances[nearest] < self._alarm[nearest]:
            self._suspect, self._alarm[nearest] = nearest, distances[nearest] / 2

    def _leads_to(self, landmark: int, value: float, violation: float) -> bool:
        """Whether the probe shows the ground falling steadily toward a landmark."""
        here, there, slack = self._key[1], self._landmarks.values.item(landmark), self._standard.slack
        return violation == 0 and there - slack <= value <= here - 0.3 * (here - there) + slack

    def _judge_slide(self, slide: Slide) -> str | None:
        gap = self._key[1] - self._standard.bar
        if slide.stop == SETTLED:
            return CONVERGED
        if slide.stop is None:
            return HOPELESS if self._gain() < T["slow"] * gap else None
        if gap > 0 and slide.stride < self._start.reach / 100:
            return HOPELESS
        self._evolve(self._best.x[0] if len(self._best) else self._start.x, slide.stride, None)
        return None

    def _judge(self, cma: CMA) -> str | None:
        standard = self._standard
        self._calm = self._calm + 1 if cma.spread <= standard.precision else 0
        if self._calm >= (self._recent.maxlen if standard.noisy else 2):
            return CONVERGED
        if max(self._gain(), cma.spread) < T["cslow"] * (self._key[1] - standard.bar):
            return HOPELESS
        return cma.stop

    def _gain(self) -> float:
        """Note the best value, and return how much the last few generations have lowered it."""
        recent = self._recent
        if self._key[0] > 0:
            return math.inf
        recent.append(self._key[1])
        return recent[0] - recent[-1] if len(recent) == recent.maxlen else math.inf
