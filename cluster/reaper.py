"""Ending every program that a process started, however that process itself ends.

Programs inherit a marker in their environment, which survives new sessions and lost parents. A
detached shell waits on a pipe from the marking process; when the pipe closes, it runs this file,
which kills whatever bears the marker. Until then the watch costs no CPU and almost no memory.
"""

import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# A line on the pipe calls the watch off. The subshell is an orphan, so it outlives a tree kill.
_WATCH = 'trap "" TERM; exec 3<&0; (read -r _ <&3 || exec "$@") &'
_SWEEP_SECONDS = 10

_pipes: set[int] = set()


@contextmanager
def reaping(*, leader: bool = False, folder: Path | None = None) -> Iterator[None]:
    """Kill the programs started in this block, and theirs, when it ends or this process dies.

    Children started before or after the block are left alone.

    Args:
        leader: This process leads a process group or session made for it, whose other members are
            to go too. That catches forks and programs that clear their environment.
        folder: Remove this as well.
    """
    marker = f"ISLANDS_TREE_{secrets.token_hex(8)}"
    group = os.getpid() if leader else 0
    read, write = os.pipe()
    _pipes.add(write)
    sweeper = [sys.executable, "-P", __file__, marker, str(group), str(folder or "")]
    subprocess.run(
        ["/bin/sh", "-c", _WATCH, "islands-reaper", *sweeper],
        stdin=read,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        check=True,
    )
    os.close(read)
    os.environ[marker] = "1"
    try:
        yield
    finally:
        os.environ.pop(marker, None)
        if write in _pipes:  # Not so in a fork, which has no say over its parent's programs.
            _sweep(marker, group, folder)
            _pipes.remove(write)
            with suppress(BrokenPipeError):
                os.write(write, b"\n")
            os.close(write)


def _sweep(marker: str, group: int, folder: Path | None) -> None:
    deadline = time.monotonic() + _SWEEP_SECONDS
    # A victim may start another program just before it is killed.
    while (victims := _tree(marker, group)) and time.monotonic() < deadline:
        for victim in victims:
            with suppress(psutil.Error):
                victim.kill()
        time.sleep(0.01)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def _tree(marker: str, group: int) -> list[psutil.Process]:
    """The live processes that bear the marker or belong to the group, and their descendants."""
    found: list[psutil.Process] = []
    children: dict[int, list[psutil.Process]] = {}
    for pid in set(psutil.pids()) - {os.getpid()}:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if process.status() == psutil.STATUS_ZOMBIE:
                continue
            in_group = group and group in (os.getpgid(pid), os.getsid(pid))
            if in_group or marker in process.environ():
                found.append(process)
            else:
                children.setdefault(process.ppid(), []).append(process)
    for process in found:
        found += children.pop(process.pid, [])
    return found


def _close_pipes() -> None:
    """A fork that kept a pipe open would hide its parent's death."""
    while _pipes:
        os.close(_pipes.pop())


os.register_at_fork(after_in_child=_close_pipes)

if __name__ == "__main__":
    _sweep(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]) if sys.argv[3] else None)
