"""How often `auto` and its peers come within 0.1% of the best known constrained designs."""

import argparse
import contextlib
import warnings

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

import islands
from benchmarks.common import parallel_map, table
from islands.problems.suites.designs import PROBLEMS

TOLERANCE = 1e-3


class SpentError(Exception):
    """The peer has had its budget."""


def run_islands(problem, budget, seed, method):
    """The cost of each evaluation in order, infinite where it is infeasible."""
    options = {"method": method, "seed": seed, "workers": 0, "progress": False}
    goal = problem.optimum * (1 + TOLERANCE)
    rows = islands.minimize(**problem.arguments(budget=budget), target=goal, **options).evaluations
    return np.where(rows["violation"].to_numpy() == 0, rows["cost"].to_numpy(), np.inf)


def run_scipy(problem, budget, seed):
    """As `run_islands`. A design is paid for once, however often SciPy asks about it."""
    kinds, seen = problem.variables.values(), {}

    def analyse(x):
        if x.tobytes() not in seen:
            if len(seen) == budget:
                raise SpentError
            outputs = problem.fun(dict(zip(problem.variables, x, strict=True)))
            seen[x.tobytes()] = outputs["cost"], [outputs[name] for name in problem.constraints]
        return seen[x.tobytes()]

    with contextlib.suppress(SpentError), warnings.catch_warnings(action="ignore"):
        differential_evolution(
            lambda x: analyse(x)[0],
            [(kind.low, kind.high) for kind in kinds],
            constraints=NonlinearConstraint(lambda x: analyse(x)[1], -np.inf, 0),
            integrality=[isinstance(kind, islands.Integer) for kind in kinds],
            rng=seed,
        )
    return np.array([cost if max(margins) <= 0 else np.inf for cost, margins in seen.values()])


def evaluations_needed(solver, name, budget, seed):
    problem = PROBLEMS[name]()
    if solver == "scipy-de":
        costs = run_scipy(problem, budget, seed)
    else:
        costs = run_islands(problem, budget, seed, solver)
    hits = np.flatnonzero(costs <= problem.optimum * (1 + TOLERANCE))
    return hits[0] + 1 if len(hits) else np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--solvers", nargs="+", default=["auto", "scipy-de"])
    args = parser.parse_args()
    rows = []
    for name in PROBLEMS:
        for solver in args.solvers:
            cases = [(solver, name, args.budget, seed) for seed in range(1, args.seeds + 1)]
            needed = np.array(parallel_map(evaluations_needed, cases))
            solved = needed[np.isfinite(needed)]
            median = round(np.median(solved)) if len(solved) else "none"
            rows.append((name, solver, f"{len(solved)} of {args.seeds}", median))
    table(["design", "solver", "within 0.1%", "median evaluations of those runs"], rows)


if __name__ == "__main__":
    main()
