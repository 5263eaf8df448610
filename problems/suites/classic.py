"""The classic test functions, in the boxes of Melo (2009), tables 8.3 and 8.7.

Most are separable and have their optimum at zero, which flatters some methods. So each can also
be `moved` far from the origin together with its box, and `rotated` about its optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy import pi

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import InputError
from islands.problems.suites import formulas
from islands.problems.variables import MAX_VARIABLES

Formula: TypeAlias = Callable[[FloatArray], FloatArray]

_MOVE = 2.0  # sides of the box, which takes every box clear of the origin


@dataclass(frozen=True, eq=False)
class _Placed:
    """A formula whose argument is moved back by `shift`, and then turned about `pivot`."""

    formula: Formula
    shift: FloatArray
    pivot: FloatArray
    rotation: FloatArray | None

    def __call__(self, x: FloatArray) -> FloatArray:
        z = np.ascontiguousarray(x - self.shift)
        if self.rotation is not None:
            z = np.einsum("ij,kj->ik", z - self.pivot, self.rotation) + self.pivot
        return self.formula(z)


@dataclass(frozen=True)
class _Classic:
    """The maker of one function's problems.

    Attributes:
        low: The box's lower bound, for all variables or for each.
        side: The length of the box.
        optima: From a dimension to global optima (n, D), the first of them inside the box.
        dimensions: The dimensions that it exists in.
    """

    formula: Formula
    low: float | tuple[float, ...]
    side: float
    dimension: int
    optima: Callable[[int], FloatArray] = lambda dimension: np.zeros((1, dimension))
    dimensions: range = range(1, MAX_VARIABLES + 1)

    def problem(self, dimension: int, moved: bool, rotated: bool) -> Benchmark:
        self._check(dimension, moved, rotated)
        optima = self.optima(dimension)
        pivot, optimum = optima[0], float(self.formula(optima[:1])[0])
        rotation = _rotation(dimension) if rotated else None
        if rotation is not None:
            optima = (optima - pivot) @ rotation + pivot
        low = np.broadcast_to(self.low, dimension)
        optima = optima[((low <= optima) & (optima <= low + self.side)).all(axis=1)]
        shift = np.full(dimension, _MOVE * self.side * moved)
        return Benchmark(
            _Placed(self.formula, shift, pivot, rotation) if moved or rotated else self.formula,
            [(start, round(start + self.side, 15)) for start in (low + shift).tolist()],
            budget=10_000 * dimension,
            optimum=optimum,
            location=optima + shift,
        )

    def maker(self, description: str | None = None) -> Callable[..., Benchmark]:
        def make(
            dimension: int = self.dimension, moved: bool = False, rotated: bool = False
        ) -> Benchmark:
            return self.problem(dimension, moved, rotated)

        make.__doc__ = description or self.formula.__doc__
        return make

    def _check(self, dimension: object, moved: object, rotated: object) -> None:
        if type(dimension) is not int or dimension not in self.dimensions:
            span = self.dimensions
            valid = " or ".join(map(str, span)) if len(span) < 3 else f"{span[0]} to {span[-1]:,}"
            raise InputError(f"This function has {valid} variables, not {dimension!r}.")
        for name, switch in (("moved", moved), ("rotated", rotated)):
            if switch not in (True, False):
                raise InputError(f"`{name}` must be true or false, not {switch!r}.")


def _rotation(dimension: int) -> FloatArray:
    """A random orthogonal matrix, always the same for one dimension."""
    q, r = np.linalg.qr(np.random.default_rng(dimension).standard_normal((dimension, dimension)))
    return np.asarray(q * np.sign(np.diag(r)))


def _at(*point: float) -> Callable[[int], FloatArray]:
    return lambda dimension: np.full((1, dimension), point, dtype=float)


def _michalewicz_optimum(dimension: int) -> FloatArray:
    """The function is separable, so each variable is found alone, on ever finer grids."""
    # The deepest valley is one of the two beside π/2; valleys are about 2/i apart there.
    best, reach = np.full(dimension, pi / 2), np.minimum(pi / 2, 4 / np.arange(1, dimension + 1))
    for _ in range(4):
        grid = best + reach * np.linspace(-1, 1, 1001)[:, None]
        best = grid[formulas.michalewicz_terms(grid).argmin(axis=0), np.arange(dimension)]
        reach = reach / 400
    return best[None]


def _branin_optima(dimension: int) -> FloatArray:
    a = pi * np.array([1.0, -1, 3, 5])  # the last is outside the box unless that is turned
    return np.column_stack([a, 5.1 / (4 * pi**2) * a**2 - 5 / pi * a + 6])


def _shubert_optima(dimension: int) -> FloatArray:
    """One factor is at its least and the other at its greatest, in any period."""
    periods = 2 * pi * np.array(list(product([0, -1, 1, -2, 2, -3, 3], repeat=2)))
    pair = np.array([-1.425128428, -0.800321100])
    return np.concatenate([periods + pair, periods + pair[::-1]])


def _hartmann_optimum(dimension: int) -> FloatArray:
    if dimension == 3:
        return np.array([[0.114614339, 0.555648850, 0.852546954]])
    return np.array(
        [[0.201689511, 0.150010692, 0.476873974, 0.275332430, 0.311651617, 0.657300534]]
    )


def _shekel(holes: int, *optimum: float) -> Callable[..., Benchmark]:
    formula = partial(formulas.shekel, holes=holes)
    classic = _Classic(formula, 0, 10, 4, _at(*optimum), range(4, 5))
    return classic.maker(f"Shekel's function with {holes} foxholes.")


_PLANE = range(2, 3)
_CLASSICS = {
    "sphere": _Classic(formulas.sphere, -2.56, 10.24, 30),
    "ellipsoid": _Classic(formulas.ellipsoid, -2.56, 10.24, 30),
    "schwefel-1.2": _Classic(formulas.schwefel_1_2, -32.5, 130, 20),
    "rastrigin": _Classic(formulas.rastrigin, -2.56, 10.24, 10),
    "griewank": _Classic(formulas.griewank, -300, 1200, 30),
    "powers": _Classic(formulas.powers, -0.5, 2, 30),
    "ackley": _Classic(formulas.ackley, -16, 64, 30),
    "levy13": _Classic(formulas.levy13, -10, 20, 30, _at(1)),
    "michalewicz": _Classic(formulas.michalewicz, 0, pi, 10, _michalewicz_optimum),
    "zakharov": _Classic(formulas.zakharov, -5, 15, 30),
    "schwefel-2.22": _Classic(formulas.schwefel_2_22, -5, 20, 30),
    "step": _Classic(formulas.step, -50, 200, 30),
    "alpine": _Classic(formulas.alpine, -5, 20, 30),
    "exponential": _Classic(formulas.exponential, -0.5, 2, 10),
    "salomon": _Classic(formulas.salomon, -50, 200, 10),
    "branin": _Classic(formulas.branin, (-5, 0), 15, 2, _branin_optima, _PLANE),
    "easom": _Classic(formulas.easom, -100, 200, 2, _at(pi), _PLANE),
    "goldstein-price": _Classic(formulas.goldstein_price, -2, 4, 2, _at(0, -1), _PLANE),
    "shubert": _Classic(formulas.shubert, -10, 20, 2, _shubert_optima, _PLANE),
    "hartmann": _Classic(formulas.hartmann, 0, 1, 6, _hartmann_optimum, range(3, 7, 3)),
    "rosenbrock": _Classic(
        formulas.rosenbrock, -5.12, 10.24, 10, _at(1), range(2, MAX_VARIABLES + 1)
    ),
}

PROBLEMS = {name: classic.maker() for name, classic in _CLASSICS.items()} | {
    "shekel5": _shekel(5, 4.000037153, 4.000133277, 4.000037153, 4.000133277),
    "shekel7": _shekel(7, 4.000572916, 4.000689366, 3.999489709, 3.999606159),
    "shekel10": _shekel(10, 4.000746532, 4.000592934, 3.999663398, 3.999509801),
}
