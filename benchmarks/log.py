"""What the log costs: peak memory in long runs, and the time to resume."""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import islands
from benchmarks.common import best_seconds, table

LONG_RUN = """
import resource, sys, numpy as np, islands

def rastrigin(x):
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x), axis=1)

method, budget, out = sys.argv[1:]
result = islands.minimize(rastrigin, [(-4, 5)] * 10, method=method, budget=int(budget), seed=1,
                          vectorized=True, workers=0, out=out)
assert result.nfev == int(budget)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def peak_mebibytes(method: str, budget: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-c", LONG_RUN, method, str(budget), out]
        return float(subprocess.run(command, capture_output=True, check=True).stdout)


def resume_and_run_seconds(method: str, folder: Path) -> tuple[float, float]:
    def run() -> None:
        box = [(-4, 5)] * 10
        arguments = {"method": method, "budget": 100_000, "seed": 1, "workers": 0}
        islands.minimize(lambda x: x @ x, box, **arguments, out=folder, resume=True)

    def run_afresh() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        run()

    fresh = best_seconds(run_afresh)
    return best_seconds(run), fresh


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["memory", "resume"])
    parser.add_argument("--methods", nargs="*", default=["auto", "niching"])
    options = parser.parse_args()
    rows = []
    for method in options.methods:
        if options.what == "memory":
            header = ["10 million (MiB)", "1 million (MiB)"]
            ours, base = (peak_mebibytes(method, budget) for budget in (10**7, 10**6))
        else:
            header = ["resume (s)", "run (s)"]
            with tempfile.TemporaryDirectory() as folder:
                ours, base = resume_and_run_seconds(method, Path(folder, "run"))
        rows.append([f"`{method}`", ours, base, ours / base])
    table(["method", *header, "ratio"], rows)


if __name__ == "__main__":
    main()
