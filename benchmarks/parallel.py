"""What Ray gains and costs: the speed-up of two workers, and the time to the first evaluation."""

import argparse
import statistics
import subprocess
import sys

import numpy as np

import islands
from benchmarks.common import best_seconds, table
from islands.cluster.session import connect

BOX = [(-5, 5)] * 10
# The coordinator, two evaluators and the first island actor.
ACTORS = 4

ISLANDS = """
import time
began = time.time()
import islands
result = islands.minimize(lambda x: x @ x, [(-5, 5)] * 10, budget=20, seed=1, workers=2)
print(result.evaluations["started"].cast("int64").to_numpy().min() / 1e6 - began)
"""
# A plain `ray.init` contacts cloud metadata addresses, so even the bare one has the switches.
BARE = f"""
import os, secrets, time
from islands.cluster.internals import SWITCHES
os.environ.update(SWITCHES, RAY_AUTH_TOKEN=secrets.token_hex(32))
began = time.time()
import ray, ray._private.services
ray._private.services.start_api_server = lambda *_, **__: ("", None)
ray.init(address="local", include_dashboard=False, resources={{"TPU": 0}})

@ray.remote(num_cpus=0)
class Actor:
    def clock(self):
        return time.time()

actors = [Actor.remote() for _ in range({ACTORS})]
print(max(ray.get([actor.clock.remote() for actor in actors])) - began)
"""


def laborious(x: np.ndarray, work: int) -> float:
    sum(range(work))
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x)))


def span(method: str, workers: int, budget: int, work: int) -> float:
    """The seconds from the first evaluation's start to the last one's end."""
    result = islands.minimize(
        laborious, BOX, args=(work,), method=method, budget=budget, seed=1, workers=workers
    )
    started = result.evaluations["started"].cast("int64").to_numpy() / 1e6
    return float((started + result.evaluations["seconds"].to_numpy()).max() - started.min())


def first_evaluation(program: str) -> float:
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    return float(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--methods", nargs="*", default=["niching", "nmesis", "auto"])
    options = parser.parse_args()

    if options.repeats:
        pairs = [
            (first_evaluation(ISLANDS), first_evaluation(BARE)) for _ in range(options.repeats)
        ]
        ours, bare = map(statistics.median, zip(*pairs, strict=True))
        header = ["first evaluation (s)", f"bare ray.init with {ACTORS} actors (s)", "ratio"]
        table(header, [[ours, bare, ours / bare]])

    rows, trial = [], 10**6
    work = round(trial * 0.002 / best_seconds(lambda: sum(range(trial)), 10))
    with connect(None):
        for method in options.methods:
            alone, shared = (span(method, workers, options.budget, work) for workers in (0, 2))
            rows.append([f"`{method}`", alone, shared, alone / shared])
    table(["method", "workers=0 (s)", "2 workers (s)", "speed-up"], rows)


if __name__ == "__main__":
    main()
