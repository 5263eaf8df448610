"""The process that owns one node's Ray processes; `node.launch` starts it.

It leads a session of its own, so signals from the terminal do not reach Ray. It ends, and takes
the whole node with it, when it is told to, when its parent dies or when Ray does.
"""

import json
import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from subprocess import TimeoutExpired
from typing import Any

from islands.cluster.internals import start_daemons
from islands.cluster.reaper import reaping

_POLL_SECONDS = 0.25
_FAREWELL_SECONDS = 3


def serve(parent: int, folder: Path, settings: dict[str, Any]) -> None:
    """Run a node, and write its cluster's address to the file `address` once it is up."""
    with reaping(leader=True, folder=folder):
        signal.signal(signal.SIGTERM, _leave)
        daemons = start_daemons(folder=folder, **settings)
        (folder / "address.new").write_text(daemons.address)
        (folder / "address.new").rename(folder / "address")
        try:
            while os.getppid() == parent:
                if any(process.poll() is not None for process in daemons.essential):
                    sys.exit("Ray has ended on this node.")
                time.sleep(_POLL_SECONDS)
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            if settings["join"]:
                # A raylet that signs off spares the head the wait for missed heartbeats.
                daemons.raylet.terminate()
                with suppress(TimeoutExpired):
                    daemons.raylet.wait(_FAREWELL_SECONDS)


def _leave(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(0)


if __name__ == "__main__":
    serve(int(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3]))
