"""Evaluations to the optimum for DE, DOA with DE, and SSDE, beside table 8.4 of Melo (2009).

All use the published DE, and search one region after another. A cell gives the mean over the
successful runs, and how many those were unless all succeeded.
"""

import argparse
from statistics import mean

import numpy as np

import islands
from benchmarks.common import parallel_map, table

TOLERANCE = 1e-8
BUDGET = 1_000_000
PUBLISHED = {
    "sphere:30": (78_210, 41_180),
    "schwefel-1.2:20": (161_660, 86_680),
    "rastrigin:10": (275_430, 16_020),
    "griewank:30": (103_280, 66_080),
    "ackley:30": (150_670, 114_360),
    "levy13:30": (87_160, 94_460),
    "zakharov:30": (359_640, 135_190),
}
PLAIN = {"variant": "rand/1/bin", "islands": 1, "population": 100, "patience": 300}
AS_PUBLISHED = {"name": "smart-sampling", "operator": "noise", "noise": "published"}
METHODS = {
    "DE": islands.DE(**PLAIN),
    "DOA + DE": islands.DE(**PLAIN, start="doa"),
    "SSDE, published noise": islands.SSDE(**PLAIN, start=AS_PUBLISHED),
    "SSDE, default stage": islands.SSDE(**PLAIN),
}


def evaluations_to_optimum(name, method, seed):
    problem = islands.problems.builtin(name)
    target = problem.optimum + TOLERANCE
    arguments = problem.arguments(budget=BUDGET, target=target, method=method, seed=seed)
    result = islands.minimize(**arguments, workers=0, progress=False)
    hits = np.flatnonzero(result.evaluations["f"].to_numpy() <= target)
    return int(hits[0]) + 1 if len(hits) else None


def cell(name, method, seeds):
    counts = parallel_map(evaluations_to_optimum, [(name, method, seed) for seed in seeds])
    reached = [count for count in counts if count is not None]
    if not reached:
        return "never"
    share = "" if len(reached) == len(seeds) else f" ({len(reached)}/{len(seeds)})"
    return f"{round(mean(reached), -2):,.0f}{share}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(101, 101 + parser.parse_args().seeds)
    rows = (
        [name, form, *printed, *(cell(name + suffix, method, seeds) for method in METHODS.values())]
        for name, published in PUBLISHED.items()
        for form, suffix, printed in [("original", "", published), ("moved", ":moved=1", ("", ""))]
    )
    table(["function", "box", "Melo's DE", "Melo's SSDE", *METHODS], rows)


if __name__ == "__main__":
    main()
