"""How a run's throughput follows its nodes, and how soon it recovers from losing one.

Real `islands node` processes run on loopback, and the objective waits, so one machine can stand
for three. One run sees the nodes join in turn; then the first, which hosts the islands, is killed.
"""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np
import psutil

import islands
from benchmarks.common import table

NODES, CPUS = 3, 8
WAIT = 0.25
MEASURED_SECONDS = 5.0
RECOVERY_SECONDS = 12.0
FULL_USE = 0.9


def waiting(x: np.ndarray) -> float:
    time.sleep(WAIT)
    return float(x @ x)


class Experiment:
    """Changes the cluster from inside the run's callback, and notes when."""

    def __init__(self, cleanup: ExitStack) -> None:
        self.cleanup, self.workers, self.loss = cleanup, 0, 0.0
        self.steady: list[float] = []
        self.address = self.start("--port", "0", "--cpus", "0").stdout.readline().strip()
        self.first = self.join()
        self.first.stdout.readline()
        self.steps = self.script()

    def start(self, *options: str) -> subprocess.Popen:
        command = [sys.executable, "-m", "islands", "node", "--ip", "127.0.0.1", *options]
        node = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.cleanup.enter_context(node)
        self.cleanup.callback(node.terminate)
        return node

    def join(self) -> subprocess.Popen:
        return self.start("--join", self.address, "--cpus", str(CPUS))

    def script(self) -> Iterator[None]:
        for nodes in range(1, NODES + 1):
            if nodes > 1:
                self.join()
            while self.workers < nodes * CPUS:
                yield
            self.steady.append(time.time() + WAIT)
            while time.time() < self.steady[-1] + MEASURED_SECONDS:
                yield
        self.loss = time.time()
        for process in psutil.Process(self.first.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        while time.time() < self.loss + RECOVERY_SECONDS:
            yield

    def __call__(self, progress: islands.Progress) -> bool:
        self.workers = progress.workers
        return next(self.steps, True) is True


def main() -> None:
    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(16)
    with ExitStack() as cleanup:
        experiment = Experiment(cleanup)
        rows = islands.minimize(
            waiting,
            [(-5, 5)] * 10,
            budget=100_000,
            seed=1,
            width=8 * NODES * CPUS,
            address=experiment.address,
            callback=experiment,
            progress=False,
        ).evaluations
    started = rows["started"].to_numpy().astype("datetime64[us]").astype(float) / 1e6
    seconds = rows["seconds"].to_numpy()

    def rate(begin: float, length: float) -> float:
        """Evaluations a second, each counted by the share of it that lies in the interval."""
        inside = np.minimum(started + seconds, begin + length) - np.maximum(started, begin)
        return float((inside.clip(0) / seconds).sum() / length)

    rates = [rate(begin, MEASURED_SECONDS) for begin in experiment.steady]
    table(
        ["nodes", "workers", "evaluations a second", "share of linear"],
        [(n, n * CPUS, r, r / (n * rates[0])) for n, r in enumerate(rates, 1)],
    )
    delays = np.arange(0, RECOVERY_SECONDS - 2 * WAIT, WAIT)
    shares = np.array([rate(experiment.loss + delay, WAIT) for delay in delays]) / rates[-2]
    table(
        [f"seconds from a node's loss until the rest stay {FULL_USE:.0%} used", "lowest use"],
        [(float(max(delays[shares < FULL_USE] + WAIT, default=0)), float(shares.min()))],
    )


if __name__ == "__main__":
    main()
