"""Fit a drug's absorption and elimination rates, and find that two answers fit equally well.

In the one-compartment model of an oral dose, swapping the two rates and rescaling the volume
gives the very same curve ("flip-flop" kinetics). A single fit returns one of the two and hides the
other, though they imply very different half-lives.
"""

import numpy as np

import islands

DOSE = 100.0  # mg
HOURS = np.array([0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24])


def concentration(absorption, elimination, volume):
    """Bateman's function at `HOURS`, in mg/L, for rates in 1/h and a volume in L."""
    slow, fast = sorted([absorption, elimination])
    gap = max(fast - slow, 1e-12)  # in this form equal rates are no special case
    return DOSE * absorption / volume * np.exp(-slow * HOURS) * -np.expm1(-gap * HOURS) / gap


# Simulated blood samples, with an assay error of 5%.
MEASURED = concentration(1.2, 0.2, 20.0) * np.random.default_rng(1).lognormal(0, 0.05, len(HOURS))


def misfit(parameters):
    return np.sum((concentration(**parameters) - MEASURED) ** 2)


def fit(workers=None):
    return islands.minimize(
        misfit,
        {
            "absorption": islands.Real(0.01, 10, log=True),
            "elimination": islands.Real(0.01, 10, log=True),
            "volume": islands.Real(1, 100, log=True),
        },
        method="niching",
        budget=5000,
        seed=1,
        workers=workers,
    )


def main(workers=None):
    result = fit(workers)
    print("absorption (1/h)  elimination (1/h)  volume (L)  half-life (h)    misfit")
    for row in result.solutions.filter(result.solutions["is_best"]).to_pylist():
        half_life = np.log(2) / row["elimination"]
        print(
            f"{row['absorption']:16.3f}{row['elimination']:19.3f}{row['volume']:12.2f}"
            f"{half_life:15.2f}{row['f']:10.5f}"
        )
    print(*result.notes, sep="\n")


if __name__ == "__main__":
    main()
