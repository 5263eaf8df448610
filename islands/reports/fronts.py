"""Charts of a trade-off front, and of how it moved."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.figure import FigureBase

from islands.problems.arrays import FloatArray
from islands.reports.chart import (
    BLUE,
    GREY,
    Chart,
    Ranking,
    counting,
    dots,
    label,
    time_colours,
)
from islands.reports.points import parallel_axes, strands
from islands.reports.record import Record, Scale, sampled, some
from islands.studies.measures import ROUGH_MOST_EXACT, joint_front, scaled_hypervolume

_CHECKPOINTS = 40
_SNAPSHOTS = 12
_MOST_POINTS = 400  # of one front in a picture
_SAMPLE = 10_000
_MOST_OBJECTIVES = 40

_Stages = dict[int, FloatArray]
"""The minimised front in each period, or after each of some counts of evaluations."""


def front_charts(record: Record) -> Iterator[Chart]:
    m = len(record.objectives)
    if m == 1 or not len(record.solutions):
        return
    stages = _by_period(record) if record.moving else _by_evaluations(record)
    last = " of the last period" if record.moving else ""
    if m == 2 and not record.moving:
        caption = "No other evaluation is better in both objectives than a blue one."
        yield Chart(
            "The front", caption + sampled(record.feasible.sum()), partial(_plane, record), 4.2
        )
    elif m == 3:
        caption = f"The front{last}, from two sides."
        yield Chart("The front", caption, partial(_space, record, stages[max(stages)]), 4.2)
    elif m > 3:
        caption = f"Each line is a point of the front{last}. Crossing lines show a trade-off."
        yield Chart("The front", caption, partial(_lines, record, stages[max(stages)]), 3.8)
    if m <= 3:
        caption = (
            "The front of each period." if record.moving else "The front as evaluations were spent."
        )
        yield Chart(
            "How the front moved", caption, partial(_motion, record, stages), 4.2 if m == 2 else 3.0
        )
    caption = (
        "The volume that the front dominates up to 1.1, with each objective scaled from 0 at its "
        "best among the solutions to 1 at its worst."
    )
    if m > ROUGH_MOST_EXACT:
        caption += " It is estimated from samples."
    yield Chart("Progress", caption, partial(_volumes, record, stages), 2.8)


def _by_period(record: Record) -> _Stages:
    f, periods = record.values(record.solutions) * record.signs, record.periods(record.solutions)
    return {int(period): f[periods == period] for period in np.unique(periods)}


def _by_evaluations(record: Record) -> _Stages:
    n = len(record.f)
    rows = some(record.feasible, n if len(record.signs) <= ROUGH_MOST_EXACT else _SAMPLE)
    # Early fronts differ most, so the checkpoints crowd there.
    ends = np.unique(np.ceil(n * np.linspace(0, 1, _CHECKPOINTS + 1)[1:] ** 2).astype(int))
    stages, front = {}, record.f[:0]
    for end, batch in zip(ends.tolist(), np.split(rows, np.searchsorted(rows, ends)), strict=False):
        if len(front := joint_front(record.f[batch], front)):
            stages[end] = front
    return stages or {n: record.values(record.solutions) * record.signs}


def _thinned(front: FloatArray, most: int = _MOST_POINTS) -> FloatArray:
    return front[some(np.ones(len(front), dtype=bool), most)]


def _plane(record: Record, figure: FigureBase) -> None:
    axes, front = figure.subplots(), record.values(record.solutions)
    dots(axes, *front.T, color=BLUE, zorder=2)
    if len(front) > 1:
        axes.margins(0.12)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    dots(axes, *(record.f[some(record.feasible)] * record.signs).T, color=GREY, zorder=1)
    axes.set(xlabel=record.objective_label(0), ylabel=record.objective_label(1))


def _space(record: Record, front: FloatArray, figure: FigureBase) -> None:
    front = _thinned(front, 1000)
    colours = Ranking(front[:, 2], record.signs[2]).colours(front[:, 2])
    names = {
        f"{side}label": label(name) for side, name in zip("xyz", record.objectives, strict=True)
    }
    for axes, turn in zip(
        figure.subplots(1, 2, subplot_kw={"projection": "3d"}), (40, -50), strict=True
    ):
        axes.scatter(*(front * record.signs).T, c=colours, s=9, linewidths=0, depthshade=False)
        axes.view_init(22, turn)
        axes.set(**names)
        axes.set_box_aspect(None, zoom=0.85)
        axes.locator_params(nbins=4)


def _lines(record: Record, front: FloatArray, figure: FigureBase) -> None:
    axes, values = figure.subplots(), (front * record.signs)[:, :_MOST_OBJECTIVES]
    ends = zip(
        record.result.objectives.items(), values.min(axis=0), values.max(axis=0), strict=False
    )
    scales = [Scale(f"{name} ({sense})", low, high) for (name, sense), low, high in ends]
    parallel_axes(axes, scales)
    values = np.random.default_rng(0).permutation(_thinned(values))
    ranking = Ranking(values[:, 0] * record.signs[0], record.signs[0])
    heights = np.column_stack([s.unit(column) for s, column in zip(scales, values.T, strict=True)])
    colours = ranking.colours(values[:, 0] * record.signs[0])
    axes.add_collection(strands(heights, color=colours, linewidth=0.8, alpha=0.6))


def _motion(record: Record, stages: _Stages, figure: FigureBase) -> None:
    pairs = list(combinations(range(len(record.signs)), 2))
    panels = figure.subplots(1, len(pairs), squeeze=False)[0]
    times = np.array(list(stages))
    times = times[np.unique(np.linspace(0, len(times) - 1, _SNAPSHOTS).round().astype(int))]
    fronts = [_thinned(stages[time]) * record.signs for time in times]
    points, times = np.concatenate(fronts), np.repeat(times, [*map(len, fronts)])
    colours = time_colours(figure, panels, times, "period" if record.moving else "evaluations")
    for axes, (a, b) in zip(panels, pairs, strict=True):
        dots(axes, points[:, a], points[:, b], c=colours, s=12 if len(pairs) == 1 else 5)
        axes.set(xlabel=record.objective_label(a), ylabel=record.objective_label(b))


def _volumes(record: Record, stages: _Stages, figure: FigureBase) -> None:
    axes, f = figure.subplots(), record.values(record.solutions) * record.signs
    extent = np.array([f.min(axis=0), f.max(axis=0)])
    volumes = [scaled_hypervolume(front, extent, rough=True) for front in stages.values()]
    axes.plot(list(stages), volumes, ".-" if len(stages) <= 100 else "-", color=BLUE)
    axes.set_ylabel("hypervolume")
    counting(axes, "x", "period" if record.moving else "evaluations")
    axes.grid(axis="y")
