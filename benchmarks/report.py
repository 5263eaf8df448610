"""The size and time of the report for a million evaluations, beside the run that made them.

The objectives are vectorised and nearly free. The report's time is that of the whole command, and
the run's is only that of the call, in this process.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import islands
from benchmarks.common import best_seconds, table
from islands.problems import builtin

CASES = [("rastrigin:10", "de"), ("zdt1", "nsga2")]


def row(problem, method, budget):
    with tempfile.TemporaryDirectory() as folder:
        arguments = builtin(problem).arguments(budget=budget)
        start = time.perf_counter()
        result = islands.minimize(**arguments, method=method, seed=1, workers=0, out=folder)
        run = time.perf_counter() - start
        command = [sys.executable, "-m", "islands", "report", folder]
        report = best_seconds(partial(subprocess.run, command, check=True, capture_output=True), 2)
        megabytes = (Path(folder) / "report.html").stat().st_size / 1e6
    return f"{problem}, {method}", result.nfev, megabytes, report, run, report / run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=1_000_000)
    budget = parser.parse_args().budget
    header = ["run", "evaluations", "report, MB", "report, s", "run, s", "report / run"]
    table(header, [row(*case, budget) for case in CASES])


if __name__ == "__main__":
    main()
