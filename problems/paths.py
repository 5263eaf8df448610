"""Finding the file that a user names."""

import os
import unicodedata
from pathlib import Path

from islands.problems.errors import InputError


def locate(name: str, directory: Path) -> Path:
    """The absolute path of `name`, from `directory`. It may have been typed on another system."""
    if "\0" in name:
        raise InputError(f"The path {name!r} holds a null character. Remove it.")
    if name.startswith("~/"):
        directory, name = Path.home(), name[2:]
    # Windows parts folders with backslashes, and macOS keeps an accent apart from its letter.
    slashed = name.replace("\\", "/")
    spellings = (name, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD")))
    found = next((each for each in spellings if os.path.lexists(directory / each)), slashed)
    return Path(os.path.normpath(directory.absolute() / found))
