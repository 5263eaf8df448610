import math

import numpy as np
import pytest
from pymoo.indicators.gd import GD
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.indicators.spacing import SpacingIndicator

import islands
from islands import indicators

STEPS = np.array([[1.0, 3], [2, 2], [3, 1]])


@pytest.mark.parametrize("m", [2, 4])
def test_distances_agree_with_pymoo(m):
    f, front = np.random.default_rng(m).random((2, 30, m))
    assert indicators.generational_distance(f, front) == pytest.approx(GD(front)(f))
    assert indicators.igd(f, front) == pytest.approx(IGD(front)(f))
    assert indicators.igd_plus(f, front) == pytest.approx(IGDPlus(front)(f))
    assert indicators.igd_plus(-f, -front, maximise=True) == pytest.approx(IGDPlus(front)(f))
    # pymoo divides by n, and Schott by n − 1.
    assert indicators.spacing(f) == pytest.approx(SpacingIndicator()(f) * math.sqrt(30 / 29))


def test_hypervolume_counts_squares():
    assert indicators.hypervolume([*STEPS, [3, 3], [0, 9]], [4, 4]) == 6
    assert indicators.hypervolume(STEPS * [1, -1], [4, -4], maximise=[False, True]) == 6
    assert indicators.offline_hypervolume([STEPS, [], [[1, 1]]], [4, 4]) == 5


def test_closed_forms():
    assert indicators.maximum_spread(STEPS * [1.5e200, 2e200]) == pytest.approx(5e200)
    assert indicators.spacing(STEPS) == indicators.spacing(STEPS[:1]) == 0
    assert indicators.coverage(STEPS, [[2, 2], [3, 3], [0, 9], [1.5, 2.5]]) == 0.5
    assert indicators.coverage(STEPS, [[0, 0]], maximise=True) == 1
    assert indicators.genetic_diversity(STEPS) == 4
    assert indicators.front_entropy(STEPS) == 0
    assert indicators.front_entropy([*STEPS, *(STEPS + 5)]) == pytest.approx(1)
    assert indicators.front_entropy([*STEPS, [9, 9]]) == pytest.approx(2 - 0.75 * math.log2(3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indicators.hypervolume(STEPS, [4, 4, 4]), r"shape \(3, 2\).*\(n, 3\)"),
        (lambda: indicators.hypervolume(STEPS, 4), "one value for each objective"),
        (lambda: indicators.spacing([1, 2, 3]), "a row for each point"),
        (lambda: indicators.igd([[np.nan, 1]], STEPS), "NaN"),
        (lambda: indicators.maximum_spread("front"), "array of numbers"),
        (lambda: indicators.coverage(STEPS, STEPS, maximise=[True]), "each of 2"),
        (lambda: indicators.hypervolume(STEPS, [4, 4], maximise=["min", "max"]), "True or False"),
        (lambda: indicators.offline_hypervolume([], [1, 1]), "empty"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(islands.InputError, match=message):
        call()
