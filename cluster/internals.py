"""Every use of Ray's private API, which is why Islands bounds Ray's version.

Left alone, Ray asks cloud metadata services where it is, opens a socket towards a public name
server to learn its own address, takes over SIGTERM and prints its own affairs on standard output.
No public setting stops the first, the third or the fourth.
"""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import Popen
from typing import Any

SWITCHES = {
    # Despite its name, this is what stops the socket towards a public name server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
}
"""The environment of every Ray process that Islands starts or becomes."""


@dataclass(frozen=True)
class Daemons:
    """A node's Ray processes, and the address of its cluster's head."""

    address: str
    raylet: Popen[bytes]
    essential: list[Popen[bytes]]


def start_daemons(
    *,
    ip: str,
    port: int,
    join: str | None,
    cpus: int,
    gpus: int | None,
    folder: Path,
    forward_output: bool,
) -> Daemons:
    """Start a head, or a node that joins one. For a process that exists to do only this."""
    from ray._private import node, parameter, services

    # The API server probes cloud metadata addresses, even with usage reports and dashboard off.
    with _replaced(services, "start_api_server", lambda *_, **__: ("", None)):
        settings = parameter.RayParams(
            node_ip_address=ip,
            gcs_address=join,
            gcs_server_port=None if join else port,
            num_cpus=cpus,
            num_gpus=gpus,
            resources={"TPU": 0},  # Counting TPUs asks a metadata service.
            temp_dir=str(folder),
            include_dashboard=False,
            include_log_monitor=forward_output,
            no_monitor=True,
        )
        started = node.Node(settings, head=not join, shutdown_at_exit=False, spawn_reaper=False)
    processes = {name: infos[0].process for name, infos in started.all_processes.items()}
    essential = [processes[name] for name in ("gcs_server", "raylet") if name in processes]
    return Daemons(started.gcs_address, processes["raylet"], essential)


@contextmanager
def driving(address: str, folder: Path | None) -> Iterator[None]:
    """Connect this process to a cluster, through the node that keeps its files in `folder`."""
    import ray
    from ray._private import ray_constants, utils, worker

    with ExitStack() as stack:
        # The user may have imported Ray before the switches were set.
        stack.enter_context(_replaced(ray_constants, "ENABLE_RAY_CLUSTER", False))
        stack.enter_context(_replaced(utils, "set_sigterm_handler", lambda _: None))
        stack.enter_context(_replaced(worker, "print_to_stdstream", _print_output))
        stack.enter_context(_replaced(sys, "excepthook", sys.excepthook))
        stack.enter_context(_fresh_token())
        stack.callback(ray.shutdown)
        ray.init(address, logging_level=logging.ERROR, _temp_dir=folder and str(folder))
        yield


@contextmanager
def _fresh_token() -> Iterator[None]:
    """Ray reads the token once in a process's life, but each private instance has its own."""
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield
    finally:
        AuthenticationTokenLoader.instance().reset_cache()


def _print_output(batch: dict[str, Any], ignore_prefix: bool) -> None:
    """Show what the user's code printed on a node, and none of Ray's own commentary."""
    if batch.get("pid") not in ("raylet", "autoscaler"):
        for line in batch["lines"]:
            print(line, file=sys.stderr)


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
