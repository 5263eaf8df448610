import pickle

import numpy as np
import pytest

from islands.problems import builtin
from islands.problems.errors import InputError


@pytest.mark.parametrize("function", range(1, 25))
def test_the_optimum_is_where_it_is_said_to_be(function):
    problem = builtin(f"bbob:{function}:instance=2:dimension=3")
    fun = pickle.loads(pickle.dumps(problem.fun))
    assert fun(problem.location)[0] == pytest.approx(problem.optimum, abs=1e-9)
    assert fun(np.random.default_rng(0).uniform(-5, 5, (20, 3))).min() > problem.optimum


@pytest.mark.parametrize("name", ["bbob:25", "bbob:1:0", "bbob:1:dimension=1", "bbob:sphere"])
def test_bad_arguments_are_named(name):
    with pytest.raises(InputError, match="whole number from"):
        builtin(name)
