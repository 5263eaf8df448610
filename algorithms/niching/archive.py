"""Where niches have ended, and how good an optimum must be to be worth converging to."""

import math
from dataclasses import dataclass

import numpy as np

from islands.problems.arrays import FloatArray, IntArray
from islands.problems.domain import Domain
from islands.problems.evaluated import Evaluated


@dataclass(frozen=True)
class Standard:
    """What a niche is measured against, in the objective's units.

    Attributes:
        bar: An optimum is wanted if its value is no greater.
        precision: A niche whose values agree this closely has converged.
        slack: A valley must be deeper than this to count.
    """

    bar: float = math.inf
    precision: float = 0.0
    slack: float = 0.0
    noisy: bool = False


@dataclass(frozen=True)
class Landmarks:
    """Some of the archive's optima as a niche sees them; shapes (n,), (n, d) and (n,)."""

    keys: IntArray
    x: FloatArray
    values: FloatArray

    def joined(self, other: "Landmarks") -> "Landmarks":
        return Landmarks(
            np.concatenate([self.keys, other.keys]),
            np.concatenate([self.x, other.x]),
            np.concatenate([self.values, other.values]),
        )


@dataclass(eq=False, slots=True)
class Optimum:
    """The feasible point at which a niche ended.

    Attributes:
        key: That niche's island.
        blur: How far from `point` the niche was still looking.
        hits: How many niches ended here, or at an optimum that was found to be the same.
        hops: How many hops have been made from here, or on the way here.
        distinct: Whether it was wanted, and valleys were found between it and its neighbours.
        same: A better optimum from which no valley separates it.
    """

    key: int
    point: Evaluated
    converged: bool
    blur: float
    hits: int = 1
    hops: int = 0
    distinct: bool = False
    same: "Optimum | None" = None

    @property
    def x(self) -> FloatArray:
        x: FloatArray = self.point.x[0]
        return x

    @property
    def value(self) -> float:
        return self.point.f.item(0)

    @property
    def leader(self) -> "Optimum":
        """The optimum that stands for this one in `solutions`."""
        leader = self
        while leader.same is not None:
            leader = leader.same
        return leader

    def unite(self, other: "Optimum") -> None:
        """Count two optima as one from now on."""
        first, second = self.leader, other.leader
        if first is not second:
            better, worse = (first, second) if first.value < second.value else (second, first)
            worse.same = better
            better.hits += worse.hits
            better.converged |= worse.converged
            better.distinct |= worse.distinct


class Archive:
    """The best ends of niches, each with its distance to the nearest better one.

    Attributes:
        optima: In the order of the arrays.
        x: Shape (n, d).
        values: Shape (n,).
        isolation: The distance to the nearest better optimum, at most 1 for each √6 axes.
        effort: The evaluations spent on hops from each; shape (n,).
    """

    def __init__(self, domain: Domain, capacity: int) -> None:
        self._domain, self._capacity = domain, capacity
        self._by_key: dict[int, Optimum] = {}
        self.optima: list[Optimum] = []
        self.x = np.empty((0, domain.dimension))
        self.values, self.isolation = np.empty(0), np.empty(0)
        self.keys, self.hops = np.empty(0, dtype=np.int64), np.empty(0)

    def __len__(self) -> int:
        return len(self.optima)

    def get(self, key: int) -> Optimum | None:
        return self._by_key.get(key)

    def distances(self, x: FloatArray) -> FloatArray:
        """From the point `x` (d,) to each optimum; shape (n,)."""
        return self._domain.distance(self.x, x)

    def add(self, optimum: Optimum, distances: FloatArray) -> None:
        """Keep an optimum, which lies at `distances` (n,) from the others."""
        better = self.values <= optimum.value
        own = distances.min(where=better, initial=math.sqrt(self._domain.dimension / 6))
        np.minimum(self.isolation, distances, out=self.isolation, where=~better)
        self.optima.append(optimum)
        self._by_key[optimum.key] = optimum
        self.x = np.concatenate([self.x, optimum.point.x])
        self.values = np.concatenate([self.values, [optimum.value]])
        self.isolation = np.concatenate([self.isolation, [own]])
        self.keys = np.concatenate([self.keys, [optimum.key]])
        self.hops = np.concatenate([self.hops, [optimum.hops]])

    def landmarks(self, rows: IntArray) -> Landmarks:
        return Landmarks(self.keys[rows], self.x[rows], self.values[rows])

    def prune(self) -> None:
        """If the archive is over its capacity, drop repeats and then the worst."""
        if len(self) <= self._capacity:
            return
        repeat = [optimum.same is not None for optimum in self.optima]
        kept = np.sort(np.lexsort((self.values, repeat))[: self._capacity * 3 // 4])
        self.optima = [self.optima[row] for row in kept]
        self._by_key = {optimum.key: optimum for optimum in self.optima}
        self.x, self.values, self.keys = self.x[kept], self.values[kept], self.keys[kept]
        self.isolation, self.hops = self.isolation[kept], self.hops[kept]


def smallest(numbers: FloatArray, count: int) -> IntArray:
    """The indices of the `count` least finite numbers, least first."""
    rows = np.argpartition(numbers, count)[:count] if len(numbers) > count else np.arange(len(numbers))
    rows = rows[np.argsort(numbers[rows], kind="stable")]
    return rows[numbers[rows] < math.inf]
