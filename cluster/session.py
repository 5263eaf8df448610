"""Getting a Ray cluster to run on: the one in use, one at an address, or a private one."""

import importlib
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from islands.cluster.environment import environment
from islands.cluster.internals import SWITCHES, driving
from islands.cluster.members import capacity, members
from islands.cluster.node import launch
from islands.cluster.output import relay
from islands.cluster.resources import available_cpus
from islands.cluster.workspace import Workspace


class Cluster:
    """The cluster that this process is connected to."""

    def capacity(self, cpus: float = 1, gpus: float = 0) -> int:
        """How many evaluations of this size fit now; a `ClusterError` if no node can hold one."""
        return capacity(members().values(), cpus, gpus)


@contextmanager
def connect(address: str | None, *, needs: Sequence[object] = ()) -> Iterator[Cluster]:
    """Be connected to Ray inside the block."""
    address = address or os.environ.get("RAY_ADDRESS")
    with ExitStack() as stack:
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            output = Workspace.current().output
        elif address and address != "local":
            stack.enter_context(environment(SWITCHES))
            stack.enter_context(driving(address, None))
            output = None
        else:
            output = stack.enter_context(_private())
        stack.enter_context(Workspace.here(output).active())
        yield Cluster()


@contextmanager
def _private() -> Iterator[Path]:
    """Run on an instance that only this process can use; gives the pipe for workers' output."""
    secret = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with (
        environment(SWITCHES | secret),
        launch(cpus=available_cpus(), forward_output=False) as node,
    ):
        importlib.import_module("ray")  # While the node starts.
        address = node.address()
        with relay(node.folder / "output"), driving(address, node.folder):
            yield node.folder / "output"
