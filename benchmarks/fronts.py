"""`auto` against pymoo's NSGA-II and SMS-EMOA: the hypervolume that is missing to the true front.

Objectives are scaled so that the true front spans [0, 1], and the reference point is 1.1 in each.
Every method is scored on all that it evaluated.
"""

import argparse
import math

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import islands
from benchmarks.common import parallel_map, table
from islands.indicators import hypervolume
from islands.problems.benchmark import builtin

PROBLEMS = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz7")
PEERS = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}
REFERENCE = 1.1


class Recorded(Problem):
    """A built-in problem as pymoo sees it, which keeps the objectives of every batch."""

    def __init__(self, problem, fun):
        low, high = np.array(problem.variables).T
        super().__init__(n_var=len(low), n_obj=problem.objectives, xl=low, xu=high)
        self.fun, self.batches = fun, []

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.fun(x)
        self.batches.append(out["F"])


def objectives(rows, count):
    """The columns f0, f1, … of a table, as an array."""
    return np.column_stack([rows[f"f{i}"].to_numpy() for i in range(count)])


def scaled(f, front):
    return (f - front.min(axis=0)) / np.ptp(front, axis=0)


def true_hypervolume(name):
    """A sample of the front would fall short by more than the methods do, so this integrates."""
    if name in ("dtlz1", "dtlz2"):
        return REFERENCE**3 - (1 / 6 if name == "dtlz1" else math.pi / 6)
    problem = builtin(name)
    front = problem.front(0)
    x = np.zeros((2_000_001, 3))  # on the front, every variable but the first few is 0
    if name != "dtlz7":
        x[:, 0] = np.linspace(0, 1, len(x))
        return hypervolume(scaled(problem.fun(x), front), [REFERENCE] * 2)
    # The last objective is a constant plus one term for each other, which separates the integral.
    x[:, 0] = np.linspace(0, REFERENCE * front[:, 0].max(), len(x))
    least = np.minimum.accumulate(scaled(problem.fun(x), front)[:, 2])
    return REFERENCE**2 * (REFERENCE - (2 * least.mean() - least[0]))


def volumes(name, method, seed, budget):
    """The hypervolume of all evaluations, and for Islands also that of `solutions`."""
    problem = builtin(name)
    if method in PEERS:
        recorded = Recorded(problem, problem.fun)
        minimize(recorded, PEERS[method](), ("n_eval", budget), seed=seed)
        sets = [np.concatenate(recorded.batches)[:budget]]
    else:
        result = islands.minimize(**problem.arguments(budget=budget), seed=seed, workers=0)
        sets = [objectives(result.evaluations, problem.objectives), result.fun]
    reference = [REFERENCE] * problem.objectives
    return [hypervolume(scaled(f, problem.front(0)), reference) for f in sets]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--budget", type=int, default=25_000)
    options = parser.parse_args()
    rows = []
    for name in PROBLEMS:
        whole, missing = true_hypervolume(name), []
        for method in ("auto", *PEERS):
            cases = [(name, method, 201 + run, options.budget) for run in range(options.seeds)]
            missing += list(whole - np.mean(parallel_map(volumes, cases), axis=0))
        rows.append([name.upper(), *missing, missing[0] / min(missing[2:])])
    rows.append(["mean", "", "", "", "", np.mean([row[-1] for row in rows])])
    table(["problem", "auto", "its `solutions` alone", *PEERS, "auto / better peer"], rows)


if __name__ == "__main__":
    main()
