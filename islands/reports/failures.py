"""Failed evaluations, by cause and by place."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from islands.problems.arrays import BoolArray, FloatArray
from islands.reports.chart import GREY, RED, Chart, counting, dots, label, legend
from islands.reports.record import MOST_DOTS, Record, Scale, some

_MOST_READ = 5000
_MOST_CAUSES = 6
_MOST_VARIABLES = 200
_BINS = 10
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\w.]*([-+]\d+)?")


def failure_charts(record: Record) -> Iterator[Chart]:
    if not (failed := int(record.failed.sum())):
        return
    caption = (
        f"{failed:,} of {len(record.table):,} evaluations failed. "
        "Messages that differ only in their numbers count as one cause."
    )
    if failed > _MOST_READ:
        caption += f" Counts are estimated from {_MOST_READ:,} of them."
    found = causes(record)
    yield Chart("Failures by cause", caption, partial(_causes, found), 0.9 + 0.42 * len(found))
    if record.scales and failed < len(record.table):
        caption = "Along the variables that best tell failures from successes."
        if max(failed, len(record.table) - failed) > MOST_DOTS // 2:
            caption += f" Up to {MOST_DOTS // 2:,} of each are drawn."
        yield Chart("Failures by place", caption, partial(_places, record), 3.4)


def causes(record: Record) -> list[tuple[str, int]]:
    """The commonest causes, each as its status and one of its messages, with their counts."""
    rows = record.table.select(["status", "error"]).take(some(record.failed, _MOST_READ))
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for status, error in zip(*rows.to_pydict().values(), strict=True):
        text = f"{status}: {error.splitlines()[0]}" if error else status
        counts[kind := _NUMBER.sub("#", text)] += 1
        examples.setdefault(kind, text)
    ranked = [(examples[kind], number) for kind, number in counts.most_common()]
    if len(ranked) > _MOST_CAUSES:
        rest = ranked[_MOST_CAUSES - 1 :]
        ranked[_MOST_CAUSES - 1 :] = [(f"{len(rest):,} other causes", sum(n for _, n in rest))]
    weight = record.failed.sum() / len(rows)
    return [(text, round(weight * number)) for text, number in ranked]


def _causes(found: list[tuple[str, int]], figure: FigureBase) -> None:
    axes = figure.subplots()
    bars = axes.barh(range(len(found)), [number for _, number in found], 0.3, color=RED)
    axes.bar_label(bars, fmt="{:,.0f}", padding=4)
    for place, (text, _) in enumerate(found):
        axes.annotate(
            label(text, 110),
            (0, place - 0.2),
            (4, 0),
            textcoords="offset points",
            va="bottom",
            annotation_clip=False,
        )
    axes.set(yticks=[], ylim=(len(found) - 0.6, -0.7))
    axes.margins(x=0.08)
    counting(axes, "x", "evaluations")


def telling_scales(record: Record) -> list[Scale]:
    """The variable that explains failure best, and the one that best explains what that leaves."""
    scales, masks = record.scales[:_MOST_VARIABLES], (record.failed, ~record.failed)
    rows = np.concatenate([some(mask, MOST_DOTS // 2) for mask in masks])
    points, failed = record.points(rows, scales), record.failed[rows]
    bins = {scale: np.digitize(scale.values(points), _edges(scale)[1:-1]) for scale in scales}
    left = failed - failed.mean()
    chosen: list[Scale] = []
    while bins and len(chosen) < 2:
        fits = {
            scale: (np.bincount(cell, left) / np.maximum(np.bincount(cell), 1))[cell]
            for scale, cell in bins.items()
        }
        chosen.append(best := max(fits, key=lambda scale: float(np.var(fits[scale]))))
        left = left - fits[best]
        del bins[best]
    return chosen


def _edges(scale: Scale) -> FloatArray:
    if scale.whole:
        bins = int(min(scale.high - scale.low + 1, 4 * _BINS))
        return np.linspace(scale.low - 0.5, scale.high + 0.5, bins + 1)
    return np.asarray(
        (np.geomspace if scale.log else np.linspace)(scale.low, scale.high, _BINS + 1)
    )


def _binned(scale: Scale, values: FloatArray) -> FloatArray:
    return np.histogram(values, _edges(scale))[0].astype(float)


def _places(record: Record, figure: FigureBase) -> None:
    scales = telling_scales(record)
    rate, *maps = figure.subplots(1, len(scales), squeeze=False)[0]
    _rate(rate, scales[0], scales[0].values(record.table), record.failed)
    for axes in maps:
        for mask, colour, name in (
            (~record.failed, GREY, "succeeded"),
            (record.failed, RED, "failed"),
        ):
            points = record.points(some(mask, MOST_DOTS // 2), scales)
            dots(axes, *(scale.spread(points) for scale in scales), color=colour, label=name, s=9)
        scales[0].mark(axes, "x")
        scales[1].mark(axes, "y")
        legend(figure, axes)


def _rate(axes: Axes, scale: Scale, values: FloatArray, failed: BoolArray) -> None:
    share = _binned(scale, values[failed]) / np.maximum(_binned(scale, values), 1)
    axes.stairs(100 * share, _edges(scale), fill=True, color=RED, alpha=0.85)
    axes.set(ylabel="failed, % of evaluations", ylim=(0, None))
    scale.mark(axes, "x")
    axes.grid(axis="y")
