"""The `islands` command. Each command imports what it needs when it runs, so start-up is quick."""

import io
import os
import sys
from contextlib import suppress


def main() -> None:
    """Run the command that `sys.argv` gives, and exit with its status."""
    from islands.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="islands")
    finally:
        # Fortran and exit handlers may still print, which must not trail the results.
        with suppress(OSError):
            sys.stdout.flush()
        with suppress(OSError):
            os.dup2(2, 1)
