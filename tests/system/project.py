"""A user's folder: a run file, a model, a sibling module and a data file."""

import time
from contextlib import suppress

import islands
from tests.cluster.helpers import PATIENCE
from tests.system.hosts import ISLANDS

FILES = {
    "run.toml": """
budget = 400
seed = 7
width = 32
method = "de"

[objective]
python = "model.py:loss"

[variables]
a = { low = -5, high = 5 }
b = { low = -5, high = 5 }
""",
    "model.py": """
import os, pathlib, time
import physics

def loss(x):
    # The test slows a host down, so that the run outlasts whatever is done to the cluster.
    time.sleep(1 if pathlib.Path(os.environ["HOME"], "slow").exists() else PAUSE)
    return physics.energy(x["a"], x["b"])

PAUSE = float(os.environ.get("MODEL_PAUSE", "0.02"))
""",
    "physics.py": """
import pathlib

CENTRE = float((pathlib.Path(__file__).parent / "data" / "centre.txt").read_text())

def energy(a, b):
    return (a - CENTRE) ** 2 + abs(a * b)
""",
    "data/centre.txt": "1.5",
}
CIRCUMSTANCES = ["started", "seconds", "worker", "attempts"]


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name, text in FILES.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)

    def command(self, out, *options):
        return [*ISLANDS, "run", self.folder / "run.toml", "--out", self.folder / out, *options]

    def rows(self, out):
        """The evaluations so far."""
        with suppress(islands.InputError, OSError):
            return islands.load(self.folder / out).evaluations.to_pylist()
        return []

    def await_work(self, out, *hosts):
        """Wait until each of these hosts has logged another evaluation."""
        known = {row["id"] for row in self.rows(out)}
        deadline = time.monotonic() + PATIENCE
        while idle := set(hosts) - {
            row["worker"].partition(":")[0] for row in self.rows(out) if row["id"] not in known
        }:
            assert time.monotonic() < deadline, f"{idle} did no work"
            time.sleep(0.5)

    def tables(self, out):
        """What one seed must always give."""
        result = islands.load(self.folder / out)
        assert result.success, result.message
        tables = [result.solutions, result.events, result.history]
        return [t.to_pylist() for t in (result.evaluations.drop_columns(CIRCUMSTANCES), *tables)]
