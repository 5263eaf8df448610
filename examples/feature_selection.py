"""Choose the features of a linear regression.

Of 40 candidate features, nine matter. Six of those come in pairs, like two readings of which only
the difference counts: either one alone explains nothing, so adding features one at a time misses
them. The objective is the Bayesian information criterion of the fit.
"""

import argparse

import numpy as np

import islands

SAMPLES, FEATURES = 300, 40
SINGLES = [3, 17, 31]
PAIRS = [(0, 22), (8, 35), (13, 27)]


def make_data():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(SAMPLES, FEATURES))
    response = features[:, SINGLES].sum(axis=1) + 0.5 * rng.normal(size=SAMPLES)
    for first, second in PAIRS:
        difference = rng.normal(size=SAMPLES)
        features[:, second] = features[:, first] + 0.03 * difference
        response += difference
    return features, response


def information_criterion(chosen, features, response):
    design = np.column_stack([np.ones(len(response)), features[:, chosen == 1]])
    residuals = response - design @ np.linalg.lstsq(design, response)[0]
    n, parameters = design.shape
    return n * np.log(np.mean(residuals**2)) + parameters * np.log(n)


def forward_selection(features, response):
    """The textbook method: add the best feature for as long as one helps."""
    chosen = np.zeros(FEATURES, dtype=int)
    while True:
        trials = [chosen, *np.maximum(chosen, np.eye(FEATURES, dtype=int))]
        best = min(trials, key=lambda trial: information_criterion(trial, features, response))
        if best is chosen:
            return chosen
        chosen = best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, help="default: every CPU; 0 runs without Ray")
    data = make_data()
    result = islands.minimize(
        information_criterion,
        islands.Bits(FEATURES),
        args=data,
        budget=3000,
        seed=1,
        workers=parser.parse_args().workers,
    )
    truth = np.isin(np.arange(FEATURES), [*SINGLES, *np.ravel(PAIRS)]).astype(int)
    answers = {"truth": truth, "forward selection": forward_selection(*data), "Islands": result.x}
    for name, chosen in answers.items():
        score = information_criterion(chosen, *data)
        print(f"{name:<18} BIC {score:7.1f}  features {np.flatnonzero(chosen).tolist()}")


if __name__ == "__main__":
    main()
