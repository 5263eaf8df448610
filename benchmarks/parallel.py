"""What Ray gains and costs: the speed-up of two workers, and the time to the first evaluation."""

import argparse
import statistics
import subprocess
import sys
import time

import numpy as np

import islands
from benchmarks.common import table
from islands.cluster.session import connect

ROUNDS = 3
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


def laborious(x: np.ndarray) -> float:
    """Takes 2 ms of CPU time. A fixed amount of work would follow a shared host's moods."""
    until = time.thread_time() + 0.002
    value = float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x)))
    while time.thread_time() < until:
        sum(range(500))
    return value


def span(method: str, workers: int, budget: int) -> float:
    """The seconds of the last four fifths of a run; actors start during the first."""
    result = islands.minimize(laborious, BOX, method=method, budget=budget, seed=1, workers=workers)
    started = result.evaluations["started"].cast("int64").to_numpy() / 1e6
    ended = started + result.evaluations["seconds"].to_numpy()
    return float(ended.max() - np.quantile(started, 0.2))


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

    rows = []
    with connect(None):
        for method in options.methods:
            # A shared host takes a core away now and then, so each is the best of several.
            spans = [[span(method, n, options.budget) for n in (0, 2)] for _ in range(ROUNDS)]
            alone, shared = np.min(spans, axis=0).tolist()
            rows.append([f"`{method}`", alone, shared, alone / shared])
    table(["method", "workers=0 (s)", "2 workers (s)", "speed-up"], rows)


if __name__ == "__main__":
    main()
