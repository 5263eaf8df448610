"""Problems on bit strings, all maximised: OneMax, deceptive traps and NK landscapes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from islands.problems.arrays import FloatArray, IntArray
from islands.problems.benchmark import Benchmark
from islands.problems.errors import InputError, check_count
from islands.problems.evaluation import evaluation
from islands.problems.variables import MAX_VARIABLES, Bits

_MOST_NEIGHBOURS = 8


@dataclass(frozen=True, eq=False)
class Traps:
    """A sum of blocks, each best at `optimum` and otherwise the better the farther from it.

    Attributes:
        blocks: The bits of each block; shape (m, k).
        optimum: The best string; shape (m·k,).
        noise: The standard deviation of the Gaussian noise that is added.
    """

    blocks: IntArray
    optimum: IntArray
    noise: float = 0.0

    def right(self, x: ArrayLike) -> IntArray:
        """How many bits of each block agree with the optimum; shape (..., m·k) to (..., m)."""
        return np.asarray((np.asarray(x) == self.optimum)[..., self.blocks].sum(axis=-1))

    def __call__(self, x: IntArray) -> FloatArray:
        k, right = self.blocks.shape[1], self.right(x)
        # Summed in whole k-ths, so that strings of equal merit tie exactly.
        value: FloatArray = np.where(right == k, k, k - 1 - right).sum(axis=-1) / k
        if not self.noise:
            return value
        from scipy.special import ndtri

        return np.asarray(value + self.noise * ndtri(evaluation().seed / 2**31))


@dataclass(frozen=True, eq=False)
class Landscape:
    """The mean of n random terms, each of which depends on k + 1 bits.

    Attributes:
        reads: The bits of each term, most significant first; shape (n, k + 1).
        tables: Each term's value for each pattern of those; shape (n, 2ᵏ⁺¹).
    """

    reads: IntArray
    tables: IntArray

    def __call__(self, x: IntArray) -> FloatArray:
        n, width = self.reads.shape
        patterns = np.asarray(x)[..., self.reads] @ (1 << np.arange(width)[::-1])
        return self.value(self.tables[np.arange(n), patterns].sum(axis=-1))

    def value(self, total: IntArray) -> FloatArray:
        """The value for a sum of terms, which are whole so that no order of summing matters."""
        return np.asarray(total / (len(self.reads) * 2**32))

    def ring_optimum(self) -> float:
        """The best value by dynamic programming, if each term shares k bits with the next."""
        states = self.tables.shape[1] // 2
        # best[first, last]: the most that the terms so far give between two runs of k bits.
        best = np.where(np.eye(states, dtype=bool), 0, -(2**62))
        for table in self.tables:
            best = (np.repeat(best, 2, axis=1) + table).reshape(states, 2, states).max(axis=1)
        return float(self.value(best.diagonal().max()))


def onemax(bits: int = 100, noise: float = 0.0) -> Benchmark:
    """OneMax: the number of ones, with optional Gaussian noise."""
    check_count("bits", bits, 1, MAX_VARIABLES)
    return _traps(np.arange(bits)[:, None], np.ones(bits, dtype=np.int64), noise, 50 * bits)


def trap(blocks: int = 10, k: int = 5, noise: float = 0.0, instance: int = 1) -> Benchmark:
    """Deceptive traps of k bits, scattered and with a random optimum unless `instance` is 0."""
    check_count("blocks", blocks, 1)
    check_count("k", k, 2)
    check_count("instance", instance, 0)
    bits, rng = Bits(blocks * k).n, np.random.default_rng(instance)
    order = rng.permutation(bits) if instance else np.arange(bits)
    optimum = rng.integers(2, size=bits) if instance else np.ones(bits, dtype=np.int64)
    return _traps(order.reshape(blocks, k), optimum, noise, 3000 * bits)


def nk(bits: int = 50, k: int = 4, ring: bool = True, instance: int = 1) -> Benchmark:
    """Kauffman's NK landscape: neighbours on a shuffled ring (optimum known), or at random."""
    check_count("bits", bits, 1, MAX_VARIABLES)
    check_count("k", k, 0, min(bits - 1, _MOST_NEIGHBOURS))
    check_count("instance", instance, 0)
    rng = np.random.default_rng(instance)
    if ring:
        steps = np.arange(k + 1)
    else:
        steps = np.array([[0, *(1 + rng.choice(bits - 1, k, replace=False))] for _ in range(bits)])
    reads = rng.permutation(bits)[(np.arange(bits)[:, None] + steps) % bits]
    fun = Landscape(reads, rng.integers(2**32, size=(bits, 2 ** (k + 1))))
    optimum = fun.ring_optimum() if ring else None
    return Benchmark(fun, Bits(bits), {"f": "max"}, budget=1000 * bits, optimum=optimum)


def _traps(blocks: IntArray, optimum: IntArray, noise: float, budget: int) -> Benchmark:
    if not isinstance(noise, int | float) or not 0 <= noise < np.inf:
        raise InputError(f"`noise` must be a standard deviation of 0 or more, not {noise!r}.")
    return Benchmark(
        Traps(blocks, optimum, noise),
        Bits(len(optimum)),
        {"f": "max"},
        noise=noise or None,
        budget=budget,
        optimum=float(len(blocks)),
        location=optimum[None].astype(float),
    )


PROBLEMS = {"onemax": onemax, "trap": trap, "nk": nk}
