"""A study's folder: `study.json`, a subfolder for each table, and the runs' own folders."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from islands.problems.errors import InputError
from islands.store.errors import StoreError, writing
from islands.store.files import is_locked, locked, replace_file
from islands.store.tables import read_table, write_table
from islands.studies.tables import SCHEMAS
from islands.studies.text import study_text

FORMAT = 1
FILE_NAME = "study.json"


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The results of a study, from `study` or `load_study`.

    Attributes:
        state: "finished", "interrupted" or "running".
        problems: For each label: its `budget`, the `target` that counts as success or None, the
            `measure` by which methods are ranked, and the `sense` of `curves.value`.
        methods: The methods' labels.
        runs: A row for each run.
        summary: A row for each problem and method.
        comparisons: A row for each problem, pair of methods and measure.
        curves: Each run's best value, or its hypervolume, as evaluations were spent.
        folder: The study's folder, if there is one.
    """

    state: str
    problems: dict[str, dict[str, Any]]
    methods: list[str]
    runs: pa.Table
    summary: pa.Table
    comparisons: pa.Table
    curves: pa.Table
    folder: Path | None

    def __repr__(self) -> str:
        return study_text(self)


def is_study(folder: str | os.PathLike[str]) -> bool:
    """Whether a study has been written to this folder."""
    return (Path(folder).expanduser() / FILE_NAME).is_file()


def load_study(folder: str | os.PathLike[str]) -> Study:
    """The results of a finished, interrupted or still running study."""
    folder = Path(folder).expanduser()
    if not is_study(folder):
        raise InputError(f"{folder} has no {FILE_NAME}. Give the folder of a study.")
    alive = is_locked(folder)
    manifest = _read_manifest(folder)
    state = "interrupted" if manifest["state"] == "running" and not alive else manifest["state"]
    tables = {name: read_table(folder / name) for name in SCHEMAS}
    return Study(state, manifest["problems"], manifest["methods"], folder=folder, **tables)


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / FILE_NAME
    try:
        manifest = json.loads(path.read_bytes())
        if (version := manifest["format"]) <= FORMAT:
            return {key: manifest[key] for key in ("state", "problems", "methods", "definitions")}
    except (ValueError, TypeError, KeyError) as error:
        raise StoreError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    raise InputError(
        f"{folder} has format version {version}; this release reads up to format version "
        f"{FORMAT}. Upgrade Islands to open it."
    )


@dataclass(frozen=True)
class StudyFolder:
    """A claimed folder, with the `definitions` of every problem and method ever run in it."""

    path: Path
    definitions: Mapping[str, Any]

    def write(self, study: Study) -> None:
        """Replace the tables, and then `study.json`."""
        manifest = {
            "format": FORMAT,
            "state": study.state,
            "problems": study.problems,
            "methods": study.methods,
            "definitions": self.definitions,
        }
        with writing(self.path):
            for name in SCHEMAS:
                write_table(self.path / name, getattr(study, name))
            replace_file(self.path / FILE_NAME, f"{json.dumps(manifest, indent=1)}\n".encode())


@contextmanager
def claim(path: Path, definitions: Mapping[str, Any]) -> Iterator[StudyFolder]:
    """Lock a new folder, or that of a study whose labels have kept their meaning."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        names = {entry.name for entry in path.iterdir() if not entry.name.startswith(".")}
    except OSError as error:
        raise InputError(f"Cannot use {path} as `out`: {error.strerror}. Choose another.") from None
    # A study that was killed while it made its folder leaves only tables.
    if FILE_NAME not in names and names - SCHEMAS.keys():
        raise InputError(f"{path} is not empty, and has no {FILE_NAME}. Choose another folder.")
    with locked(path):
        recorded = _read_manifest(path)["definitions"] if is_study(path) else {}
        asked = json.loads(json.dumps(definitions))
        for name in asked.keys() & recorded.keys():
            for key in (key for key, old in recorded[name].items() if asked[name].get(key) != old):
                raise InputError(
                    f"{path} holds runs of the {name}, whose {key} has changed since. Change it "
                    "back, or use another label or another folder."
                )
        yield StudyFolder(path, recorded | asked)
