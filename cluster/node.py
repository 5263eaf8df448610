"""Starting and stopping one Ray node: a private instance, a head, or a member of a cluster."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from islands.cluster.errors import ClusterError
from islands.cluster.internals import SWITCHES

LOOPBACK = "127.0.0.1"
START_SECONDS = 180

# A socket's path may have 103 bytes on macOS. Ray's part takes up to 64, and the folder's name 17.
_LONGEST_TEMPORARY_FOLDER = 22


@dataclass(frozen=True)
class LocalNode:
    """A node that this process has launched, and the folder of its sockets and logs."""

    process: subprocess.Popen[bytes]
    folder: Path
    log: IO[bytes]

    def address(self) -> str:
        """Wait until the node is up, and return its cluster's address."""
        deadline = time.monotonic() + START_SECONDS
        while not (self.folder / "address").exists():
            if self.process.poll() is not None:
                raise ClusterError(f"Ray did not start: {self.last_words()}")
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"Ray did not start within {START_SECONDS} s. The machine may be overloaded; "
                    "workers=0 runs without Ray."
                )
            time.sleep(0.01)
        return (self.folder / "address").read_text()

    def last_words(self) -> str:
        """The last thing that the node's process printed."""
        self.log.seek(0)
        lines = self.log.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"its process ended with status {self.process.returncode}."


@contextmanager
def launch(
    *,
    cpus: int,
    gpus: int | None = None,
    ip: str = LOOPBACK,
    port: int = 0,
    join: str | None = None,
    forward_output: bool = True,
) -> Iterator[LocalNode]:
    """Start a node in the background. It ends with the block, or with this process.

    Args:
        cpus, gpus: What the node offers. By default Ray counts the GPUs.
        ip: The address at which other nodes reach this one.
        port: Where a head listens; 0 picks a free port.
        join: The head's address, or None to be the head.
        forward_output: Whether Ray sends what workers print to the process that started the run.
    """
    settings = {
        "cpus": cpus,
        "gpus": gpus,
        "ip": ip,
        "port": port,
        "join": join,
        "forward_output": forward_output,
    }
    folder = _short_folder()
    command = [sys.executable, "-P", "-m", "islands.cluster.daemon"]
    with tempfile.TemporaryFile(dir=folder) as log:
        process = subprocess.Popen(
            [*command, str(os.getpid()), str(folder), json.dumps(settings)],
            env=os.environ | SWITCHES,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            yield LocalNode(process, folder, log)
        finally:
            process.terminate()
            process.wait()
            shutil.rmtree(folder, ignore_errors=True)


def _short_folder() -> Path:
    """A new folder, for this user alone, whose path leaves room for Ray's socket names."""
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_TEMPORARY_FOLDER:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="islands-", dir=parent))
