"""One archipelago with and without migration, beside a single population of the same total size.

A cell gives the median distance of the best value from the optimum. The last column is the
two-sided Mann-Whitney test of the first two.
"""

import argparse

import numpy as np
from scipy.stats import mannwhitneyu

import islands
from benchmarks.common import parallel_map, table

BUDGET = 40_000
ISLANDS, POPULATION = 4, 20
RESOLUTION = 1e-12  # smaller errors are rounding, and count as equal
PROBLEMS = [
    "schwefel-1.2:20",
    "rosenbrock:10",
    "zakharov:20",
    "rastrigin:20",
    "michalewicz:20",
    "ackley:20:rotated=true",
    "griewank:10:rotated=true",
    "rastrigin:10:rotated=true",
]
METHODS = {
    "no migration": islands.DE(islands=ISLANDS, population=POPULATION, topology="none"),
    "ring": islands.DE(islands=ISLANDS, population=POPULATION),
    "one population": islands.DE(islands=1, population=ISLANDS * POPULATION),
}


def error(name, method, seed):
    problem = islands.problems.builtin(name)
    arguments = problem.arguments(budget=BUDGET, method=method, seed=seed)
    result = islands.minimize(**arguments, workers=0, progress=False)
    return max(result.fun - problem.optimum, RESOLUTION)


def row(name, seeds):
    errors = [
        parallel_map(error, [(name, method, seed) for seed in seeds]) for method in METHODS.values()
    ]
    return [name, *np.median(errors, axis=1).tolist(), float(mannwhitneyu(*errors[:2]).pvalue)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=7)
    seeds = range(101, 101 + parser.parse_args().seeds)
    table(["function", *METHODS, "p"], (row(name, seeds) for name in PROBLEMS))


if __name__ == "__main__":
    main()
