"""Problems with any number of objectives, by Deb, Thiele, Laumanns and Zitzler (2002).

With m objectives, the first m − 1 variables choose a place along the front, and the others set the
distance g from it.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import check_count
from islands.problems.outputs import MAX_OBJECTIVES
from islands.problems.suites.zdt import descending
from islands.problems.variables import MAX_VARIABLES

_FRONT_POINTS = 2000


def on_sphere(position: FloatArray) -> FloatArray:
    """Positions (n, m − 1) in the unit cube as points (n, m) on the unit sphere."""
    angle = position * (np.pi / 2)
    return _nested(np.cos(angle), np.sin(angle))


def sphere_front(objectives: int, period: int = 0) -> FloatArray:
    """Points spread over the positive part of the unit sphere; shape (n, m)."""
    directions = _simplex(objectives)
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def _nested(along: FloatArray, across: FloatArray) -> FloatArray:
    """Objective m − i is the product of the first i of `along`, times the next of `across`."""
    ones = np.ones((len(along), 1))
    return np.asarray(
        (np.hstack([ones, along.cumprod(axis=1)]) * np.hstack([across, ones]))[:, ::-1]
    )


def _simplex(objectives: int) -> FloatArray:
    """The finest lattice on the unit simplex that is not too large; shape (n, m)."""
    bars, steps = objectives - 1, 1
    while math.comb(steps + 1 + bars, bars) <= _FRONT_POINTS:
        steps += 1
    places = np.array(list(itertools.combinations(range(steps + bars), bars)))
    return np.asarray((np.diff(places, prepend=-1, append=steps + bars) - 1) / steps)


def _dtlz1(objectives: int, x: FloatArray) -> FloatArray:
    position, offset = x[:, : objectives - 1], x[:, objectives - 1 :] - 0.5
    g = 100 * (1 + offset**2 - np.cos(20 * np.pi * offset)).sum(axis=1, keepdims=True)
    return np.asarray(0.5 * (1 + g) * _nested(position, 1 - position))


def _dtlz1_front(objectives: int, period: int) -> FloatArray:
    return 0.5 * _simplex(objectives)


def _dtlz2(objectives: int, x: FloatArray) -> FloatArray:
    g = ((x[:, objectives - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    return np.asarray((1 + g) * on_sphere(x[:, : objectives - 1]))


def _ripple(f: FloatArray) -> FloatArray:
    return np.asarray(f * (1 + np.sin(3 * np.pi * f)))


def _dtlz7(objectives: int, x: FloatArray) -> FloatArray:
    position = x[:, : objectives - 1]
    g = 1 + 9 * x[:, objectives - 1 :].mean(axis=1)
    return np.column_stack([position, (1 + g) * objectives - _ripple(position).sum(axis=1)])


def _dtlz7_front(objectives: int, period: int) -> FloatArray:
    # The last objective is a sum over the others, so the front is a product of one set of values.
    fine = np.linspace(0, 1, 20_001)
    useful = descending(np.column_stack([fine, -_ripple(fine)]))[:, 0]
    if (count := int(_FRONT_POINTS ** (1 / (objectives - 1)))) >= 2:
        values = useful[np.linspace(0, len(useful) - 1, count).astype(int)]
        position = np.array(list(itertools.product(values, repeat=objectives - 1)))
    else:  # even the corners are too many, so take a sample and the two extremes
        position = np.random.default_rng(0).choice(useful, (_FRONT_POINTS, objectives - 1))
        position[0], position[-1] = useful[0], useful[-1]
    return _dtlz7(objectives, np.pad(position, ((0, 0), (0, 1))))


def _benchmark(
    fun: Callable[[int, FloatArray], FloatArray],
    front: Callable[[int, int], FloatArray],
    objectives: int,
    dimension: int | None,
    distance_variables: int,
) -> Benchmark:
    check_count("objectives", objectives, 2, MAX_OBJECTIVES)
    if dimension is None:
        dimension = objectives - 1 + distance_variables
    check_count("dimension", dimension, objectives, MAX_VARIABLES)
    return Benchmark(
        partial(fun, objectives),
        [(0.0, 1.0)] * dimension,
        objectives=objectives,
        budget=25_000,
        front=partial(front, objectives),
    )


def dtlz1(objectives: int = 3, dimension: int | None = None) -> Benchmark:
    """Any number of objectives, with a flat front behind very many local ones."""
    return _benchmark(_dtlz1, _dtlz1_front, objectives, dimension, 5)


def dtlz2(objectives: int = 3, dimension: int | None = None) -> Benchmark:
    """Any number of objectives, with a spherical front."""
    return _benchmark(_dtlz2, sphere_front, objectives, dimension, 10)


def dtlz7(objectives: int = 3, dimension: int | None = None) -> Benchmark:
    """Any number m of objectives, with a front in 2^(m − 1) pieces."""
    return _benchmark(_dtlz7, _dtlz7_front, objectives, dimension, 20)


PROBLEMS = {"dtlz1": dtlz1, "dtlz2": dtlz2, "dtlz7": dtlz7}
