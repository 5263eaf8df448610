"""`auto` with no settings on scattered 5-bit traps with a random optimum: evaluations to reach it.

`--growth` gives evaluations and time from 50 to 500 bits, and `--others` compares the discrete
methods at fixed budgets on NK landscapes.
"""

import argparse
import time

import numpy as np

import islands
from benchmarks.common import parallel_map, table
from islands.problems import builtin

K = 5
FIRST_SEED = 101


def solve(blocks, seed, method="auto"):
    """Evaluations to the optimum, processor seconds, and the share of blocks in the groups."""
    problem = builtin(f"trap:{blocks}:{K}:instance={seed}")
    arguments = problem.arguments(budget=2_000_000, target=problem.optimum)
    start = time.process_time()
    result = islands.minimize(**arguments, method=method, seed=seed, workers=0)
    seconds = time.process_time() - start
    reached = np.flatnonzero(result.evaluations["f"].to_numpy() == problem.optimum)
    planted = [[f"x{bit}" for bit in sorted(block)] for block in problem.fun.blocks]
    learned = np.mean([block in result.details["groups"] for block in planted])
    return reached[0] + 1 if len(reached) else np.inf, seconds, learned


def repeat(blocks, runs, method="auto"):
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    return np.array(parallel_map(solve, [(blocks, seed, method) for seed in seeds])).T


def hundred_bits():
    rows = []
    for method, runs in (("auto", 20), ("ecga", 5)):
        evaluations, _, learned = repeat(20, runs, method)
        solved = f"{np.isfinite(evaluations).sum()} of {runs}"
        rows.append(
            (method, solved, np.median(evaluations), evaluations.max(), f"{learned.mean():.0%}")
        )
    table(["method", "solved", "median evaluations", "most", "blocks reported exactly"], rows)


def growth():
    rows = [(K * m, *np.median(repeat(m, 3)[:2], axis=1)) for m in (10, 20, 40, 100)]
    bits, *costs = np.log(rows).T
    powers = [f"bits^{np.polyfit(bits, cost, 1)[0]:.2f}" for cost in costs]
    table(["bits", "median evaluations", "median seconds"], [*rows, ("growth", *powers)])


def shortfall(method, budget, seed):
    problem = builtin(f"nk:60:4:instance={seed}")
    arguments = problem.arguments(budget=budget)
    best = islands.minimize(**arguments, method=method, seed=seed, workers=0).fun
    return 1 - best / problem.optimum


def others():
    budgets, seeds = (300, 3000, 20_000), range(FIRST_SEED, FIRST_SEED + 6)
    rows = []
    for method in ("auto", "ecga", "cga", "ga"):
        gaps = [parallel_map(shortfall, [(method, n, seed) for seed in seeds]) for n in budgets]
        rows.append((method, *(f"{np.mean(gap):.1%}" for gap in gaps)))
    table(["mean shortfall from the optimum", *(f"budget {n:,}" for n in budgets)], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for part in (growth, others):
        parser.add_argument(f"--{part.__name__}", dest="part", action="store_const", const=part)
    (parser.parse_args().part or hundred_bits)()


if __name__ == "__main__":
    main()
