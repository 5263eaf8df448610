"""Two-objective problems by Zitzler, Deb and Thiele (2000).

In each, f₁ follows from the first variable, the others set the distance g ≥ 1 from the front, and
f₂ = g·h(f₁, g).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import check_count
from islands.problems.variables import MAX_VARIABLES

_FRONT_POINTS = 1000
# The least value of ZDT6's f₁, where tan(6πx) = 9π.
_ZDT6_PEAK = np.arctan(9 * np.pi) / (6 * np.pi)


def descending(curve: FloatArray) -> FloatArray:
    """The non-dominated part of a curve (n, 2) whose first column rises."""
    record = np.minimum.accumulate(curve[:, 1])
    return np.asarray(curve[np.append(True, record[1:] < record[:-1])])


def _plain(x: FloatArray) -> FloatArray:
    return x


def _skewed(x: FloatArray) -> FloatArray:
    return np.asarray(1 - np.exp(-4 * x) * np.sin(6 * np.pi * x) ** 6)


def _linear(x: FloatArray) -> FloatArray:
    return np.asarray(1 + 9 * x.mean(axis=1))


def _rastrigin(x: FloatArray) -> FloatArray:
    return np.asarray(1 + (10 + x**2 - 10 * np.cos(4 * np.pi * x)).sum(axis=1))


def _steep(x: FloatArray) -> FloatArray:
    return np.asarray(1 + 9 * x.mean(axis=1) ** 0.25)


def _convex(f1: FloatArray, g: FloatArray) -> FloatArray:
    return 1 - np.sqrt(f1 / g)


def _concave(f1: FloatArray, g: FloatArray) -> FloatArray:
    return 1 - (f1 / g) ** 2


def _broken(f1: FloatArray, g: FloatArray) -> FloatArray:
    return _convex(f1, g) - f1 / g * np.sin(10 * np.pi * f1)


@dataclass(frozen=True)
class _ZDT:
    g: Callable[[FloatArray], FloatArray]
    h: Callable[[FloatArray, FloatArray], FloatArray]
    f1: Callable[[FloatArray], FloatArray] = _plain
    least_f1: float = 0.0

    def __call__(self, x: FloatArray) -> FloatArray:
        f1, g = self.f1(x[:, 0]), self.g(x[:, 1:])
        return np.column_stack([f1, g * self.h(f1, g)])

    def front(self, period: int) -> FloatArray:
        f1 = np.linspace(self.least_f1, 1, _FRONT_POINTS)
        return descending(np.column_stack([f1, self.h(f1, np.ones_like(f1))]))

    def benchmark(self, dimension: int, bounds: tuple[float, float] = (0.0, 1.0)) -> Benchmark:
        check_count("dimension", dimension, 2, MAX_VARIABLES)
        variables = [(0.0, 1.0)] + [bounds] * (dimension - 1)
        return Benchmark(self, variables, objectives=2, budget=25_000, front=self.front)


def zdt1(dimension: int = 30) -> Benchmark:
    """Two objectives with a convex front."""
    return _ZDT(_linear, _convex).benchmark(dimension)


def zdt2(dimension: int = 30) -> Benchmark:
    """Two objectives with a concave front."""
    return _ZDT(_linear, _concave).benchmark(dimension)


def zdt3(dimension: int = 30) -> Benchmark:
    """Two objectives with a front in five pieces."""
    return _ZDT(_linear, _broken).benchmark(dimension)


def zdt4(dimension: int = 10) -> Benchmark:
    """Two objectives with a convex front behind very many local ones."""
    return _ZDT(_rastrigin, _convex).benchmark(dimension, (-5.0, 5.0))


def zdt6(dimension: int = 10) -> Benchmark:
    """Two objectives with a concave front that few points come near."""
    return _ZDT(_steep, _concave, _skewed, float(_skewed(_ZDT6_PEAK))).benchmark(dimension)


PROBLEMS = {"zdt1": zdt1, "zdt2": zdt2, "zdt3": zdt3, "zdt4": zdt4, "zdt6": zdt6}
