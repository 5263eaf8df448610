import pickle
import sys

import numpy as np
import pytest

from islands.problems import builtin
from islands.problems.errors import InputError
from islands.problems.peaks import score_peaks
from islands.problems.suites import cec2013


@pytest.mark.parametrize("number", range(1, 21))
def test_the_known_optima_lie_in_the_box_and_all_count(number):
    problem = builtin(f"cec2013:{number}")
    x, (low, high) = problem.location, np.transpose(problem.variables)
    assert ((low <= x) & (x <= high)).all()
    fun = pickle.loads(pickle.dumps(problem.fun))
    assert score_peaks(problem, x, fun(x), 1e-6).peak_ratio == 1
    assert fun(x[:1]).tolist() == fun(x)[:1].tolist()
    assert fun(x[:0]).shape == (0,)


def test_himmelblau_agrees_with_its_formula():
    x, y = points = np.random.default_rng(0).uniform(-6, 6, (2, 20))
    expected = 200 - (x**2 + y - 11) ** 2 - (x + y**2 - 7) ** 2
    assert builtin("cec2013:4").fun(points.T) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("number", ["0", "21", "four", "4.0", "true"])
def test_other_numbers_are_refused(number):
    with pytest.raises(InputError, match="cec2013:1 to cec2013:20"):
        builtin(f"cec2013:{number}")


def test_a_missing_extra_is_named(monkeypatch):
    cec2013._native.cache_clear()
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(InputError, match="pip install ioh"):
        builtin("cec2013:4")
