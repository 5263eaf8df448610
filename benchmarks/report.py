"""The size and time of the report for a million evaluations, beside the run that made them.

The objectives are vectorised and nearly free, and each time is that of a whole command.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import best_seconds, table

CASES = [("rastrigin:10", "de"), ("zdt1", "nsga2")]


def seconds(*arguments):
    command = [sys.executable, "-m", "islands", *map(str, arguments)]
    return best_seconds(partial(subprocess.run, command, check=True, capture_output=True), 1)


def row(problem, method, budget):
    with tempfile.TemporaryDirectory() as scratch:
        file, folder = Path(scratch, "run.toml"), Path(scratch, "run")
        file.write_text(
            f'budget = {budget}\nobjective.builtin = "{problem}"\nmethod.name = "{method}"\n'
        )
        run = seconds("run", file, "--out", folder, "--workers", 0, "--seed", 1)
        report = seconds("report", folder)
        megabytes = (folder / "report.html").stat().st_size / 1e6
    return f"{problem}, {method}", budget, megabytes, report, run, report / run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=1_000_000)
    budget = parser.parse_args().budget
    header = ["run", "evaluations", "report, MB", "report, s", "run, s", "report / run"]
    table(header, [row(*case, budget) for case in CASES])


if __name__ == "__main__":
    main()
