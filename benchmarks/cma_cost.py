"""What an evaluation costs in `cmaes` and `auto`, log included, beside the `cmaes` package."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import cmaes
import numpy as np

import islands
from benchmarks.common import best_seconds, table

DIMENSION = 10
POPULATION = 10  # the default of both; restarts keep it, as larger ones cost less a point
SIGMA = 0.2
ROUNDS = 3
BOX = np.array([(-5.0, 5.0)] * DIMENSION)


def sphere(x):
    return x.dot(x)


def run_package(budget):
    """Restarts as Islands does, but keeps no log."""
    rng, search = np.random.default_rng(1), None
    for _ in range(budget // POPULATION):
        if search is None or search.should_stop():
            mean = rng.uniform(-4, 4, DIMENSION)
            search = cmaes.CMA(mean, 10 * SIGMA, BOX, seed=1, population_size=POPULATION)
        points = [search.ask() for _ in range(POPULATION)]
        search.tell([(x, sphere(x)) for x in points])


def run_method(method, budget):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "run")
        islands.minimize(
            sphere, BOX, method=method, budget=budget, seed=1, workers=0, out=log, progress=False
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=100_000)
    budget = parser.parse_args().budget
    steady = islands.CMAES(population=POPULATION, sigma=SIGMA, growth=1)
    runs = {
        f"the `cmaes` package, population {POPULATION}": run_package,
        f"Islands, `cmaes`, population {POPULATION}": partial(run_method, steady),
        "Islands, `cmaes`, growing population": partial(run_method, "cmaes"),
        "Islands, `auto`": partial(run_method, "auto"),
    }
    # Taking turns spreads any disturbance over all of them.
    seconds = np.min(
        [[best_seconds(partial(run, budget), 1) for run in runs.values()] for _ in range(ROUNDS)],
        axis=0,
    )
    rows = zip(runs, 1e6 * seconds / budget, seconds / seconds[0], strict=True)
    table(["optimiser", "µs an evaluation", "over the package's"], rows)


if __name__ == "__main__":
    main()
