"""Peak ratio and F1 of any method on the CEC 2013 niching suite, beside published results."""

import argparse
import sys

import numpy as np

import islands
from benchmarks.common import parallel_map, table
from islands.problems import builtin
from islands.problems.peaks import ACCURACIES, score_peaks

# Peak ratios on problems 1 to 20: Pereira (2015) at an accuracy of 1e-5, and the entries to the
# competitions of 2019 and 2020 over all five accuracies.
PUBLISHED = {
    "NMESIS at 1e-5": "1 1 1 1 1 .852 .813 .195 .375 1 1 1 .963 1 .963 .667 .782 .667 .667 .495",
    "HillVallEA19": "1 1 1 1 1 1 1 .975 .972 1 1 1 1 .923 .750 .723 .750 .667 .593 .480",
    "RS-CMSA-ESII": "1 1 1 1 1 1 .999 .996 .989 1 1 1 .997 .853 .750 .830 .750 .667 .718 .613",
}


def measure(number: int, method: str, seed: int, width: int | None) -> list[float]:
    """One run's peak ratio at each accuracy, their mean, and the mean F1."""
    problem = builtin(f"cec2013:{number}")
    result = islands.minimize(
        **problem.arguments(), method=method, seed=seed, width=width, workers=0, progress=False
    )
    solutions = result.solutions
    x = np.column_stack([solutions[f"x{i}"] for i in range(len(problem.variables))])
    f, best = solutions["f"].to_numpy(), solutions["is_best"].to_numpy(zero_copy_only=False)
    ratios = [score_peaks(problem, x, f, accuracy).peak_ratio for accuracy in ACCURACIES]
    # `solutions` lists local optima too. The ones that it puts forward as global are `is_best`.
    f1 = np.mean([score_peaks(problem, x[best], f[best], accuracy).f1 for accuracy in ACCURACIES])
    scores = [*ratios, float(np.mean(ratios)), float(f1)]
    print(f"problem {number}, seed {seed}:", *(f"{s:.3f}" for s in scores), file=sys.stderr)
    return scores


def numbers(text: str) -> list[int]:
    """The numbers that text such as "1-5,8" stands for."""
    spans = [part.split("-") for part in text.split(",")]
    return [n for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="niching")
    parser.add_argument("--seeds", type=numbers, default="1-5", help="such as 1-5 (the default)")
    parser.add_argument("--problems", type=numbers, default="1-20", help="such as 6-9,20")
    parser.add_argument("--width", type=int)
    options = parser.parse_args()
    problems, seeds = options.problems, options.seeds

    cases = [(k, options.method, seed, options.width) for seed in seeds for k in problems]
    scores = np.reshape(parallel_map(measure, cases), (len(seeds), len(problems), -1))
    published = np.array([column.split() for column in PUBLISHED.values()], dtype=float).T
    cells = np.hstack([scores.mean(axis=0), published[np.array(problems) - 1]])
    rows = [*zip(problems, cells, strict=True), ("mean", cells.mean(axis=0))]
    if len(seeds) > 1:
        rows.append(("standard error", scores.mean(axis=1).std(axis=0, ddof=1) / len(seeds) ** 0.5))
    accuracies = [f"1e{np.log10(accuracy):.0f}" for accuracy in ACCURACIES]
    table(
        ["problem", *accuracies, "peak ratio", "F1", *PUBLISHED],
        [[label, *(f"{value:.3f}" for value in values)] for label, values in rows],
    )


if __name__ == "__main__":
    main()
