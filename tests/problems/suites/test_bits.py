import itertools

import numpy as np
import pytest

import islands
from islands.problems import builtin
from islands.problems.errors import InputError


def every_string(bits):
    return np.array(list(itertools.product([0, 1], repeat=bits)))


def test_a_trap_follows_the_published_formula():
    ones = np.tril(np.ones((6, 5), dtype=int), -1)
    published = [1.0 if u == 5 else (1 - 1 / 5) * (1 - u / 4) for u in range(6)]
    assert builtin("trap:1:5:instance=0").fun(ones) == pytest.approx(published)


def test_onemax_counts_ones():
    strings = every_string(5)
    assert builtin("onemax:5").fun(strings).tolist() == strings.sum(axis=1).tolist()


def test_traps_are_scattered_around_their_own_optimum_unless_asked_otherwise():
    problem, strings = builtin("trap:3:4"), every_string(12)
    values = problem.fun(strings)
    assert strings[values == problem.optimum].tolist() == problem.location.tolist()
    assert values.max() == problem.optimum
    assert 0 < problem.location.sum() < 12
    assert np.ptp(problem.fun.blocks, axis=1).max() > 3


@pytest.mark.parametrize(("bits", "k"), [(1, 0), (6, 0), (5, 4), (10, 1), (11, 3)])
def test_the_optimum_of_a_ring_landscape_is_that_of_brute_force(bits, k):
    problem = builtin(f"nk:{bits}:{k}")
    assert problem.fun(every_string(bits)).max() == problem.optimum


def test_a_random_landscape_reads_distinct_bits_and_claims_no_optimum():
    problem = builtin("nk:9:5:ring=false")
    assert {len(set(term)) for term in problem.fun.reads.tolist()} == {6}
    assert problem.optimum is None


def test_noise_has_the_stated_size_and_repeats_with_the_seed():
    def errors():
        arguments = builtin("onemax:4:noise=2").arguments(budget=2000)
        rows = islands.minimize(**arguments, method="cga", seed=1, workers=0).evaluations
        return rows["f"].to_numpy() - sum(rows[f"x{i}"].to_numpy() for i in range(4))

    first = errors()
    assert (first.mean(), first.std()) == pytest.approx((0, 2), abs=0.15)
    assert errors().tolist() == first.tolist()


@pytest.mark.parametrize(
    "name",
    ["onemax:0", "onemax:99999", "onemax:9:-1", "trap:2:1", "trap:2.5", "nk:4:4", "nk:30:20"],
)
def test_bad_arguments_are_refused(name):
    with pytest.raises(InputError):
        builtin(name)
