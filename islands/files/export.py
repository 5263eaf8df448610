"""Writing a table as CSV, Parquet or Arrow."""

import codecs
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, feather, parquet

from islands.problems.errors import InputError

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TAKEN_AS_TEXT = r"(?i)^(\s*[=+\-@]|['\t\r]|\s*\.?\d[\d\s.,:/%e+\-]*$|(true|false)$)"
_MAX_EXTRA_COLUMNS = 1000


def export(table: pa.Table, path: Path) -> None:
    """Write `table` in the format that the ending of `path` names, with `extra` in columns."""
    write = _writer(path)
    table = _spread_extra(table)
    # An earlier export of this name survives a failure.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                write(table, file)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def _writer(path: Path) -> Callable[[pa.Table, BinaryIO], None]:
    """The function that writes the format of `path`."""
    writers = {
        ".csv": _write_csv,
        ".parquet": parquet.write_table,
        ".arrow": lambda table, file: feather.write_feather(table, file, "uncompressed"),
    }
    if path.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {path}. End it in {', '.join(writers)}.")
    write: Callable[[pa.Table, BinaryIO], None] = writers[path.suffix.lower()]
    return write


def _spread_extra(table: pa.Table) -> pa.Table:
    """The table with a column for each key of the JSON in `extra`, in place of that column."""
    if "extra" not in table.column_names:
        return table
    extra, rest = table["extra"], table.drop_columns("extra")
    if extra.null_count == len(extra):
        return rest
    rows = [json.loads(text or "{}") for text in extra.to_pylist()]
    keys = dict.fromkeys(key for row in rows for key in row)
    if len(keys) > _MAX_EXTRA_COLUMNS:
        return table  # keys that differ from row to row would make a vast, empty table
    for key in keys:
        name = key
        while name in rest.column_names:
            name = f"extra.{name}"
        rest = rest.append_column(name, _column([row.get(key) for row in rows]))
    return rest


def _column(values: list[Any]) -> pa.Array:
    """Numbers, truth values or text as they are; anything nested or mixed as JSON."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        try:
            return pa.array(values, None if kinds else pa.string())
        except (OverflowError, pa.ArrowException, UnicodeError):
            pass  # an integer beyond 64 bits, or text that is not Unicode
    return pa.array([None if value is None else json.dumps(value) for value in values])


def _write_csv(table: pa.Table, file: BinaryIO) -> None:
    names = _as_text(pa.array(table.column_names))
    columns = [_for_spreadsheet(column) for column in table.columns]
    texts = [names, *(column for column in columns if pa.types.is_string(column.type))]
    # Excel needs the mark to see UTF-8, but it trips simpler readers, so plain ASCII goes without.
    if not all(pc.all(pc.string_is_ascii(text), min_count=0).as_py() for text in texts):
        file.write(codecs.BOM_UTF8)
    csv.write_csv(pa.table(columns, names=names.to_pylist()), file)


def _for_spreadsheet(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_nested(column.type):
        return pa.chunked_array([_column(column.to_pylist())])
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    return _as_text(column.cast(pa.string())) if is_text else column


def _as_text(cells: Any) -> Any:
    """The cells, with the apostrophe that marks text before any that would not stay text."""
    return pc.replace_substring_regex(cells, _NOT_TAKEN_AS_TEXT, r"'\0", max_replacements=1)
