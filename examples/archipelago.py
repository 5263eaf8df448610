"""Fit two damped tones to a noisy signal with an archipelago of different optimisers.

The misfit has a local minimum at nearly every pair of wrong frequencies. Differential evolution
and a swarm look for the right pair, and CMA-ES and a local search refine what they pass on.
"""

from collections import Counter

import numpy as np

import islands

TIME = np.linspace(0, 2, 200)
TRUTH = {"low": 3.1, "high": 11.7, "phase": 1.0, "ratio": 0.6, "decay": 0.8}
VARIABLES = {
    "low": (1, 8),
    "high": (8, 30),
    "phase": islands.Real(0, 2 * np.pi, periodic=True),
    "ratio": (0, 2),
    "decay": islands.Real(0.01, 10, log=True),
}


def signal(low, high, phase, ratio, decay):
    tones = np.sin(2 * np.pi * low * TIME) + ratio * np.sin(2 * np.pi * high * TIME + phase)
    return np.exp(-decay * TIME) * tones


MEASURED = signal(**TRUTH) + np.random.default_rng(0).normal(0, 0.02, len(TIME))


def misfit(point):
    return np.sqrt(np.mean((signal(**point) - MEASURED) ** 2))


def fit(workers=None):
    method = islands.Archipelago(
        optimisers=["de", islands.PSO(neighbourhood="star"), "cmaes", "local"],
        topology="ring",
        population=16,
        start="latin-hypercube",
    )
    return islands.minimize(misfit, VARIABLES, budget=6000, method=method, seed=1, workers=workers)


if __name__ == "__main__":
    result = fit()
    for name, value in result.x.items():
        print(f"{name:>6} = {value:6.3f}   (true: {TRUTH[name]})")
    print(f"misfit = {result.fun:.4f}, with noise of 0.02")
    print("decisions:", dict(Counter(result.events["kind"].to_pylist())))
