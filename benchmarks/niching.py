"""Peak ratio on generated landscapes: `niching` beside `nmesis` and restarted pycma."""

import argparse
import sys

import cma
import numpy as np

import islands
from benchmarks.cec2013 import numbers
from benchmarks.common import parallel_map, table
from islands.problems import builtin
from islands.problems.peaks import ACCURACIES, score_peaks

DIMENSIONS = (2, 5, 10, 20)
METHODS = ("niching", "nmesis", "pycma")


def restarted_pycma(problem, seed):
    """The best point of each run, from random starts with the varied step sizes of BIPOP."""
    low, high = np.array(problem.variables).T
    rng, left, ends = np.random.default_rng(seed), problem.budget, []
    while True:
        options = {"bounds": [0, 1], "tolfun": 1e-7, "seed": rng.integers(1, 2**31), "verbose": -9}
        sigma = 0.2 * 100 ** -rng.random()
        search = cma.CMAEvolutionStrategy(rng.random(len(low)), sigma, options)
        if left < search.popsize:
            x = low + (high - low) * np.array(ends)
            return x, problem.fun(x)
        while left >= search.popsize and not search.stop():
            points = search.ask()
            search.tell(points, problem.fun(low + (high - low) * np.array(points)).tolist())
            left -= len(points)
        ends.append(search.result.xbest)


def peak_ratio(method, dimension, instance):
    problem = builtin(f"landscape:{dimension}:{instance}")
    if method == "pycma":
        x, f = restarted_pycma(problem, instance)
    else:
        options = {"method": method, "seed": instance, "workers": 0, "progress": False}
        result = islands.minimize(**problem.arguments(), **options)
        x = np.column_stack([result.solutions[name] for name in result.variables])
        f = result.solutions["f"].to_numpy()
    ratio = np.mean([score_peaks(problem, x, f, accuracy).peak_ratio for accuracy in ACCURACIES])
    print(f"{method}, D = {dimension}, instance {instance}: {ratio:.3f}", file=sys.stderr)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=numbers, default="101-105")
    instances = parser.parse_args().instances
    cases = [(method, d, i) for i in instances for d in DIMENSIONS for method in METHODS]
    ratios = np.reshape(parallel_map(peak_ratio, cases), (len(instances), len(DIMENSIONS), -1))
    rows = [*zip(DIMENSIONS, ratios.mean(axis=0), strict=True), ("mean", ratios.mean(axis=(0, 1)))]
    if len(instances) > 1:
        error = ratios.mean(axis=1).std(axis=0, ddof=1) / len(instances) ** 0.5
        rows.append(("standard error", error))
    table(["D", *METHODS], [[label, *(f"{r:.3f}" for r in row)] for label, row in rows])


if __name__ == "__main__":
    main()
