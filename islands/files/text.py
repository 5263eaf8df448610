"""Reading a user's text file, however it was saved."""

import re
from pathlib import Path

from islands.problems.encoding import decode
from islands.problems.errors import InputError

UNDECODED = re.compile("[\udc80-\udcff]")
"""Finds a byte that is not UTF-8, in the text that `read_text` returns."""

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, what: str, megabytes: int) -> str:
    """The text of the file that serves as `what`, such as "run file", up to a limit of size."""
    limit = megabytes * 10**6
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"The {what} {path} is larger than the limit of {megabytes} MB.")
    if data.startswith(_WORKBOOK_STARTS):
        raise InputError(
            f"The {what} {path} is a workbook, a document or an archive. Save it as plain text."
        )
    text = decode(data)
    if "\0" in text:
        raise InputError(f"The {what} {path} is not a text file. Save it as UTF-8 text.")
    return text
