"""What a program is given: files that travel with it, and text with values filled in."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from islands.problems.encoding import decode
from islands.problems.errors import InputError
from islands.problems.paths import locate

MAX_MEGABYTES = 100
MAX_FILES = 10_000

PLACEHOLDER = re.compile(r"\{\{[ \t]*([^{}\n]*[^{}\s])[ \t]*\}\}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """The text with each {{name}} replaced by its value, at full precision."""

    def spell(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        return str(value).lower() if isinstance(value, bool) else str(value)

    return PLACEHOLDER.sub(spell, text)


@dataclass(frozen=True)
class File:
    """A file held in memory. A template's content is text, and a folder's is None."""

    content: bytes | str | None = field(repr=False)
    mode: int

    def write(self, path: Path, values: Mapping[str, Any]) -> None:
        """Put it at `path`, with `values` filled in if it is a template."""
        if self.content is None:
            path.mkdir(parents=True, exist_ok=True)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(self.content, str):
            path.write_bytes(fill(self.content, values).encode(errors="surrogateescape"))
        else:
            path.write_bytes(self.content)
        path.chmod(self.mode)


@dataclass(frozen=True)
class Script:
    """A program that runs where it is, and so finds what lies beside it, or else as a copy."""

    original: Path
    place: Path
    copy: File | None

    def path(self, folder: Path) -> str:
        """The path to run. A node that lacks this very content gets the copy, in `folder`."""
        if self.copy is None:
            return str(self.original)
        with suppress(OSError):
            if self.original.read_bytes() == self.copy.content:
                return str(self.original)
        self.copy.write(folder / self.place, {})
        return f"./{self.place}"


class Bundle:
    """Files from `directory`, by their place in an evaluation's folder.

    Nodes share no file system, so the content is read once and travels in the pickle.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.files: dict[Path, File] = {}
        self._originals: dict[Path, Path] = {}
        self._bytes = 0

    def locate(self, name: str) -> Path:
        """The original of a file."""
        return locate(name, self.directory)

    def names_file(self, word: str) -> bool:
        """Whether a word, which may be any text, is the name of a file."""
        with suppress(OSError):
            return self.locate(word).is_file()
        return False

    def holds(self, name: str) -> bool:
        """Whether this file has been added."""
        original = self.locate(name)
        return self._originals.get(self._place(original)) == original

    def include(self, name: str) -> Path:
        """Add a file unless it is there already, and return its place."""
        if not self.holds(name):
            self.add(name)
        return self._place(self.locate(name))

    def add(self, name: str, *, template: bool = False) -> None:
        """Read a file, or a folder with all that it holds. A template replaces a plain copy."""
        top = self.locate(name)
        try:
            for path in _walk(top):
                place = self._place(top) / path.relative_to(top)
                if (other := self._originals.setdefault(place, path)) != path:
                    raise InputError(f"{other} and {path} would both be copied to {place}.")
                if len(self._originals) > MAX_FILES:
                    raise InputError(_too_much(path, f"{MAX_FILES:,} files"))
                file = self._read(path)
                self.files[place] = _as_template(file, path, path == top) if template else file
        except OSError as error:
            what = "template" if template else "file"
            raise InputError(
                f"Cannot read the {what} {error.filename or top}: {error.strerror}."
            ) from None

    def script(self, name: str) -> Script:
        """The script or program of this name, with a copy of it where that could work."""
        path = self.locate(name)
        # A link, such as a virtual environment's python, only works where it is.
        portable = not path.is_symlink() and os.access(path, os.R_OK) and self._has_room(path)
        return Script(path, self._place(path), self._read(path) if portable else None)

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        """Put every file into an evaluation's folder."""
        for place, file in self.files.items():
            file.write(folder / place, values)

    def _place(self, path: Path) -> Path:
        """A file keeps its relative path, or goes to the top if it comes from elsewhere."""
        inside = path.is_relative_to(self.directory)
        return path.relative_to(self.directory) if inside else Path(path.name)

    def _has_room(self, path: Path) -> bool:
        return self._bytes + path.stat().st_size <= MAX_MEGABYTES * 10**6

    def _read(self, path: Path) -> File:
        mode = path.stat().st_mode & 0o777
        if path.is_dir():
            return File(None, mode)
        if not path.is_file():
            raise InputError(f"{path} is neither a file nor a folder, so it cannot be copied.")
        if not self._has_room(path):
            raise InputError(_too_much(path, f"{MAX_MEGABYTES} MB"))
        content = path.read_bytes()
        self._bytes += len(content)
        return File(content, mode)


def _as_template(file: File, path: Path, named: bool) -> File:
    """The file as text. In a folder of templates, one with nothing to fill in stays as it is."""
    if not isinstance(file.content, bytes):
        return file
    text = decode(file.content)
    if "\0" in text and named:
        raise InputError(f"The template {path} is not text. To copy it, list it in `files`.")
    # Binary data can pass for text, and changing its "line ends" would corrupt it.
    verbatim = "\0" in text or not (named or PLACEHOLDER.search(text))
    return file if verbatim else replace(file, content=text)


def _walk(path: Path) -> Iterator[Path]:
    yield path
    if path.is_dir():
        for child in sorted(path.iterdir()):
            yield from _walk(child)


def _too_much(path: Path, limit: str) -> str:
    return (
        f"With {path}, a command's templates and files pass the limit of {limit}. Put large data "
        "where every node can read it, and give the program its absolute path."
    )
