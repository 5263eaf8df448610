"""Classic constrained designs from mechanical engineering.

Each returns its cost and its constraints as named outputs, as a simulation would, so that an
infeasible design costs an evaluation too. A constraint is met at ≤ 0.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.variables import Integer, Real, Variable

_Columns = Mapping[str, FloatArray]
_SIXTEENTH = 0.0625  # steel plate is rolled in sixteenths of an inch


def _beam(design: _Columns) -> _Columns:
    weld, seam, height, width = (design[name] for name in ("weld", "seam", "height", "width"))
    load, overhang, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    throat = math.sqrt(2) * weld * seam
    arm = (weld + height) / 2
    radius = np.hypot(seam / 2, arm)
    direct = load / throat
    torsion = load * (overhang + seam / 2) * radius / (2 * throat * (seam**2 / 12 + arm**2))
    shear = np.sqrt(direct**2 + direct * torsion * seam / radius + torsion**2)
    critical = 4.013 * young * height * width**3 / (6 * overhang**2)
    critical *= 1 - height / (2 * overhang) * math.sqrt(young / (4 * rigidity))
    bar = 0.04811 * height * width * (overhang + seam)
    return {
        "cost": 1.10471 * weld**2 * seam + bar,
        "shear": shear - 13_600,
        "bending": 6 * load * overhang / (width * height**2) - 30_000,
        "deflection": 4 * load * overhang**3 / (young * height**3 * width) - 0.25,
        "buckling": load - critical,
        "overlap": weld - width,
        "material": 0.10471 * weld**2 + bar - 5,
    }


def _vessel(design: _Columns) -> _Columns:
    shell, head = _SIXTEENTH * design["shell"], _SIXTEENTH * design["head"]
    radius, length = design["radius"], design["length"]
    steel = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return {
        "cost": steel + shell**2 * (3.1661 * length + 19.84 * radius),
        "shell_stress": 0.0193 * radius - shell,
        "head_stress": 0.00954 * radius - head,
        "volume": 1_296_000 - math.pi * radius**2 * (length + 4 / 3 * radius),
    }


def _spring(design: _Columns) -> _Columns:
    wire, coil, turns = design["wire"], design["coil"], design["turns"]
    with np.errstate(divide="ignore"):
        twist = (4 * coil**2 - wire * coil) / (12_566 * wire**3 * (coil - wire))
    return {
        "cost": (turns + 2) * coil * wire**2,
        "deflection": 1 - coil**3 * turns / (71_785 * wire**4),
        "shear": twist + 1 / (5108 * wire**2) - 1,
        "surge": 1 - 140.45 * wire / (coil**2 * turns),
        "diameter": (wire + coil) / 1.5 - 1,
    }


def _design(
    model: Callable[[_Columns], _Columns],
    variables: Mapping[str, Variable],
    optimum: float,
    location: Sequence[float],
) -> Benchmark:
    best = np.array([location], dtype=float)
    limited = model(dict(zip(variables, best.T, strict=True)))
    limits = {name: (None, 0.0) for name in limited if name != "cost"}
    return Benchmark(
        model, variables, ["cost"], limits, budget=5000, optimum=optimum, location=best
    )


def welded_beam() -> Benchmark:
    """The cheapest bar welded to a wall that bears its load, as Coello (2000) poses it."""
    variables = {
        "weld": Real(0.125, 2),
        "seam": Real(0.1, 10),
        "height": Real(0.1, 10),
        "width": Real(0.1, 2),
    }
    return _design(_beam, variables, 1.7248523, [0.20572964, 3.47048867, 9.03662391, 0.20572964])


def pressure_vessel() -> Benchmark:
    """The cheapest air tank, with plates in whole sixteenths of an inch (Sandgren 1990)."""
    variables: dict[str, Variable] = {
        "shell": Integer(1, 99),
        "head": Integer(1, 99),
        "radius": Real(10, 200),
        "length": Real(10, 200),
    }
    return _design(_vessel, variables, 6059.714335, [13, 7, 42.09844559, 176.63659592])


def spring() -> Benchmark:
    """The lightest coil spring within limits on deflection, shear and surge (Arora 1989)."""
    variables = {"wire": Real(0.05, 2), "coil": Real(0.25, 1.3), "turns": Real(2, 15)}
    return _design(_spring, variables, 0.01266523, [0.05168906, 0.35671774, 11.28896575])


PROBLEMS = {"welded-beam": welded_beam, "pressure-vessel": pressure_vessel, "spring": spring}
