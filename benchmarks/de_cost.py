"""What an evaluation of a cheap objective costs in `de`, log included, beside SciPy and pygmo."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pygmo
from scipy.optimize import differential_evolution

import islands
from benchmarks.common import best_seconds, table

DIMENSION = 10
POPULATION = 250  # the peers', and that of the default islands together at the default budget
ROUNDS = 4
BOUNDS = [(-5.0, 5.0)] * DIMENSION


def sphere(x):
    return x.dot(x)


def spheres(x):
    return np.einsum("ij,ij->i", x, x)


class PygmoSphere:
    def fitness(self, x):
        return (x.dot(x),)

    def get_bounds(self):
        return tuple(zip(*BOUNDS, strict=True))


def run_islands(budget, method, vectorized=False):
    with tempfile.TemporaryDirectory() as folder:
        options = {"budget": budget, "seed": 1, "workers": 0, "progress": False}
        result = islands.minimize(
            spheres if vectorized else sphere,
            BOUNDS,
            method=method,
            vectorized=vectorized,
            out=Path(folder, "run"),
            **options,
        )
        return result.nfev


def run_scipy(budget):
    settings = {"strategy": "rand1bin", "popsize": POPULATION // DIMENSION, "tol": 0}
    limits = {"maxiter": budget // POPULATION - 1, "polish": False}
    return differential_evolution(sphere, BOUNDS, rng=1, **settings, **limits).nfev


def run_pygmo(budget, algorithm):
    evolution = algorithm(gen=budget // POPULATION - 1, ftol=0, xtol=0, seed=1)
    population = pygmo.population(PygmoSphere(), POPULATION, seed=1)
    return pygmo.algorithm(evolution).evolve(population).problem.get_fevals()


def run_objective(budget):
    return len([sphere(x) for x in np.zeros((budget, DIMENSION))])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=100_000)
    budget = parser.parse_args().budget
    plain = islands.DE(variant="rand/1/bin")
    runs = {
        "SciPy, rand1bin": run_scipy,
        "pygmo, de": partial(run_pygmo, algorithm=pygmo.de),
        "pygmo, sade": partial(run_pygmo, algorithm=pygmo.sade),
        "Islands, de": partial(run_islands, method="de"),
        "Islands, de, rand/1/bin": partial(run_islands, method=plain),
        "Islands, de, vectorised objective": partial(run_islands, method="de", vectorized=True),
        "the objective alone": run_objective,
    }
    # The first call counts the evaluations and pays for the imports.
    counts = {name: run(budget) for name, run in runs.items()}
    costs = dict.fromkeys(runs, np.inf)
    for _ in range(ROUNDS):  # in turn, so that a busy spell slows all alike
        for name, run in runs.items():
            costs[name] = min(costs[name], best_seconds(partial(run, budget), 1) / counts[name])
    scipy, pygmo_de, *_ = costs.values()
    rows = [(name, 1e6 * cost, cost / scipy, cost / pygmo_de) for name, cost in costs.items()]
    table(["optimiser", "µs an evaluation", "over SciPy's", "over pygmo's de"], rows)


if __name__ == "__main__":
    main()
