"""Design the cheapest air tank that holds 750 cubic feet at 3,000 psi (Sandgren, 1990).

The tank is a cylinder with two hemispherical heads. Plate is sold in sixteenths of an inch, so two
of the four variables are whole numbers. The best known design costs $6,059.71.
"""

import argparse
import math

import islands

SIXTEENTH = 1 / 16
CAPACITY = 750 * 12**3  # cubic inches


def thin_walls(tank):
    """By how much each plate is too thin. It needs no analysis, so breaking it costs nothing."""
    return [
        0.0193 * tank["radius"] - SIXTEENTH * tank["shell"],
        0.00954 * tank["radius"] - SIXTEENTH * tank["head"],
    ]


def analyse(tank):
    """Stands for the expensive model: the cost of steel and welding, and the volume."""
    r, length = tank["radius"], tank["length"]
    shell, head = SIXTEENTH * tank["shell"], SIXTEENTH * tank["head"]
    welding = (3.1661 * length + 19.84 * r) * shell**2
    return {
        "cost": (0.6224 * shell * length + 1.7781 * head * r) * r + welding,
        "volume": math.pi * r**2 * length + 4 / 3 * math.pi * r**3,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, help="default: every CPU; 0 runs without Ray")
    plate, inches = islands.Integer(1, 99), (10, 200)
    result = islands.minimize(
        analyse,
        {"shell": plate, "head": plate, "radius": inches, "length": inches},
        objectives=["cost"],
        constraints=[thin_walls, {"volume": (CAPACITY, None)}],
        budget=3000,
        seed=1,
        workers=parser.parse_args().workers,
    )
    print("shell {shell}/16 in, heads {head}/16 in".format(**result.x))
    print("radius {radius:.2f} in, length {length:.2f} in".format(**result.x))
    print(f"cost ${result.fun:,.2f}")


if __name__ == "__main__":
    main()
