"""The formulas of the classic test functions; each maps points (n, D) to values (n,)."""

from typing import Any

import numpy as np
from numpy import cos, exp, pi, sin

from islands.problems.arrays import FloatArray

_HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMANN_SLOPES = {
    3: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    6: [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
}
_HARTMANN_CENTRES = {
    3: [
        [0.3689, 0.1170, 0.2673],
        [0.4699, 0.4387, 0.7470],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ],
    6: [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ],
}
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_SHEKEL_CENTRES = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
).T.copy()


def _total(terms: Any) -> FloatArray:
    total: FloatArray = terms.sum(axis=-1)
    return total


def _index(x: FloatArray) -> FloatArray:
    return np.arange(1.0, x.shape[-1] + 1)


def sphere(x: FloatArray) -> FloatArray:
    """The sphere, De Jong's first function."""
    return _total(x * x)


def ellipsoid(x: FloatArray) -> FloatArray:
    """The axis-parallel hyper-ellipsoid."""
    return _total(_index(x) * x * x)


def schwefel_1_2(x: FloatArray) -> FloatArray:
    """Schwefel's problem 1.2, a bowl whose variables all interact."""
    return sphere(np.cumsum(x, axis=1))


def rastrigin(x: FloatArray) -> FloatArray:
    """Rastrigin's function, a bowl with a lattice of deep local minima."""
    return _total(x * x + 10 * (1 - cos(2 * pi * x)))


def griewank(x: FloatArray) -> FloatArray:
    """Griewank's function, a wide bowl with fine ripples."""
    return np.asarray(1 + sphere(x) / 4000 - cos(x / np.sqrt(_index(x))).prod(axis=1))


def powers(x: FloatArray) -> FloatArray:
    """The sum of different powers."""
    return _total(np.abs(x) ** (_index(x) + 1))


def ackley(x: FloatArray) -> FloatArray:
    """Ackley's function, a narrow funnel in a rippled plain."""
    funnel = 20 * (1 - exp(-0.2 * np.sqrt(sphere(x) / x.shape[1])))
    return np.asarray(funnel + (np.e - exp(cos(2 * pi * x).mean(axis=1))))


def levy13(x: FloatArray) -> FloatArray:
    """Levy's function 13, whose optimum is at one."""
    # Table 8.3 omits the square of the last variable's distance.
    ripples = np.column_stack([sin(3 * pi * x[:, 1:]), sin(2 * pi * x[:, -1])])
    return np.asarray(sin(3 * pi * x[:, 0]) ** 2 + _total((x - 1) ** 2 * (1 + ripples**2)))


def michalewicz_terms(x: FloatArray) -> FloatArray:
    """Each variable's term; zero outside [0, π], where a rotation would uncover deeper valleys."""
    x = np.clip(x, 0, pi)
    return np.asarray(-sin(x) * sin(_index(x) * x * x / pi) ** 20)


def michalewicz(x: FloatArray) -> FloatArray:
    """Michalewicz's function, with steep valleys in a plain."""
    return _total(michalewicz_terms(x))


def zakharov(x: FloatArray) -> FloatArray:
    """Zakharov's function, a bowl that is far steeper in one direction."""
    tilt = _total(0.5 * _index(x) * x)
    return sphere(x) + tilt**2 + tilt**4


def schwefel_2_22(x: FloatArray) -> FloatArray:
    """Schwefel's problem 2.22, the sum and the product of the magnitudes."""
    with np.errstate(over="ignore"):  # in hundreds of dimensions the product is rightly infinite
        return np.asarray(_total(np.abs(x)) + np.abs(x).prod(axis=1))


def step(x: FloatArray) -> FloatArray:
    """The step function, a bowl of plateaus."""
    return sphere(np.floor(x + 0.5))


def alpine(x: FloatArray) -> FloatArray:
    """The Alpine function, which has many global minima besides zero."""
    return _total(np.abs(x * sin(x) + 0.1 * x))


def exponential(x: FloatArray) -> FloatArray:
    """The exponential problem."""
    with np.errstate(over="ignore"):
        return exp(0.5 * sphere(x))


def salomon(x: FloatArray) -> FloatArray:
    """Salomon's function, with concentric ridges."""
    radius = np.sqrt(sphere(x))
    return np.asarray(1 - cos(2 * pi * radius) + 0.1 * radius)


def branin(x: FloatArray) -> FloatArray:
    """Branin's function, with three global minima."""
    a, b = x.T
    valley = b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10)


def easom(x: FloatArray) -> FloatArray:
    """Easom's function, a small hole in a plain."""
    return np.asarray(-cos(x).prod(axis=1) * exp(-sphere(x - pi)))


def goldstein_price(x: FloatArray) -> FloatArray:
    """The function of Goldstein and Price."""
    a, b = x.T
    first = (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return np.asarray((1 + first) * (30 + second))


def shubert_factors(x: FloatArray) -> FloatArray:
    """Each variable's factor. The sum runs to 5, where table 8.7 prints D."""
    i = np.arange(1.0, 6)
    return _total(i * cos((i + 1) * x[..., None] + i))


def shubert(x: FloatArray) -> FloatArray:
    """Shubert's function, with 18 global minima."""
    return np.asarray(shubert_factors(x).prod(axis=1))


def hartmann(x: FloatArray) -> FloatArray:
    """Hartmann's function of 3 or 6 variables, with four overlapping wells."""
    slopes, centres = (np.array(part[x.shape[1]]) for part in (_HARTMANN_SLOPES, _HARTMANN_CENTRES))
    return -_total(_HARTMANN_DEPTHS * exp(-_total(slopes * (x[:, None] - centres) ** 2)))


def rosenbrock(x: FloatArray) -> FloatArray:
    """Rosenbrock's curved valley."""
    return _total(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2)


def shekel(x: FloatArray, holes: int) -> FloatArray:
    """Shekel's foxholes in four variables."""
    return -_total(1 / (sphere(x[:, None] - _SHEKEL_CENTRES[:holes]) + _SHEKEL_WIDTHS[:holes]))
