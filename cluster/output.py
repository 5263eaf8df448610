"""Bringing what workers print to the caller's standard error, where it cannot spoil results."""

import codecs
import io
import os
import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def relay(pipe: Path) -> Iterator[None]:
    """Make a named pipe, and copy what workers on this machine write to it to `sys.stderr`.

    Ray's own forwarding needs another process, lags, and drops the last lines of a run.
    """
    os.mkfifo(pipe)
    # Being a writer too keeps the pipe open while no worker is.
    source = os.open(pipe, os.O_RDWR)
    stopped, stop = os.pipe()

    def copy() -> None:
        decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        watch = select.poll()
        watch.register(source, select.POLLIN)
        watch.register(stopped, select.POLLIN)
        while source in dict(watch.poll()):
            text = decoder.decode(os.read(source, 1 << 16))
            with suppress(OSError, ValueError):  # Nobody reads it any more; workers must not block.
                print(text, end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=copy, name="islands-output", daemon=True)
    thread.start()
    try:
        yield
    finally:
        os.write(stop, b"\n")
        thread.join()
        for descriptor in (source, stopped, stop):
            os.close(descriptor)


def redirect(pipe: Path | None) -> None:
    """In a worker: send all output to a `relay`, or else to the stream that Ray forwards."""
    if pipe:
        os.dup2(os.open(pipe, os.O_WRONLY), 2)
    os.dup2(2, 1)
    # Whole lines, so that those of different workers do not mix.
    sys.stdout = sys.stderr = io.TextIOWrapper(
        io.FileIO(2, "w", closefd=False), errors="backslashreplace", line_buffering=True
    )
