"""Trade the volume of a two-bar truss against the stress in it, within the limit of the material.

Two bars hang from a ceiling, 5 m apart, and meet at a joint that carries 100 kN. The joint is 4 m
across from the first support. We choose its depth and the bars' cross-sections. The problem is
the one in Deb's "Multi-Objective Optimization using Evolutionary Algorithms" (2001).
"""

import argparse
import math

import numpy as np

import islands

LOAD = 0.1  # MN
SPANS = (4.0, 1.0)  # m, from each support to the joint
ALLOWED_STRESS = 100.0  # MPa


def analyse(design):
    """The volume in litres, and the greater stress in MPa."""
    depth, volume, stress = design["depth"], 0.0, 0.0
    for span, area in zip(SPANS, (design["long_bar"], design["short_bar"]), strict=True):
        length = math.hypot(span, depth)
        force = LOAD * (1 - span / sum(SPANS)) * length / depth
        volume += area * length / 10
        stress = max(stress, force / (area * 1e-4))
    return {"volume": volume, "stress": stress}


def solve(workers=None, seed=1):
    section = islands.Real(1, 100, log=True)  # cm²
    return islands.minimize(
        analyse,
        {"long_bar": section, "short_bar": section, "depth": (1, 3)},
        objectives=["volume", "stress"],
        constraints={"stress": (None, ALLOWED_STRESS)},
        budget=1500,
        seed=seed,
        workers=workers,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, help="default: every CPU; 0 runs without Ray")
    front = solve(parser.parse_args().workers).solutions.sort_by("volume")
    print(f"{len(front)} designs are on the front; here are ten.\n")
    print("volume (l)  stress (MPa)  long bar (cm²)  short bar (cm²)  depth (m)")
    row = "{volume:10.2f}{stress:14.1f}{long_bar:16.1f}{short_bar:17.1f}{depth:11.2f}"
    for design in front.take(np.linspace(0, len(front) - 1, 10).astype(int)).to_pylist():
        print(row.format(**design))


if __name__ == "__main__":
    main()
