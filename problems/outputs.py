"""The one place that knows what an objective returns, and checks it."""

import json
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.errors import InputError

MAX_OBJECTIVES = 30


class ReturnError(InputError):
    """The objective returned something other than what the problem declares."""


def parse_objectives(objectives: object, sense: str = "min") -> dict[str, str]:
    """Each objective's name with "min" or "max"; `sense` serves where the user gives none."""
    if isinstance(objectives, int | np.integer) and 1 <= objectives <= MAX_OBJECTIVES:
        objectives = _default_names(int(objectives))
    elif isinstance(objectives, str):
        objectives = [objectives]
    if not isinstance(objectives, Mapping | Sequence) or not 1 <= len(objectives) <= MAX_OBJECTIVES:
        raise InputError(
            f"`objectives` must be a count from 1 to {MAX_OBJECTIVES}, as many names, or a mapping "
            f"of names to 'min' or 'max', not {reprlib.repr(objectives)}."
        )
    if not all(isinstance(name, str) and name for name in objectives):
        raise InputError(f"Objectives are named by text, not {list(objectives)!r}.")
    if len(set(objectives)) < len(objectives):
        raise InputError(f"The objectives {list(objectives)!r} repeat. Name each one once.")
    senses = (
        dict(objectives) if isinstance(objectives, Mapping) else dict.fromkeys(objectives, sense)
    )
    for name, each in senses.items():
        if each not in ("min", "max"):
            raise InputError(f"The objective {name!r} must be 'min' or 'max', not {each!r}.")
    return senses


def _default_names(count: int) -> list[str]:
    return ["f"] if count == 1 else [f"f{i}" for i in range(count)]


class Outputs:
    """The o numbers that are kept from each evaluation: the objectives, then limited outputs.

    Attributes:
        signs: What to multiply each objective by so that lower is better; shape (m,).
    """

    def __init__(self, objectives: object, limited: Iterable[str]) -> None:
        self.objectives = parse_objectives(objectives)
        self.names = tuple(dict.fromkeys([*self.objectives, *limited]))
        self.signs = np.array([1.0 if s == "min" else -1.0 for s in self.objectives.values()])

    def read(self, returned: object) -> tuple[FloatArray, str | None]:
        """One evaluation's outputs, shape (o,), and its other named outputs as JSON."""
        if not isinstance(returned, Mapping):
            numbers = self._positional(returned)
            if numbers.size != len(self.names):
                raise ReturnError(
                    f"The objective returned shape {numbers.shape}, where {len(self.names)} "
                    f"number(s) were expected ({', '.join(self.names)}). Return that many, or set "
                    "`objectives` to what it returns."
                )
            return numbers.ravel(), None
        keys = self._keys(returned)
        columns = [_numbers(returned[key], key).ravel() for key in keys]
        for key, column in zip(keys, columns, strict=True):
            if len(column) != 1:
                raise ReturnError(f"The output {key!r} must be one number, not {len(column)}.")
        extra = {key: value for key, value in returned.items() if key not in keys}
        return np.concatenate(columns), _to_json(extra) if extra else None

    def read_batch(self, returned: object, n: int) -> tuple[FloatArray, list[str] | None]:
        """The same for a vectorised objective that was given `n` points; shape (n, o)."""
        if not isinstance(returned, Mapping):
            return _columns(self._positional(returned), n, len(self.names), "objective"), None
        keys = self._keys(returned)
        columns = [_columns(_numbers(returned[k], k), n, 1, f"output {k!r}") for k in keys]
        others = {key: _rows(value, n, key) for key, value in returned.items() if key not in keys}
        extras = [
            _to_json(dict(zip(others, row, strict=True)))
            for row in zip(*others.values(), strict=True)
        ]
        return np.hstack(columns), extras or None

    def _positional(self, returned: object) -> FloatArray:
        if len(self.names) > len(self.objectives):
            raise ReturnError(
                "The constraints limit named outputs, so the objective must return a mapping with "
                f"the keys {list(self.names)}, not {reprlib.repr(returned)}."
            )
        return _numbers(returned, None)

    def _keys(self, returned: Mapping[Any, Any]) -> Sequence[Any]:
        if all(name in returned for name in self.names):
            return self.names
        raise ReturnError(
            f"The objective returned the outputs {list(returned)}, where {list(self.names)} were "
            "expected. Name the ones to optimise in `objectives`."
        )


def _numbers(value: object, key: object) -> FloatArray:
    # NumPy would quietly turn None into NaN, "1" into 1, a masked value into 0, and 1j into 0.
    hint = ""
    try:
        array = np.asarray(value)
        if isinstance(value, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        if array.dtype.kind in "biuf":
            return array.astype(np.float64)
        if array.dtype.kind == "O":
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except Exception as error:  # as from a tensor that still tracks gradients
        hint = f" ({error})"
    what = "The objective must return" if key is None else f"The output {key!r} must be"
    hint = " Is a `return` missing?" if value is None else hint
    raise ReturnError(f"{what} real numbers, not {reprlib.repr(value)}.{hint}")


def _columns(array: FloatArray, n: int, count: int, what: str) -> FloatArray:
    if count == 1 and array.shape == (n,):
        return array[:, None]
    if array.shape != (n, count):
        raise ReturnError(
            f"The vectorised {what} has shape {array.shape} for {n} point(s), where "
            f"{(n,) if count == 1 else (n, count)} was expected. Return one row for each point."
        )
    return array


def _rows(value: Any, n: int, key: object) -> Sequence[Any]:
    """A vectorised objective's further output, for each of `n` points."""
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return [value] * n
    if len(value) != n:
        raise ReturnError(
            f"The vectorised output {key!r} has {len(value)} entries for {n} point(s). Return one "
            "for each point, or a single value."
        )
    return list(value)


def loggable(text: str) -> str:
    """`text` as valid UTF-8. A lone surrogate, as from a file's name, would stop the log."""
    return text.encode(errors="replace").decode()


def _to_json(extra: Mapping[Any, Any]) -> str:
    return loggable(json.dumps(_plain(extra), ensure_ascii=False))


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
