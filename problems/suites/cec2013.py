"""The CEC 2013 niching suite of Li, Engelbrecht and Epitropakis, as `ioh` computes it."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import InputError


class _Entry(NamedTuple):
    bounds: list[tuple[float, float]]
    peaks: int
    radius: float
    optimum: float
    budget: int


# The competition's figures: `ioh` has other bounds for 5, radii for 7 and 9, optima for 3 and 5.
_SUITE = {
    1: _Entry([(0, 30)], 2, 0.01, 200.0, 50_000),
    2: _Entry([(0, 1)], 5, 0.01, 1.0, 50_000),
    3: _Entry([(0, 1)], 1, 0.01, 1.0, 50_000),
    4: _Entry([(-6, 6)] * 2, 4, 0.01, 200.0, 50_000),
    5: _Entry([(-1.9, 1.9), (-1.1, 1.1)], 2, 0.5, 1.031628453489877, 50_000),
    6: _Entry([(-10, 10)] * 2, 18, 0.5, 186.7309088310239, 200_000),
    7: _Entry([(0.25, 10)] * 2, 36, 0.2, 1.0, 200_000),
    8: _Entry([(-10, 10)] * 3, 81, 0.5, 2709.093505572820, 400_000),
    9: _Entry([(0.25, 10)] * 3, 216, 0.2, 1.0, 400_000),
    10: _Entry([(0, 1)] * 2, 12, 0.01, -2.0, 200_000),
    11: _Entry([(-5, 5)] * 2, 6, 0.01, 0.0, 200_000),
    12: _Entry([(-5, 5)] * 2, 8, 0.01, 0.0, 200_000),
    13: _Entry([(-5, 5)] * 2, 6, 0.01, 0.0, 200_000),
    14: _Entry([(-5, 5)] * 3, 6, 0.01, 0.0, 400_000),
    15: _Entry([(-5, 5)] * 3, 8, 0.01, 0.0, 400_000),
    16: _Entry([(-5, 5)] * 5, 6, 0.01, 0.0, 400_000),
    17: _Entry([(-5, 5)] * 5, 8, 0.01, 0.0, 400_000),
    18: _Entry([(-5, 5)] * 10, 6, 0.01, 0.0, 400_000),
    19: _Entry([(-5, 5)] * 10, 8, 0.01, 0.0, 400_000),
    20: _Entry([(-5, 5)] * 20, 8, 0.01, 0.0, 400_000),
}


@cache
def _native(number: int) -> Any:
    """The `ioh` problem, which cannot be pickled and so is built once in each process."""
    try:
        import ioh
    except ImportError:
        raise InputError(
            "The CEC 2013 problems need the package `ioh`. Install it with `pip install ioh`, "
            "or install Islands with its `ioh` extra."
        ) from None
    return ioh.get_problem(1100 + number, 1, len(_SUITE[number].bounds), ioh.ProblemClass.CEC2013)


@dataclass(frozen=True)
class _Function:
    number: int

    def __call__(self, x: FloatArray) -> FloatArray:
        return np.array(_native(self.number)(x.tolist()) if len(x) else [], dtype=float)


def cec2013(number: int) -> Benchmark:
    """Problem 1 to 20 of the CEC 2013 niching suite: find every global maximum."""
    if type(number) is not int or number not in _SUITE:
        raise InputError(f"The CEC 2013 problems are cec2013:1 to cec2013:20, not {number!r}.")
    entry = _SUITE[number]
    return Benchmark(
        _Function(number),
        list(entry.bounds),
        objectives={"f": "max"},
        budget=entry.budget,
        optimum=entry.optimum,
        location=np.array([peak.x for peak in _native(number).optima]),
        peaks=entry.peaks,
        radius=entry.radius,
    )


PROBLEMS = {"cec2013": cec2013}
