"""The share of BBOB's 51 targets that `auto` and its peers reach within a budget."""

import argparse
import contextlib
import warnings

import cma
import numpy as np
import pygmo
from scipy.optimize import differential_evolution

import islands
from benchmarks.common import parallel_map, table
from islands.problems.suites.bbob import bbob

TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weak structure": range(20, 25),
}
# Its model takes milliseconds an evaluation, so lq-CMA-ES runs only up to this many per variable.
LQ_LIMIT = 200


class FinishedError(Exception):
    """The budget is spent, or the last target is reached."""


class Metered:
    """A problem as a peer calls it: one point at a time, until the run is over."""

    def __init__(self, problem, budget):
        self.problem, self.left, self.error = problem, budget, np.inf
        self.dimension = len(problem.variables)

    def __call__(self, x):
        value = self.problem.fun(np.asarray(x)[None])[0]
        self.left -= 1
        self.error = min(self.error, value - self.problem.optimum)
        if not self.left or self.error <= TARGETS[-1]:
            raise FinishedError
        return value

    def fitness(self, x):
        return (self(x),)

    def get_bounds(self):
        return tuple(zip(*self.problem.variables, strict=True))

    def __deepcopy__(self, memo):  # pygmo would count on a copy
        return self


def starts(fun, seed):
    """The centre first, as `auto` has it, and then random points."""
    rng = np.random.default_rng(seed)
    return lambda: rng.uniform(-4, 4, fun.dimension) * (fun.error < np.inf)


def lq_cma(fun, seed):
    cma.fmin_lq_surr2(fun, starts(fun, seed), 2, {"seed": seed, "verbose": -9}, restarts=9)


def bipop(fun, seed):
    cma.fmin2(fun, starts(fun, seed), 2, {"seed": seed, "verbose": -9}, restarts=9, bipop=True)


def sade(fun, seed):
    algorithm = pygmo.algorithm(pygmo.sade(gen=fun.left, ftol=0, xtol=0, seed=seed))
    algorithm.evolve(pygmo.population(fun, 3 * fun.dimension, seed=seed))


def scipy_de(fun, seed):
    differential_evolution(fun, fun.problem.variables, maxiter=fun.left, tol=0, rng=seed)


PEERS = {"lq-cma-es": lq_cma, "bipop": bipop, "sade": sade, "scipy-de": scipy_de}


def score(solver, function, instance, dimension, budget):
    problem, seed = bbob(function, instance, dimension), 1000 * instance + function
    if solver in PEERS:
        fun = Metered(problem, budget)
        with contextlib.suppress(FinishedError), warnings.catch_warnings(action="ignore"):
            PEERS[solver](fun, seed)
        error = fun.error
    else:
        options = {"method": solver, "seed": seed, "workers": 0, "progress": False}
        target = problem.optimum + TARGETS[-1]
        result = islands.minimize(**problem.arguments(budget=budget), target=target, **options)
        error = result.fun - problem.optimum
    return np.mean(error <= TARGETS)


def row(solver, dimension, budget, instances):
    cases = [
        (solver, function, instance, dimension, budget)
        for function in range(1, 25)
        for instance in range(1, instances + 1)
    ]
    scores = np.reshape(parallel_map(score, cases), (24, instances))
    groups = [float(scores[np.array(group) - 1].mean()) for group in GROUPS.values()]
    return dimension, budget, solver, float(scores.mean()), *groups


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[10])
    parser.add_argument("--budgets", type=int, nargs="+", default=[100, 2000], help="per variable")
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--solvers", nargs="+", default=["auto", *PEERS], help="methods and peers")
    args = parser.parse_args()
    rows = (
        row(solver, dimension, each * dimension, args.instances)
        for dimension in args.dimensions
        for each in args.budgets
        for solver in args.solvers
        if solver != "lq-cma-es" or each <= LQ_LIMIT
    )
    header = ["dimension", "evaluations", "solver", "score", *GROUPS]
    table(header, rows)


if __name__ == "__main__":
    main()
