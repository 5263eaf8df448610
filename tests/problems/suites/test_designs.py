import numpy as np
import pytest

from islands.problems.suites.designs import PROBLEMS


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_published_design_has_the_published_cost_and_just_meets_its_limits(name):
    problem = PROBLEMS[name]()
    outputs = problem.fun(dict(zip(problem.variables, problem.location.T, strict=True)))
    assert outputs["cost"][0] == pytest.approx(problem.optimum, rel=1e-6)
    margins = np.array([outputs[limit][0] for limit in problem.constraints])
    # The designs are published to eight decimals, and the stresses run to 30,000.
    assert margins.max() < 1e-3
    assert np.sum(margins > -1e-2) >= 2
