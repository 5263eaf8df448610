"""The caller's surroundings, recreated in every actor of a run."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from islands.cluster.output import redirect

_active: list["Workspace"] = []


@dataclass(frozen=True)
class Workspace:
    """Where the user's code finds its modules and files, and where its output goes."""

    path: list[str]
    folder: Path
    output: Path | None = None

    @classmethod
    def here(cls, output: Path | None = None) -> "Workspace":
        return cls([str(Path(entry).resolve()) for entry in sys.path], Path.cwd(), output)

    @classmethod
    def current(cls) -> "Workspace":
        """The one to hand to new actors."""
        return _active[-1] if _active else cls.here()

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this the current workspace inside the block."""
        _active.append(self)
        try:
            yield
        finally:
            _active.remove(self)

    def install(self) -> None:
        """Move this actor's process into the workspace, for good."""
        _active.append(self)
        redirect(self.output)
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        with suppress(OSError):
            os.chdir(self.folder)
