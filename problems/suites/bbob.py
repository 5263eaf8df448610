"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger 2009), as `ioh` computes them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import InputError, check_count


@lru_cache(maxsize=32)
def _native(function: int, instance: int, dimension: int) -> Any:
    """The `ioh` problem, kept apart from `_Function` because it cannot be pickled."""
    try:
        import ioh
    except ImportError:
        raise InputError("The BBOB problems need `ioh`. Run `pip install ioh`.") from None
    return ioh.get_problem(function, instance, dimension, ioh.ProblemClass.BBOB)


@dataclass(frozen=True)
class _Function:
    key: tuple[int, int, int]

    def __call__(self, x: FloatArray) -> FloatArray:
        return np.array(_native(*self.key)(x.tolist()) if len(x) else [], dtype=float)


def bbob(function: int, instance: int = 1, dimension: int = 10) -> Benchmark:
    """Function 1 to 24 of the BBOB suite; each instance is moved and rotated differently."""
    check_count("function", function, 1, 24)
    check_count("instance", instance, 1, 100_000)
    check_count("dimension", dimension, 2, 1000)
    key = (function, instance, dimension)
    optimum = _native(*key).optimum
    return Benchmark(
        _Function(key),
        [(-5.0, 5.0)] * dimension,
        budget=2000 * dimension,
        optimum=optimum.y,
        location=np.array([optimum.x]),
    )


PROBLEMS = {"bbob": bbob}
