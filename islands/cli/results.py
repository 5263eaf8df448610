"""`islands show` and `islands export`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from islands.cli.streams import tell
from islands.display.words import count

if TYPE_CHECKING:
    from islands.result import Result

Folder = Annotated[Path, typer.Argument(help="A run folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every solution in full.")]


def show(folder: Folder, as_json: AsJson = False) -> None:
    """Print a run's summary and solutions, also while it is running."""
    from islands.result import load

    print_summary(load(folder), as_json)


def export(
    folder: Folder,
    file: Annotated[Path, typer.Argument(help="What to write: a .csv, .parquet or .arrow file.")],
    table: Annotated[
        str, typer.Option(help="evaluations, solutions, events or history.")
    ] = "evaluations",
) -> None:
    """Write one of a run's tables to a file."""
    from islands.files import export as formats
    from islands.problems.errors import InputError, suggest
    from islands.result import TABLES, load

    if table not in TABLES:
        raise InputError(f"A run has no table named {table!r}. {suggest(table, TABLES)}")
    if file.resolve().parent in [folder.resolve() / name for name in TABLES]:
        raise InputError(f"{file} would spoil the run's own table. Write it somewhere else.")
    rows = getattr(load(folder), table)
    formats.export(rows, file)
    tell(f"Wrote {count(len(rows), 'row')} of {table} to {file}")


def print_summary(result: Result, as_json: bool) -> None:
    """Put the summary on standard output."""
    from islands.display.summary import summary_json, summary_text

    text = json.dumps(summary_json(result), indent=1) if as_json else summary_text(result)
    print(text, flush=True)
