"""Find every way in which a six-joint robot arm can hold its tool at a given pose.

A local solver returns whichever configuration is nearest to its starting guess. A motion planner
needs them all, to choose one that clears the obstacles. Islands is given only the forward
kinematics, and is not told how many there are.
"""

import argparse
from pathlib import Path

import numpy as np

import islands

# Denavit-Hartenberg parameters of a UR5: offset (m), length (m) and twist (degrees) of each link.
LINKS = {
    "base": (0.089159, 0.0, 90),
    "shoulder": (0.0, -0.425, 0),
    "elbow": (0.0, -0.39225, 0),
    "wrist1": (0.10915, 0.0, 90),
    "wrist2": (0.09465, 0.0, -90),
    "wrist3": (0.0823, 0.0, 0),
}
# The tool's three axes and its position, as columns: ahead of the base, and pointing 37° down.
TARGET = np.array(
    [
        [0.0, -0.6, 0.8, 0.50],
        [-1.0, 0.0, 0.0, 0.10],
        [0.0, -0.8, -0.6, 0.42],
        [0.0, 0.0, 0.0, 1.0],
    ]
)


def frames(angles):
    """The frame of the floor and of each link, for n angles a joint; shape (7, n, 4, 4)."""
    chain = [np.tile(np.eye(4), (len(angles["base"]), 1, 1))]
    for joint, (offset, length, twist) in LINKS.items():
        turn = np.zeros_like(chain[0]) + np.eye(4)
        turn[:, 0, 0] = turn[:, 1, 1] = np.cos(np.radians(angles[joint]))
        turn[:, 1, 0] = np.sin(np.radians(angles[joint]))
        turn[:, 0, 1] = -turn[:, 1, 0]
        cos, sin = np.cos(np.radians(twist)), np.sin(np.radians(twist))
        link = [[1, 0, 0, length], [0, cos, -sin, 0], [0, sin, cos, offset], [0, 0, 0, 1]]
        chain.append(chain[-1] @ turn @ link)
    return np.array(chain)


def miss(angles):
    """The squared error of the tool's pose: at its tip, and 20 cm along each of its axes."""
    error = (frames(angles)[-1] - TARGET) * [0.2, 0.2, 0.2, 1]
    return (error**2).sum(axis=(1, 2))


def solve(workers=None, seed=1):
    """The joint angles, in degrees, of every configuration that reaches the target."""
    result = islands.minimize(
        miss,
        {joint: islands.Real(-180, 180, periodic=True) for joint in LINKS},
        method="niching",
        budget=20_000,
        vectorized=True,
        seed=seed,
        workers=workers,
    )
    exact = result.solutions.filter(result.solutions["f"].to_numpy() < 1e-10)
    order = np.lexsort([np.round(exact[joint]) for joint in ("elbow", "wrist2", "base")])
    return {joint: exact[joint].to_numpy()[order] for joint in LINKS}


def print_table(angles):
    print(f"{len(angles['base'])} configurations reach the pose (angles in degrees)\n")
    print("  " + "".join(f"{joint:>10}" for joint in LINKS) + "   miss (m)")
    for row, error in enumerate(np.sqrt(miss(angles))):
        cells = "".join(f"{angles[joint][row]:10.2f}" for joint in LINKS)
        print(f"{row + 1:2}{cells}{error:11.0e}")


def draw(angles, path):
    """Save a picture with a panel for each configuration."""
    from matplotlib.figure import Figure

    poses = frames(angles).swapaxes(0, 1)
    figure = Figure(figsize=(10, 4.2), dpi=120)
    figure.subplots_adjust(0, 0, 1, 1, wspace=0, hspace=0)
    for number, pose in enumerate(poses, start=1):
        panel = figure.add_subplot(2, (len(poses) + 1) // 2, number, aspect="equal")
        panel.set(xlim=(-0.27, 0.7), ylim=(-0.19, 0.62))
        panel.axis("off")
        panel.text(-0.2, 0.5, str(number), size=14, weight="bold", color="#64748b")
        draw_arm(panel, pose)
    figure.savefig(path)


def draw_arm(panel, pose):
    # Rows: to the right, up and toward the viewer, who looks from the side and a little above.
    camera = np.array([[0.906, 0.423, 0.0], [-0.145, 0.310, 0.940], [0.397, -0.852, 0.342]])

    def stroke(points, colour, width, depth):
        x, y, _ = camera @ np.transpose(points)
        panel.plot(x, y, color=colour, lw=width, zorder=depth, solid_capstyle="round")

    for step in np.linspace(0, 1, 7):
        stroke([(0.75 * step - 0.15, y, 0) for y in (-0.25, 0.3)], "#e2e8f0", 0.8, -3)
        stroke([(x, 0.55 * step - 0.25, 0) for x in (-0.15, 0.6)], "#e2e8f0", 0.8, -3)
    path = pose[:, :3, 3]
    stroke(path * [1, 1, 0], "#e2e8f0", 7, -2)
    colours = ["#334155", "#2563eb", "#38bdf8", "#f59e0b", "#f97316", "#334155"]
    for start, end, colour, width in zip(
        path[:-1], path[1:], colours, [15, 11, 9, 7, 7, 5], strict=True
    ):
        depth = camera[2] @ (start + end) / 2 if start.any() else -1  # the base stays behind
        stroke([start, end], "#0f172a", width + 2, depth)
        stroke([start, end], colour, width, depth)
        panel.plot(*camera[:2] @ start, "o", ms=width / 2, mfc="white", mec="#0f172a", zorder=depth)
    panel.plot(*camera[:2] @ TARGET[:3, 3], "o", ms=15, mfc="none", mec="#dc2626", mew=1.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--picture", type=Path, metavar="PATH", help="also draw the poses")
    parser.add_argument("--workers", type=int, help="default: every CPU; 0 runs without Ray")
    options = parser.parse_args()
    angles = solve(options.workers)
    print_table(angles)
    if options.picture:
        draw(angles, options.picture)


if __name__ == "__main__":
    main()
