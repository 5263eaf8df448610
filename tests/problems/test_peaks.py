import numpy as np
import pytest

from islands.problems import Benchmark
from islands.problems.errors import InputError
from islands.problems.peaks import score_peaks

THREE_PEAKS = Benchmark(np.sum, [(0, 9)], optimum=5.0, peaks=3, radius=1.0)


@pytest.mark.parametrize(
    ("x", "f", "found"),
    [
        ([], [], 0),
        ([0, 4], [5, 4.8], 1),
        ([0, 1], [5, 5], 1),
        ([0, 0.8, 1.6], [4.95, 5, 4.95], 1),
        ([0, 0.8, 1.6], [5, 4.95, 4.95], 2),
        ([0, 2, 4, 6], [5, 5, 5, 5], 3),
        ([0, 2], [np.nan, 5], 1),
    ],
)
def test_the_best_point_within_each_radius_counts(x, f, found):
    assert score_peaks(THREE_PEAKS, np.reshape(x, (-1, 1)), np.array(f), 0.1).found == found


def test_f1_is_the_harmonic_mean_of_recall_and_precision():
    score = score_peaks(THREE_PEAKS, np.arange(4.0)[:, None], np.array([5, 0, 5, 0]), 0.1)
    assert score.peak_ratio == pytest.approx(2 / 3)
    assert score.f1 == pytest.approx(2 / (3 / 2 + 4 / 2))


def test_a_problem_without_peaks_is_refused():
    with pytest.raises(InputError, match="radius"):
        score_peaks(Benchmark(np.sum, [(0, 1)]), np.zeros((1, 1)), np.zeros(1), 0.1)
