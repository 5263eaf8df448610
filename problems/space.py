"""The map between the user's variables and the unit cube."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.domain import Domain
from islands.problems.errors import InputError
from islands.problems.variables import MAX_VARIABLES, Bits, Choice, Integer, Real, Variable


class Space:
    """All the variables of a problem, fixed ones included.

    A point has three forms. A search sees its d free coordinates in the unit cube (`x`). The log
    keeps its `values`, one float for each of the D variables in the user's units, a choice being
    its index. The objective gets the array or dict that `arguments` makes of those.
    """

    def __init__(self, variables: object) -> None:
        self.named = isinstance(variables, Mapping)
        self.bits = isinstance(variables, Bits)
        self.variables = _parse(variables)
        self.names = tuple(self.variables)
        kinds = list(self.variables.values())
        self.low, self.high = np.array([_bounds(kind) for kind in kinds], dtype=float).T.copy()

        self._free = np.flatnonzero(self.low < self.high)
        free = [kinds[i] for i in self._free]
        self._floor, self._ceiling = self.low[self._free], self.high[self._free]
        self._log = np.flatnonzero([isinstance(kind, Real) and kind.log for kind in free])
        whole = np.array([not isinstance(kind, Real) for kind in free], dtype=bool)
        self._whole = np.flatnonzero(whole)
        self._start = self._warp(self._floor)
        self._span = self._warp(self._ceiling) - self._start + whole
        self.domain = Domain(
            names=tuple(self.names[i] for i in self._free),
            levels=np.where(whole, self._span, 0).astype(np.int64),
            unordered=np.array([self.bits or isinstance(k, Choice) for k in free], dtype=bool),
            periodic=np.array([isinstance(k, Real) and k.periodic for k in free], dtype=bool),
            zero=-self._start / self._span,
        )

    def decode(self, x: FloatArray) -> FloatArray:
        """The values at points of the unit cube; shape (n, d) to (n, D)."""
        free: FloatArray = x * self._span
        if len(self._whole) == len(self._free):
            np.floor(free, out=free)
        elif len(self._whole):
            free[:, self._whole] = np.floor(free[:, self._whole])
        free += self._start
        if len(self._log):
            free[:, self._log] = np.exp(free[:, self._log])
        # Rounding can pass a bound by a last digit, and the objective may not be defined there.
        np.minimum(np.maximum(free, self._floor, out=free), self._ceiling, out=free)
        if len(self._free) == len(self.names):
            return free
        values = np.tile(self.low, (len(x), 1))
        values[:, self._free] = free
        return values

    def encode(self, values: FloatArray) -> FloatArray:
        """The points of the unit cube that have these values; shape (n, D) to (n, d)."""
        free = self._warp(values[:, self._free]) - self._start
        free[:, self._whole] += 0.5
        x: FloatArray = np.clip(free / self._span, 0.0, 1.0)
        return x

    def arguments(self, values: FloatArray) -> Iterable[Any]:
        """What a scalar objective gets for each row of `values` (n, D): its own copy."""
        if not self.named:
            return values.astype(np.int64 if self.bits else np.float64, order="C")
        return self.by_name(values)

    def by_name(self, values: FloatArray) -> list[dict[str, Any]]:
        """Each row of `values` (n, D) as a dict of Python numbers and options."""
        columns = [column.tolist() for column in self._columns(values, plain=True).values()]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def batch_argument(self, values: FloatArray) -> Any:
        """What a vectorised objective gets for `values` (n, D): an array, or a dict of columns."""
        return self._columns(values, plain=False) if self.named else self.arguments(values)

    def _columns(self, values: FloatArray, *, plain: bool) -> dict[str, Any]:
        """With `plain`, options keep their type, where NumPy would turn 1 beside 2.5 into 1.0."""
        return {
            name: _column(kind, column, plain)
            for (name, kind), column in zip(self.variables.items(), values.T, strict=True)
        }

    def describe(self) -> list[dict[str, Any]]:
        """The variables as JSON, with the keys of a run file."""
        return [{"name": name, **_describe(kind)} for name, kind in self.variables.items()]

    def _warp(self, free: FloatArray) -> FloatArray:
        warped = free.copy()
        warped[..., self._log] = np.log(warped[..., self._log])
        return warped


def _column(kind: Variable, values: FloatArray, plain: bool) -> Any:
    if isinstance(kind, Real):
        return values.copy()
    if isinstance(kind, Integer):
        return values.astype(np.int64)
    simple = not plain and all(isinstance(option, int | float | str) for option in kind.options)
    if simple and list(kind.labels) == list(kind.options):
        return np.array(kind.labels)[values.astype(np.int64)]
    return np.fromiter(kind.options, dtype=object)[values.astype(np.int64)]


def _bounds(kind: Variable) -> tuple[float, float]:
    return (0, len(kind.options) - 1) if isinstance(kind, Choice) else (kind.low, kind.high)


def _describe(kind: Variable) -> dict[str, Any]:
    if isinstance(kind, Choice):
        return {"choices": list(kind.labels)}
    if isinstance(kind, Integer):
        return {"low": int(kind.low), "high": int(kind.high), "integer": True}
    flags = {"log": bool(kind.log), "periodic": bool(kind.periodic)}
    return {"low": float(kind.low), "high": float(kind.high), **flags}


def _parse(variables: Any) -> dict[str, Variable]:
    if isinstance(variables, Bits):
        variables = [Integer(0, 1)] * variables.n
    elif hasattr(variables, "lb") and hasattr(variables, "ub"):  # scipy.optimize.Bounds
        variables = np.column_stack(np.broadcast_arrays(variables.lb, variables.ub))
    if not isinstance(variables, Iterable) or isinstance(variables, str):
        raise InputError(
            "`variables` must be (low, high) pairs, a mapping of names to variables, or Bits(n), "
            f"not {variables!r}."
        )
    named = isinstance(variables, Mapping)
    entries = dict(variables) if named else {f"x{i}": each for i, each in enumerate(variables)}
    if not 1 <= len(entries) <= MAX_VARIABLES:
        raise InputError(f"Give from 1 to {MAX_VARIABLES:,} variables, not {len(entries):,}.")
    parsed = {name: _parse_one(name, entry) for name, entry in entries.items()}
    if not named and any(isinstance(kind, Choice) for kind in parsed.values()):
        raise InputError("A Choice needs a name: give `variables` as a mapping of names.")
    return parsed


def _parse_one(name: object, entry: object) -> Variable:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A variable's name must be text that is not empty, not {name!r}.")
    if isinstance(entry, Real | Integer | Choice):
        return entry
    if not isinstance(entry, Sequence | np.ndarray) or isinstance(entry, str) or len(entry) != 2:
        raise InputError(
            f"Variable {name!r} must be a (low, high) pair, Real, Integer or Choice, not "
            f"{entry!r}. For one variable write [(low, high)]."
        )
    try:
        return Real(entry[0], entry[1])
    except InputError as error:
        raise InputError(f"Variable {name!r}: {error}") from None
