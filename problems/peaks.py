"""Scoring a set of reported optima by the rules of the CEC 2013 niching competition."""

from dataclasses import dataclass

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import InputError

ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


@dataclass(frozen=True)
class PeakScore:
    """How many of a problem's `peaks` global optima were `found` among the points `reported`."""

    found: int
    peaks: int
    reported: int

    @property
    def peak_ratio(self) -> float:
        """The share of the global optima that were found."""
        return self.found / self.peaks

    @property
    def f1(self) -> float:
        """The harmonic mean of the peak ratio and the share of reported points that count."""
        return 2 * self.found / (self.peaks + self.reported)


def score_peaks(problem: Benchmark, x: FloatArray, f: FloatArray, accuracy: float) -> PeakScore:
    """Count the global optima among points `x` (n, D) with values `f` (n,), in the user's terms.

    A point counts if its value is within `accuracy` of the optimum, and no better point that
    counts lies within the problem's radius.
    """
    if problem.peaks is None or problem.radius is None or problem.optimum is None:
        raise InputError("Peaks can be counted only on a problem with peaks, radius and optimum.")
    gap = np.abs(f - problem.optimum)
    candidates = x[np.argsort(gap, kind="stable")[: np.count_nonzero(gap <= accuracy)]]
    found = 0
    while len(candidates) and found < problem.peaks:
        found += 1
        candidates = candidates[np.linalg.norm(candidates - candidates[0], axis=1) > problem.radius]
    return PeakScore(found, problem.peaks, len(f))
