"""A cheap stand-in for the objectives and constraints, to try offspring on before they are paid."""

import numpy as np

from islands.algorithms.pareto.front import normalised
from islands.problems.arrays import FloatArray
from islands.problems.evaluated import NO_ROW, Evaluated

_TREND = 1e3  # how much freer the linear trend is than the radial part
_SMOOTHING = 1e-7  # which lets points coincide


class Surrogate:
    """Cubic radial basis functions over a trend of one parabola for each variable.

    It interpolates each objective and margin through the `known` points at which that is finite,
    and failure as one more constraint. Its objectives are scaled to the range of the known ones.
    """

    def __init__(self, known: Evaluated) -> None:
        self._objectives = known.f.shape[1]
        self._centre = known.x.mean(axis=0)
        offsets = known.x - self._centre
        self._radius = float(np.sqrt((offsets**2).sum(axis=1).mean())) or 1.0
        self._nodes = offsets / self._radius

        values = np.column_stack([known.f, known.margins, known.failed - 0.5])
        finite = np.isfinite(values)
        sound = finite[:, 0]
        if sound.any():
            values[sound, : self._objectives] = normalised(known.f[sound])
        values[~finite] = 0.0
        largest = np.abs(values).max(axis=0)
        values /= np.where(largest > 0, largest, 1.0)

        kernel = self._kernel(self._nodes) + _SMOOTHING * np.eye(len(known))
        self._weights = np.zeros_like(values)
        for rows in {mask.tobytes(): mask for mask in finite.T}.values():
            block = np.ix_(rows, (finite == rows[:, None]).all(axis=0))
            self._weights[block] = np.linalg.solve(kernel[rows][:, rows], values[block])

    def __call__(self, x: FloatArray) -> Evaluated:
        """The points `x` (n, d) with their predicted values."""
        values = self._kernel((x - self._centre) / self._radius) @ self._weights
        f, margins = values[:, : self._objectives], values[:, self._objectives :]
        violation = np.maximum(margins, 0.0).sum(axis=1)
        return Evaluated(x, f, violation, margins, np.full(len(x), NO_ROW))

    def _kernel(self, z: FloatArray) -> FloatArray:
        dots, squares, node_squares = z @ self._nodes.T, z * z, self._nodes**2
        r2 = np.abs(squares.sum(axis=1)[:, None] + node_squares.sum(axis=1) - 2 * dots)
        parabolas = 10 * z.shape[1] * squares @ node_squares.T
        return np.asarray(r2 * np.sqrt(r2) + _TREND * (1 + dots) + parabolas)
