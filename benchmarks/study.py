"""A study of one-second runs on 2 workers, start-up included, against the same runs in a loop."""

import argparse
import tempfile
import time
from collections.abc import Callable

import islands
from benchmarks.common import best_seconds, table
from islands.problems import builtin

PROBLEM, METHOD, WORKERS = "rastrigin", "cmaes", 2


def plain_loop(budget: int, runs: int) -> list[float]:
    arguments = builtin(PROBLEM).arguments(budget=budget, method=METHOD, workers=0, progress=False)
    return [islands.minimize(**arguments, seed=seed).fun for seed in range(1, runs + 1)]


def study(budget: int, runs: int) -> list[float]:
    with tempfile.TemporaryDirectory() as out:
        result = islands.study(
            [PROBLEM], [METHOD], seeds=runs, budget=budget, workers=WORKERS, out=out, progress=False
        )
    return result.runs["best"].to_pylist()


def timed(way: Callable[[int, int], list[float]], budget: int, runs: int) -> tuple[float, object]:
    start = time.perf_counter()
    values = way(budget, runs)
    return time.perf_counter() - start, values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=30, help="start-up weighs less on more, such as 200"
    )
    runs = parser.parse_args().runs

    trial = 30_000
    budget = round(trial / best_seconds(lambda: plain_loop(trial, 1)))
    loop_seconds, expected = timed(plain_loop, budget, runs)
    study_seconds, found = timed(study, budget, runs)
    if found != expected:
        raise SystemExit("The study's results differ from the loop's.")
    table(
        ["runs", "evaluations a run", "loop (s)", f"study on {WORKERS} workers (s)", "speed-up"],
        [[runs, budget, loop_seconds, study_seconds, loop_seconds / study_seconds]],
    )


if __name__ == "__main__":
    main()
