"""What one run achieved, read from its log."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import moocore
import numpy as np
import pyarrow as pa

from islands.problems import Benchmark
from islands.problems.arrays import FloatArray, IntArray
from islands.problems.peaks import score_peaks
from islands.result import Result

Extent: TypeAlias = Callable[[int], FloatArray]
"""Maps a period to a front's best and worst value of each minimised objective; shape (2, m)."""

ROUGH_MOST_EXACT = 3
"""The most objectives for which a picture's fronts and volumes are exact, not from samples."""

_CHECKPOINTS = 48
_REFERENCE = 1.1


@dataclass(frozen=True)
class Record:
    """A run's `row` of the table `runs`, and its curve: the `values` at some `evaluations`."""

    row: dict[str, Any]
    evaluations: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    values: FloatArray = field(default_factory=lambda: np.empty(0))


def signs(result: Result) -> FloatArray:
    """What makes each objective one to minimise; shape (m,)."""
    return np.array([1.0 if sense == "min" else -1.0 for sense in result.objectives.values()])


def feasible_values(result: Result, table: pa.Table) -> FloatArray:
    """The rows' minimised objectives, infinite where failed or infeasible; shape (n, m)."""
    f = np.column_stack([table[name].to_numpy() for name in result.objectives]) * signs(result)
    usable = (table["violation"].to_numpy() == 0) & np.isfinite(f).all(axis=1)
    return np.where(usable[:, None], f, np.inf)


def joint_front(f: FloatArray, front: FloatArray | None) -> FloatArray:
    """The non-dominated rows among the finite ones of `f` (n, m) and an earlier `front`."""
    f = f[np.isfinite(f[:, 0])]
    f = f if front is None else np.vstack([front, f])
    if len(f) < 2:
        return f
    return np.asarray(moocore.filter_dominated(f) if f.shape[1] > 1 else f[[f.argmin()]])


def extent_of(f: FloatArray) -> FloatArray:
    """The corners of the front of some finite, minimised values (n, m); shape (2, m)."""
    front = joint_front(f, None) if len(f) else np.zeros((1, f.shape[1]))
    return np.array([front.min(axis=0), front.max(axis=0)])


def measure_best(result: Result, target: float | None) -> Record:
    """For one objective: the best value, as a mean over any periods, and the way to `target`."""
    sign = signs(result)[0]
    best = np.mean([f.min(initial=np.inf) for _, f in _answers(result)])
    row: dict[str, Any] = {"best": float(sign * best) if np.isfinite(best) else None}
    f = feasible_values(result, result.evaluations)
    if target is not None:
        reached = np.flatnonzero(f <= sign * target)
        row["success"] = bool(len(reached) or best <= sign * target)
        if row["success"]:  # without an evaluation, if a value in `x0` was good enough
            row["evaluations_to_target"] = int(reached[0]) + 1 if len(reached) else 0
    counts = _checkpoints(result)
    curve = np.array([kept.min(initial=np.inf) for _, kept in _leaders(result, f, counts)])
    return Record(row, counts, np.where(np.isfinite(curve), sign * curve, np.nan))


def measure_front(result: Result, extent: Extent) -> Record:
    """For several objectives: the hypervolume, as a mean over any periods."""
    final = np.mean([scaled_hypervolume(f, extent(period)) for period, f in _answers(result)])
    counts = _checkpoints(result)
    fronts = _leaders(result, feasible_values(result, result.evaluations), counts)
    curve = np.array([scaled_hypervolume(f, extent(period)) for period, f in fronts])
    return Record({"hypervolume": float(final)}, counts, curve)


def peak_ratio(result: Result, known: Benchmark, accuracy: float) -> float:
    """The share of the known global optima that are among the run's solutions."""
    rows = result.solutions.filter(result.solutions["feasible"])
    x = np.column_stack([rows[name].to_numpy() for name in result.variables])
    (objective,) = result.objectives
    return score_peaks(known, x, rows[objective].to_numpy(), accuracy).peak_ratio


def _periods(table: pa.Table) -> IntArray:
    moving = "period" in table.column_names
    return np.asarray(table["period"].to_numpy() if moving else np.zeros(len(table), np.int64))


def _answers(result: Result) -> Iterator[tuple[int, FloatArray]]:
    """Each period, with the values of its feasible solutions."""
    f, periods = feasible_values(result, result.solutions), _periods(result.solutions)
    for period in range(_periods(result.evaluations).max(initial=0) + 1):
        yield period, f[(periods == period) & np.isfinite(f[:, 0])]


def _checkpoints(result: Result) -> IntArray:
    """Counts of evaluations that suit a linear and a logarithmic axis, and depend on the budget."""
    steps = [space(1, result.budget, _CHECKPOINTS) for space in (np.linspace, np.geomspace)]
    return np.unique(np.rint(steps).astype(np.int64))


def _leaders(result: Result, f: FloatArray, counts: IntArray) -> Iterator[tuple[int, FloatArray]]:
    """After each count of evaluations: the period, and the best of its values `f` so far."""
    periods = _periods(result.evaluations)
    period, kept, start = 0, f[:0], 0
    for end in np.minimum(counts, len(f)):
        if end > start:
            if periods[end - 1] != period:
                period, kept = int(periods[end - 1]), f[:0]
            kept = joint_front(f[start:end][periods[start:end] == period], kept)
        start = end
        yield period, kept


def scaled_hypervolume(f: FloatArray, extent: FloatArray, *, rough: bool = False) -> float:
    """The volume that `f` dominates up to 1.1, with the `extent` (2, m) as the unit cube.

    It is estimated from samples if there are many objectives; `rough` is enough for a picture.
    """
    ideal, nadir = extent
    scaled = (f - ideal) / np.where(nadir > ideal, nadir - ideal, 1.0)
    scaled = scaled[(scaled < _REFERENCE).all(axis=1)]
    reference = np.full(f.shape[1], _REFERENCE)
    if not len(scaled):
        return 0.0
    most_exact, samples = (ROUGH_MOST_EXACT, 512) if rough else (4, 20_000)
    if f.shape[1] <= most_exact:
        return float(moocore.hypervolume(scaled, ref=reference))
    return float(moocore.hv_approx(scaled, ref=reference, nsamples=samples))
