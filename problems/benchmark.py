"""Built-in problems: what is known about one, and how to find it by name."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from islands.problems import suites
from islands.problems.arrays import FloatArray
from islands.problems.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A problem together with its known answer, which no method is told.

    The fields up to `budget` are the arguments of `islands.minimize` with the same names.

    Attributes:
        budget: The customary budget.
        optimum: The best value, in the user's sign.
        location: The global optima, where known; shape (n, D).
        peaks: How many global optima there are, for a niching problem.
        radius: The distance within which two points count as one optimum.
        front: Maps a period (0 if the problem is still) to points of the true front; shape (n, m).
    """

    fun: Callable[..., Any]
    variables: Any
    objectives: Any = 1
    constraints: Any = None
    vectorized: bool = True
    noise: float | None = None
    change_every: int | None = None
    budget: int = 10_000
    optimum: float | None = None
    location: FloatArray | None = None
    peaks: int | None = None
    radius: float | None = None
    front: Callable[[int], FloatArray] | None = None

    def arguments(self, **overrides: Any) -> dict[str, Any]:
        """Keywords for `islands.minimize`, which also maximises where `objectives` says so."""
        problem = ("fun", "variables", "objectives", "constraints", "vectorized", "noise")
        given = {name: getattr(self, name) for name in (*problem, "change_every", "budget")}
        return given | overrides


@cache
def catalogue() -> dict[str, Callable[..., Benchmark]]:
    """The function that makes each built-in problem, by name."""
    makers: dict[str, Callable[..., Benchmark]] = {}
    for module in pkgutil.iter_modules(suites.__path__, f"{suites.__name__}."):
        makers |= getattr(importlib.import_module(module.name), "PROBLEMS", {})
    return makers


def builtin(name: str) -> Benchmark:
    """A built-in problem such as "zdt1", "cec2013:4" or "bbob:8:dimension=10".

    What follows a colon is passed to the problem's maker, by position or as `keyword=value`.
    """
    family, *words = name.split(":")
    if family not in catalogue():
        raise InputError(f"No built-in problem is named {family!r}. {suggest(family, catalogue())}")
    make = catalogue()[family]
    positional = [_literal(word) for word in words if "=" not in word]
    pairs = (word.split("=", 1) for word in words if "=" in word)
    keywords = {key: _literal(text) for key, text in pairs}
    try:
        return make(*positional, **keywords)
    except TypeError as error:
        form = ":".join([family, *inspect.signature(make).parameters])
        raise InputError(f"Cannot make the problem {name!r}: {error}. Write {form}.") from None


def _literal(word: str) -> bool | int | float | str:
    for parse in (int, float):
        try:
            return parse(word)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(word.lower(), word)
