"""Replacing a file in one step, and locking a folder."""

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from islands.problems.errors import InputError

# Arrow and Polars pass over names that begin with a dot.
_LOCK = ".lock"


def replace_file(path: Path, content: bytes | memoryview, *, durable: bool = True) -> None:
    """Write `path` so that a reader, even after a crash, sees all of the old or all of the new."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise


def sync_folder(folder: Path) -> None:
    """Make the folder's new names survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # not every file system can
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(folder: Path, patience: float = 1.0, name: str = _LOCK) -> Iterator[None]:
    """Hold a folder's lock, which the system releases however this process ends."""
    with (folder / name).open("ab") as file:
        # `is_locked` takes the lock for an instant, so one refusal proves nothing.
        deadline = time.monotonic() + patience
        while not _try_lock(file.fileno(), fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise InputError(
                    f"Another process is writing {folder}. Let it finish or stop it, or choose "
                    "another folder."
                )
            time.sleep(0.02)
        try:
            yield
        finally:
            _try_lock(file.fileno(), fcntl.LOCK_UN)  # a forked child may still have the file open


def is_locked(folder: Path) -> bool:
    """Whether a live process holds the folder's lock."""
    try:
        with (folder / _LOCK).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _try_lock(descriptor: int, operation: int) -> bool:
    try:
        fcntl.flock(descriptor, operation | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        # Some cluster file systems are mounted without locks, and must not be ruled out.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    return True
