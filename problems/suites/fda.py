"""Moving fronts: FDA1 to 5 by Farina, Deb and Amato (2004), and three variants by Azevedo (2011).

Time is t = period / `severity`, so a smaller severity makes larger moves. Each front is the true
one of the formulas, which for some of them is not the curve that is usually drawn.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import check_count
from islands.problems.suites.dtlz import on_sphere, sphere_front

_PERIODS = 40
_ALONG = np.linspace(0.0, 1.0, 500)


@dataclass(frozen=True)
class _Moving(ABC):
    severity: int

    @abstractmethod
    def __call__(self, x: FloatArray, period: int) -> FloatArray: ...

    @abstractmethod
    def front(self, period: int) -> FloatArray: ...

    def wave(self, period: int) -> float:
        """sin(πt/2), which drives most of the moves."""
        return math.sin(math.pi / 2 * period / self.severity)

    def benchmark(self, positive: int, signed: int, change_every: int, m: int = 2) -> Benchmark:
        """The problem over `positive` variables in [0, 1] and then `signed` ones in [−1, 1]."""
        check_count("severity", self.severity, 1)
        check_count("change_every", change_every, 1)
        return Benchmark(
            self,
            [(0.0, 1.0)] * positive + [(-1.0, 1.0)] * signed,
            objectives=m,
            change_every=change_every,
            budget=_PERIODS * change_every,
            front=self.front,
        )


def _squares(x: FloatArray, centre: float) -> FloatArray:
    return np.asarray(((x - centre) ** 2).sum(axis=1))


def _curve(f1: FloatArray, g: FloatArray | float, power: FloatArray | float = 0.5) -> FloatArray:
    return np.column_stack([f1, g * (1 - (f1 / g) ** power)])


def _root_front(greatest_f1: float, least_g: float) -> FloatArray:
    f1 = greatest_f1 * _ALONG
    # g − √(f₁g) is least at g = f₁/4, so far along the front a larger g is better.
    return _curve(f1, np.maximum(least_g, f1 / 4))


@dataclass(frozen=True)
class _FDA1(_Moving):
    summed: int = 1

    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        g = 1 + _squares(x[:, self.summed :], self.wave(period))
        return _curve(x[:, : self.summed].sum(axis=1), g)

    def front(self, period: int) -> FloatArray:
        return _root_front(self.summed, 1.0)


class _FDA2(_Moving):
    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        h = 0.75 + 0.7 * self.wave(period)
        return _curve(x[:, 0], 1 + _squares(x[:, 1:16], 0), 1 / (h + _squares(x[:, 16:], h)))

    def front(self, period: int) -> FloatArray:
        rest = np.tile(np.repeat([0.0, -1.0], 15), (len(_ALONG), 1))
        return self(np.column_stack([_ALONG, rest]), period)


class _FDA3(_Moving):
    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        wave = self.wave(period)
        f1 = (x[:, :5] ** 10 ** (2 * wave)).sum(axis=1)
        return _curve(f1, 1 + abs(wave) + _squares(x[:, 5:], abs(wave)))

    def front(self, period: int) -> FloatArray:
        return _root_front(5, 1 + abs(self.wave(period)))


class _FDA4(_Moving):
    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        radius = 1 + _squares(x[:, 2:], abs(self.wave(period)))
        return radius[:, None] * on_sphere(x[:, :2])

    def front(self, period: int) -> FloatArray:
        return sphere_front(3)


class _FDA5(_Moving):
    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        wave = abs(self.wave(period))
        radius = 1 + wave + _squares(x[:, 2:], wave)
        return radius[:, None] * on_sphere(x[:, :2] ** (1 + 100 * wave**4))

    def front(self, period: int) -> FloatArray:
        return (1 + abs(self.wave(period))) * sphere_front(3)


class _AzevedoFDA2(_Moving):
    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        h = 5 ** -math.cos(math.pi / 4 * period / self.severity)
        f1, g = 1 + x[:, :7].sum(axis=1), 1 + _squares(x[:, 7:15], 0)
        return _curve(f1, g, h + _squares(x[:, 15:], h / 2))

    def front(self, period: int) -> FloatArray:
        rest = np.tile(np.repeat([0.0, -1.0], [8, 15]), (len(_ALONG), 1))
        return self(np.column_stack([*[_ALONG] * 7, rest]), period)


@dataclass(frozen=True)
class _AzevedoDMOP1(_Moving):
    hold: int

    def __call__(self, x: FloatArray, period: int) -> FloatArray:
        lead = period % x.shape[1]
        g = 1 + _squares(np.delete(x, lead, axis=1), self.wave(period // self.hold))
        return _curve(x[:, lead], g)

    def front(self, period: int) -> FloatArray:
        # For half of the time the centre lies below the box.
        return _root_front(1, 1 + 9 * min(self.wave(period // self.hold), 0) ** 2)


def fda1(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """Two objectives; the best points move and the front stands still."""
    return _FDA1(severity).benchmark(1, 19, change_every)


def fda2(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """Two objectives; the front bends and the best points stand still."""
    return _FDA2(severity).benchmark(1, 30, change_every)


def fda3(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """Two objectives; the best points, the front and the density along it all move."""
    return _FDA3(severity).benchmark(5, 25, change_every)


def fda4(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """Three objectives; the best points move and the spherical front stands still."""
    return _FDA4(severity).benchmark(12, 0, change_every, m=3)


def fda5(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """Three objectives; the best points, the front's radius and the density on it all move."""
    return _FDA5(severity).benchmark(12, 0, change_every, m=3)


def azevedo_fda1(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """FDA1 with the sum of ten variables as its first objective."""
    return _FDA1(severity, summed=10).benchmark(10, 10, change_every)


def azevedo_fda2(severity: int = 10, change_every: int = 1000) -> Benchmark:
    """FDA2 with a sum as its first objective, and a second that spans up to 170 decades."""
    return _AzevedoFDA2(severity).benchmark(7, 23, change_every)


def azevedo_dmop1(severity: int = 10, change_every: int = 500, hold: int = 2) -> Benchmark:
    """Like FDA1, but each period another variable is f0; time advances every `hold` periods."""
    check_count("hold", hold, 1)
    return _AzevedoDMOP1(severity, hold).benchmark(10, 0, change_every)


PROBLEMS = {
    "fda1": fda1,
    "fda2": fda2,
    "fda3": fda3,
    "fda4": fda4,
    "fda5": fda5,
    "azevedo-fda1": azevedo_fda1,
    "azevedo-fda2": azevedo_fda2,
    "azevedo-dmop1": azevedo_dmop1,
}
