"""Random landscapes whose optima are all known, for judging methods that should find them all.

A landscape is the lower envelope of many bowls, in the manner of Gallagher and Yuan (2006).
"""

from dataclasses import dataclass

import numpy as np

from islands.problems.arrays import FloatArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import check_count

_HEIGHT = 1000.0  # of a bowl, at about the distance between two random points
_RIPPLES = 40.0  # radians of ripple over that distance


@dataclass(frozen=True, eq=False)
class _Bowls:
    """The envelope of k bowls, which are laid out in the unit cube.

    Attributes:
        low, span: The map from the cube to the user's variables; shape (D,).
        centres: Shape (k, D).
        shapes: The matrix that makes each bowl round and of unit width; shape (k, D, D).
        floors: The value at each centre; shape (k,).
        powers: 1 for a cone, 2 for a paraboloid; shape (k,).
        ripples: The relative height of each bowl's ripples, which hold local optima; shape (k,).
    """

    low: FloatArray
    span: FloatArray
    centres: FloatArray
    shapes: FloatArray
    floors: FloatArray
    powers: FloatArray
    ripples: FloatArray

    def __call__(self, x: FloatArray) -> FloatArray:
        offsets = ((x - self.low) / self.span)[:, None, :] - self.centres
        z = np.einsum("kij,nkj->nki", self.shapes, offsets)
        squared = np.einsum("nki,nki->nk", z, z)
        rough = np.flatnonzero(self.ripples)
        waves = np.sin(z[:, rough] * (_RIPPLES * np.sqrt(x.shape[1]) / 2))
        squared[:, rough] *= 1 + self.ripples[rough] * (waves**2).mean(axis=2)
        values: FloatArray = (self.floors + _HEIGHT * squared ** (self.powers / 2)).min(axis=1)
        return values


def landscape(dimension: int = 5, instance: int = 1, peaks: int = 20) -> Benchmark:
    """Equal optima in unequal, rotated basins, among twice as many decoys just above them.

    The bowls' volumes span three decades and their condition numbers reach 1,000; a quarter are
    rippled, and half are pointed. The variables' ranges span six decades, and some variables
    matter five times as much as others.
    """
    # Each bowl holds a full matrix, and each evaluation visits every bowl.
    check_count("dimension", dimension, 1, 100)
    check_count("instance", instance, 0)
    check_count("peaks", peaks, 1, 1000)
    rng = np.random.default_rng([dimension, instance, peaks])
    count = 3 * peaks
    span = 10 ** rng.uniform(-3, 3, dimension)
    low = span * rng.uniform(-1, 1, dimension)
    centres = rng.uniform(0.05, 0.95, (count, dimension))
    optimum = float(rng.integers(-100, 100))
    # Decoys are worse by more than the coarsest accuracy at which peaks are counted.
    gaps = np.concatenate([np.zeros(peaks), 0.2 * 10 ** rng.uniform(0, 1.5, count - peaks)])
    bowls = _Bowls(
        low,
        span,
        centres,
        _shapes(count, dimension, rng),
        floors=optimum + gaps,
        powers=np.where(rng.random(count) < 0.5, 2.0, rng.uniform(1, 2, count)),
        ripples=np.where(rng.random(count) < 0.25, rng.uniform(0.5, 2, count), 0.0),
    )
    location = low + span * centres[:peaks]
    apart = np.linalg.norm(location[:, None] - location, axis=2) + np.diag(np.full(peaks, np.inf))
    return Benchmark(
        bowls,
        list(zip(low.tolist(), (low + span).tolist(), strict=True)),
        budget=10_000 * dimension,
        optimum=optimum,
        location=location,
        peaks=peaks,
        radius=float(min(apart.min(), span.max())) / 2,
    )


def _shapes(count: int, dimension: int, rng: np.random.Generator) -> FloatArray:
    """Random rotations and stretches, after a stretch of the variables that all bowls share."""
    rotations = np.linalg.qr(rng.standard_normal((count, dimension, dimension)))[0]
    decades = rng.uniform(0, 1.5, (count, 1)) * rng.uniform(-0.5, 0.5, (count, dimension))
    stretches = 10 ** (decades - decades.mean(axis=1, keepdims=True))
    widths = 10 ** (rng.uniform(-1.5, 1.5, (count, 1)) / max(dimension, 2))
    sensitivity = 5 ** rng.uniform(-0.5, 0.5, dimension)
    scales = stretches / (widths * np.sqrt(dimension / 6))
    shapes: FloatArray = scales[:, :, None] * rotations * sensitivity
    return shapes


PROBLEMS = {"landscape": landscape}
