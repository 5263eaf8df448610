"""A study of one-second runs on 2 workers, start-up included, against the same runs in a loop."""

import argparse
import tempfile
import time
from collections.abc import Callable
from typing import Any

import islands
from benchmarks.common import best_seconds, table
from benchmarks.parallel import BOX, laborious
from islands.problems import builtin

METHOD, WORKERS = "cmaes", 2
Arguments = dict[str, Any]


def plain_loop(problem: Arguments, runs: int) -> list[float]:
    arguments = problem | {"method": METHOD, "workers": 0, "progress": False}
    return [islands.minimize(**arguments, seed=seed).fun for seed in range(1, runs + 1)]


def study(problem: Arguments, runs: int) -> list[float]:
    with tempfile.TemporaryDirectory() as out:
        result = islands.study(
            {"problem": problem}, [METHOD], seeds=runs, workers=WORKERS, out=out, progress=False
        )
    return result.runs["best"].to_pylist()


def nearly_free() -> Arguments:
    """A second's worth of a vectorised objective. Its cost is not linear, so this takes tries."""
    problem, runs = builtin("rastrigin").arguments(budget=100_000), 4
    for _ in range(4):
        seconds = best_seconds(lambda: plain_loop(problem, runs), repeats=1)
        problem["budget"] = round(problem["budget"] * runs / seconds)
    return problem


def timed(way: Callable[[Arguments, int], object], *arguments: Any) -> tuple[float, object]:
    start = time.perf_counter()
    values = way(*arguments)
    return time.perf_counter() - start, values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--free", action="store_true", help="a nearly free objective: long logs")
    options = parser.parse_args()

    problem = nearly_free() if options.free else {"fun": laborious, "variables": BOX, "budget": 480}
    loop, expected = timed(plain_loop, problem, options.runs)
    spread, found = timed(study, problem, options.runs)
    if found != expected:
        raise SystemExit("The study's results differ from the loop's.")
    table(
        ["runs", "evaluations a run", "loop (s)", f"study on {WORKERS} workers (s)", "speed-up"],
        [[options.runs, problem["budget"], loop, spread, loop / spread]],
    )


if __name__ == "__main__":
    main()
