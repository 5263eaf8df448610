"""The kinds of variable that a user can declare."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from islands.problems.errors import InputError

MAX_VARIABLES = 10_000
# Values travel as floats, and a cell of the unit interval must stay wider than their spacing.
_MAX_INTEGER = 2**50


def _check_bounds(low: object, high: object) -> None:
    if not (isinstance(low, numbers.Real) and isinstance(high, numbers.Real)):
        raise InputError(f"bounds must be two numbers, not ({low!r}, {high!r}).")
    if not math.isfinite(float(high) - float(low)):
        raise InputError(
            f"bounds must be finite, not ({low}, {high}). Give the widest range that makes sense."
        )
    if float(low) > float(high):
        raise InputError(f"the bounds ({low}, {high}) are reversed. Write ({high}, {low}).")


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`; equal bounds hold it fixed.

    Attributes:
        log: Search the logarithm, for a positive variable that spans orders of magnitude.
        periodic: `low` and `high` are the same point, as for an angle.
    """

    low: float
    high: float
    log: bool = False
    periodic: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(
                f"a logarithmic variable needs a lower bound above 0, not {self.low}. "
                "Raise the bound or drop `log`."
            )


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        _check_bounds(self.low, self.high)
        if self.low != int(self.low) or self.high != int(self.high):
            raise InputError(f"an integer's bounds must be whole, not ({self.low}, {self.high}).")
        if max(abs(self.low), abs(self.high)) > _MAX_INTEGER:
            raise InputError("an integer's bounds must lie within ±2^50. Use a real variable.")


@dataclass(frozen=True, init=False)
class Choice:
    """One of several options, in no particular order. An option can be any object."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        # A set's order changes between processes, and with it the result of a seed.
        if isinstance(options, str | set | frozenset) or not isinstance(options, Iterable):
            raise InputError(f"a choice takes a list of options, not {options!r}.")
        plain = tuple(each.item() if isinstance(each, np.generic) else each for each in options)
        object.__setattr__(self, "options", plain)
        if not plain:
            raise InputError("a choice needs at least one option.")
        if len(set(self.labels)) < len(plain):
            raise InputError(f"the options {list(self.labels)} repeat. List each one once.")

    @property
    def labels(self) -> Sequence[bool | int | float | str]:
        """The options as a table's column holds them: as they are if of one kind, else as text."""
        kinds = {type(option) for option in self.options}
        if any(type(n) is int and abs(n) > _MAX_INTEGER for n in self.options):
            kinds.add(object)  # no numeric column would hold it exactly
        if kinds in ({bool}, {int}, {str}):
            return self.options
        if kinds <= {int, float}:
            return [float(option) for option in self.options]
        return [_label(option, index) for index, option in enumerate(self.options)]


def _label(option: object, index: int) -> str:
    text = str(getattr(option, "__name__", option))
    # A memory address would differ when the run is resumed, and all lambdas share one name.
    return f"option {index}" if " at 0x" in text or text == "<lambda>" else text


@dataclass(frozen=True)
class Bits:
    """A string of `n` bits, given in place of all the variables."""

    n: int

    def __post_init__(self) -> None:
        if not isinstance(self.n, int | np.integer) or not 1 <= self.n <= MAX_VARIABLES:
            raise InputError(f"Bits takes a count from 1 to {MAX_VARIABLES:,}, not {self.n!r}.")


Variable: TypeAlias = Real | Integer | Choice
