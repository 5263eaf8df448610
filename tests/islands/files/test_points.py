import math

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from islands import Choice, InputError, Integer
from islands.files import spreadsheet
from islands.files.points import read_points
from islands.problems.space import Space

SPACE = Space(
    {"rate": (-5, 5000), "layers": Integer(1, 8), "métal": Choice(["acier", "étain"]), "g": (9, 9)}
)
VALUES = [[0.25, 2, 1, 9], [-1234.5e-3, 8, 0, 9], [1234.5, 1, 0, 9]]
LOSSES = [[1.5], [math.nan], [-2e-7]]
CLEAN = "rate,layers,métal,loss\n0.25,2,étain,1.5\n-1.2345,8,acier,\n1234.5,1,acier,-2e-7\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read_csv(tmp_path, content, space=SPACE):
    path = tmp_path / "my pointés.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_points(path, space, ["loss"])


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("cp1252", "cp850", "mac_roman")},
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("é", "e\u0301"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234,5", "1.234,5"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "title": "sep=;\nTrials of 3 May, by rate\n\n" + GERMAN,
    "upper case": CLEAN.upper(),
    "minus sign": CLEAN.replace("-", "−"),
    "not available": CLEAN.replace("acier,\n", "acier,#N/A\n"),
    "reordered": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "row set aside": CLEAN.replace("1234.5", "# 7,3,acier,0\n1234.5"),
    "joined": CLEAN.replace("1234.5", CLEAN.splitlines()[0] + "\n1234.5"),
}


@pytest.mark.parametrize("form", SAVED)
def test_csv_however_it_was_saved(tmp_path, form):
    values, outputs = read_csv(tmp_path, SAVED[form])
    np.testing.assert_array_equal(values, VALUES)
    np.testing.assert_array_equal(outputs, LOSSES)


@pytest.mark.parametrize(
    "content", ["1.5,2\n3,4", "1,5;2\n3;4", "Start\n1.5 2\n3  4\n", "# x0 x1\n1.5 2\n3 4"]
)
def test_bare_numbers_are_the_variables_in_order(tmp_path, content):
    values, outputs = read_csv(tmp_path, content, Space([(0, 9), (0, 9)]))
    assert values.tolist() == [[1.5, 2], [3, 4]]
    assert np.isnan(outputs).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "-6"), "line 2: rate = '-6' is outside"),
        (CLEAN.replace(",8,", ",7.5,"), "line 3: layers = '7.5' is not a whole"),
        (CLEAN.replace(",8,", ",,"), "line 3: layers has no value"),
        (CLEAN.replace("étain", "tin"), "line 2: métal = 'tin' is not one of"),
        (CLEAN.replace("1.5", "good"), "line 2: loss = 'good' is not a number"),
        (CLEAN.replace("0.25", "0,25"), "line 2: 5 cells"),
        ('rate,layers,métal\n"1,234",1,acier', "could be 1.234 or 1234"),
        ("rate;layers;métal\n2.500;1;acier", "could be 2.5 or 2500"),
        ('rate,layers,métal,note\n1,1,acier,"old\n2,2,acier,new', '"old is never closed'),
        ("1,2,\n1,2,3\n", "line 2: 3 cells"),
        (CLEAN.replace("rate", "rat"), "no column for the variable 'rate'"),
        (CLEAN.replace("loss", "rate"), "two columns named 'rate'"),
        (CLEAN.replace("loss", "LOSS,Loss"), "two columns named 'loss'"),
        (CLEAN.splitlines()[0], "no points"),
        ("", "no points"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)) * 2 + bytes(2), "not a text file"),
    ],
)
def test_a_fault_in_a_file_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_csv(tmp_path, content)


def test_a_file_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_MEGABYTES", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_csv(tmp_path, "1\n" * 500_001)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.arrow"])
def test_a_missing_or_damaged_file(tmp_path, name):
    with pytest.raises(InputError, match="No such file"):
        read_points(tmp_path / name, SPACE, [])
    (tmp_path / name).write_bytes(b"\0\0\0\0")
    with pytest.raises(InputError, match=name):
        read_points(str(tmp_path / name), SPACE, [])


def test_dicts_tables_and_frames():
    rows = [
        {"rate": 0.25, "layers": np.int8(2), "métal": "étain", "loss": 1.5, "id": 3},
        {"rate": -1.2345, "layers": 8, "métal": "acier", "loss": math.inf, "g": 9},
        {"rate": 1234.5, "layers": 1, "métal": "acier", "loss": -2e-7},
    ]
    table = pa.Table.from_pylist(rows)
    for source in (rows, table, pl.from_arrow(table), table.drop_columns("id").to_pydict()):
        values, outputs = read_points(source, SPACE, ["loss"])
        np.testing.assert_array_equal(values, VALUES)
        np.testing.assert_array_equal(outputs, LOSSES)
    for point in (rows[0], [0.25, 2, "étain"], [[0.25, 2, "étain", 9]]):
        assert read_points(point, SPACE, [])[0].tolist() == VALUES[:1]


def test_a_choice_is_given_by_its_option_never_by_its_index():
    options = {"n": [4, 1, 0], "on": [True, False], "f": [min, max], "shape": [(1, 2), None]}
    space = Space({name: Choice(each) for name, each in options.items()})
    points = [
        {"n": 1.0, "on": "FALSE", "f": max, "shape": None},
        {"n": 0, "on": np.True_, "f": "min", "shape": (1, 2)},
    ]
    assert read_points(points, space, [])[0].tolist() == [[1, 1, 1, 1], [2, 0, 0, 0]]


def test_arrays():
    space = Space([(0, math.pi), (2, 2), (0, 9)])
    assert read_points(np.array([1, 3]), space, [])[0].tolist() == [[1, 2, 3]]
    assert read_points([[3.14159265358980, 2, 0]], space, [])[0].tolist() == [[math.pi, 2, 0]]
    assert read_points(0.5, Space([(0, 1)]), [])[0].tolist() == [[0.5]]
    assert read_points(np.array([True, False]), Space([Integer(0, 1)] * 2), [])[0].tolist() == [
        [1, 0]
    ]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((2, 5)), "points of 5 values"),
        (np.zeros((2, 2, 2)), "row 1"),
        ([[0, 0], [0]], "row 2: 1 values"),
        ([[0, 0], [0, 2]], "row 2: x1 = 2 is outside"),
        ([0, math.nan], "row 1: x1"),
        (np.array([1j, 0]), "not a number"),
        ([], "no points"),
        ({}, "no points"),
    ],
)
def test_bad_arrays(source, message):
    with pytest.raises(InputError, match=message):
        read_points(source, Space([(0, 1), (0, 1)]), [])
