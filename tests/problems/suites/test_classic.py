import pickle

import numpy as np
import pytest
from scipy.optimize import rosen

from islands.problems import builtin
from islands.problems.errors import InputError
from islands.problems.suites.classic import PROBLEMS

PUBLISHED_OPTIMA = {
    "michalewicz": -9.66015,
    "exponential": 1,
    "branin": 0.397887,
    "easom": -1,
    "goldstein-price": 3,
    "shubert": -186.7309,
    "hartmann": -3.32237,
    "shekel5": -10.1532,
    "shekel7": -10.4029,
    "shekel10": -10.5364,
}


@pytest.mark.parametrize("form", ["", ":moved=true", ":moved=true:rotated=true"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_stated_optimum_is_the_published_one_and_nothing_beats_it(name, form):
    problem, rng = builtin(name + form), np.random.default_rng(0)
    low, high = np.array(problem.variables).T
    assert problem.optimum == pytest.approx(PUBLISHED_OPTIMA.get(name, 0), rel=5e-6, abs=1e-12)
    assert ((low <= problem.location) & (problem.location <= high)).all()
    assert problem.fun(problem.location) == pytest.approx(problem.optimum, abs=1e-10)

    scales = 10 ** rng.uniform(-7, 0, (500, 1)) * (high - low)
    x = np.clip(problem.location[0] + scales * rng.normal(size=(500, len(low))), low, high)
    values = pickle.loads(pickle.dumps(problem.fun))(x)
    assert values.min() >= problem.optimum - 1e-10
    assert [problem.fun(row[None])[0] for row in x[:5]] == values[:5].tolist()


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("sphere", [1, 2], 5),
        ("ellipsoid", [1, 2], 9),
        ("schwefel-1.2", [1, 2], 10),
        ("rastrigin", [0.5, 2], 24.25),
        ("griewank", [np.pi, 0], 2 + np.pi**2 / 4000),
        ("powers", [-0.5, 0.5], 0.375),
        ("ackley", [1, 1], 20 - 20 * np.exp(-0.2)),
        ("levy13", [0, -0.5], 2 + 2.25),
        ("zakharov", [2, 1], 5 + 4 + 16),
        ("schwefel-2.22", [-2, 3], 11),
        ("step", [-0.4, 1.6], 4),
        ("alpine", [np.pi, 0], 0.1 * np.pi),
        ("salomon", [3, 4], 0.5),
        ("goldstein-price", [1.8, 0.2], 84),
        ("rosenbrock", [0.3, -1, 2], rosen(np.array([0.3, -1, 2]))),
        ("hartmann", [0.114614, 0.555649, 0.852547], -3.86278),
    ],
)
def test_values_worked_out_from_the_definitions(name, x, value):
    assert builtin(f"{name}:{len(x)}").fun(np.array([x], dtype=float))[0] == pytest.approx(value)


def test_moving_clears_the_origin_and_rotating_keeps_distances():
    plain, moved = builtin("rastrigin:3"), builtin("rastrigin:3:moved=true")
    x = np.random.default_rng(0).uniform(-2, 2, (9, 3))
    assert min(low for low, _ in moved.variables) > 0
    assert moved.fun(x + moved.location) == pytest.approx(plain.fun(x))
    assert builtin("sphere:3:rotated=true").fun(x) == pytest.approx((x**2).sum(axis=1))
    assert builtin("rastrigin:3:rotated=true").fun(x) != pytest.approx(plain.fun(x))


def test_every_global_optimum_is_listed():
    assert [len(builtin(name).location) for name in ("branin", "shubert")] == [3, 18]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hartmann:4", "3 or 6"),
        ("branin:3", "has 2 var"),
        ("sphere:0", "1 to"),
        ("sphere:ten", "1 to"),
        ("sphere:2:moved", "true or false"),
    ],
)
def test_bad_arguments_are_explained(name, message):
    with pytest.raises(InputError, match=message):
        builtin(name)
