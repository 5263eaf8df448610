import csv

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from islands import Choice, InputError
from islands.files.export import export
from islands.files.points import read_points
from islands.problems.space import Space

RISKY = ["=1+1", "+a", "-b", "@c", "\td", " =e", "007", "1/2", "1e5", "TRUE", "'q"]
HARMLESS = ["steel", "316L", 'a, "b"\nc', "étain"]


def cells(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("ending", ["csv", "parquet", "ARROW"])
def test_an_export_is_read_back_to_the_last_bit(tmp_path, ending):
    rng = np.random.default_rng(1)
    labels = RISKY + HARMLESS
    x, picks = rng.random(200), rng.integers(len(labels), size=200)
    f = rng.normal(size=200) * 10.0 ** rng.integers(-300, 300, 200)
    f[::7] = np.nan
    table = pa.table({"-x": x, "c": [labels[i] for i in picks], "f": pa.array(f, from_pandas=True)})
    path = tmp_path / "new" / f"table.{ending}"
    export(table, path)
    values, outputs = read_points(path, Space({"-x": (0, 1), "c": Choice(labels)}), ["f"])
    np.testing.assert_array_equal(values, np.column_stack([x, picks]))
    np.testing.assert_array_equal(outputs[:, 0], f)
    assert [each.name for each in path.parent.iterdir()] == [path.name]


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    texts = pa.array(RISKY + HARMLESS).dictionary_encode()
    export(pa.table({"=name": texts, "f": [-1.5] * len(texts)}), tmp_path / "t.csv")
    rows = cells(tmp_path / "t.csv")
    assert [row["'=name"] for row in rows] == [f"'{text}" for text in RISKY] + HARMLESS
    assert {row["f"] for row in rows} == {"-1.5"}


@pytest.mark.parametrize(("text", "marked"), [("tin", False), ("étain", True)])
def test_only_text_beyond_ascii_gets_a_byte_order_mark(tmp_path, text, marked):
    export(pa.table({"c": [text]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked


def test_extra_outputs_become_columns(tmp_path):
    extra = [
        '{"n": 1, "id": "a", "curve": [1, 2], "big": 1e3}',
        None,
        f'{{"n": 2.5, "big": {10**30}}}',
    ]
    export(pa.table({"id": [0, 1, 2], "extra": extra}), tmp_path / "t.parquet")
    assert pl.read_parquet(tmp_path / "t.parquet").to_dict(as_series=False) == {
        "id": [0, 1, 2],
        "n": [1, None, 2.5],
        "extra.id": ["a", None, None],
        "curve": ["[1, 2]", None, None],
        "big": ["1000.0", None, str(10**30)],
    }


def test_a_bad_destination_is_explained(tmp_path):
    table = pa.table({"f": [1.0]})
    with pytest.raises(InputError, match=r"\.csv, \.parquet, \.arrow"):
        export(table, tmp_path / "t.xlsx")
    (tmp_path / "t.csv").mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        export(table, tmp_path / "t.csv")
