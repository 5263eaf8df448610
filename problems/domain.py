"""The unit cube in which every optimiser works."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.problems.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Domain:
    """The free variables as a search sees them: one coordinate in [0, 1] each.

    A discrete coordinate with k levels is cut into k equal cells, so a continuous optimiser can
    search it unchanged, and a discrete one converts with `symbols` and `centres`.

    Attributes:
        names: The user's name for each coordinate.
        levels: How many values each coordinate takes, or 0 if it is continuous; shape (d,).
        unordered: Which coordinates are categories, whose order means nothing; shape (d,).
        periodic: Which coordinates wrap around; shape (d,).
        zero: Where the user's origin lies, often outside the cube; shape (d,).
    """

    names: tuple[str, ...]
    levels: IntArray
    unordered: BoolArray
    periodic: BoolArray
    zero: FloatArray

    @classmethod
    def cube(cls, dimension: int, levels: int = 0) -> "Domain":
        """A domain of like coordinates, none of them periodic."""
        no = np.zeros(dimension, dtype=bool)
        names = tuple(f"x{i}" for i in range(dimension))
        return cls(names, np.full(dimension, levels), no, no, np.zeros(dimension))

    @property
    def dimension(self) -> int:
        return len(self.names)

    @cached_property
    def discrete(self) -> bool:
        """Whether no coordinate is continuous."""
        return bool(self.levels.all())

    @cached_property
    def wraps(self) -> bool:
        """Whether any coordinate is periodic."""
        return bool(self.periodic.any())

    @cached_property
    def cardinality(self) -> float:
        """How many distinct points there are; infinite unless the domain is discrete."""
        return math.prod(map(float, self.levels)) if self.discrete else math.inf

    def fold(self, x: FloatArray) -> FloatArray:
        """Bring points into the cube: wrap periodic coordinates, clip the rest; shape (..., d)."""
        clipped: FloatArray = np.minimum(np.maximum(x, 0.0), 1.0)
        return np.where(self.periodic, x % 1.0, clipped) if self.wraps else clipped

    def difference(self, a: FloatArray, b: FloatArray) -> FloatArray:
        """The shortest step from `b` to `a`, across the seam where that is shorter; broadcasts."""
        step = a - b
        return step - self.periodic * np.rint(step) if self.wraps else step

    def distance(self, a: FloatArray, b: FloatArray) -> FloatArray:
        """The length of `difference(a, b)`; shape (...,)."""
        step = self.difference(a, b)
        length: FloatArray = np.sqrt(np.einsum("...i,...i->...", step, step))
        return length

    def symbols(self, x: FloatArray) -> IntArray:
        """The cell, from 0, that each discrete coordinate falls in; shape (..., d)."""
        cells: IntArray = np.minimum((x * self.levels).astype(np.int64), self.levels - 1)
        return cells

    def centres(self, symbols: IntArray) -> FloatArray:
        """The points at the middle of these cells of a discrete domain; shape (..., d)."""
        return np.asarray((symbols + 0.5) / self.levels, dtype=np.float64)
