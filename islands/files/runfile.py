"""Run files: the arguments of `islands.minimize`, in TOML."""

import math
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from islands.algorithms.method import Method
from islands.algorithms.registry import as_method, method_class
from islands.files.functions import load_function
from islands.files.toml import Document, Key
from islands.problems import builtin
from islands.problems.command import Command
from islands.problems.errors import InputError
from islands.problems.objective import PerWorker
from islands.problems.paths import locate
from islands.problems.space import Space
from islands.problems.variables import Bits, Choice, Integer, Real, Variable
from islands.request import Request

_Kinds = dict[str, type | tuple[type, ...]]

# These describe the objective, so they may stand at the top or in [objective].
_EVALUATION: _Kinds = {
    "objectives": (int, str, list, dict),
    "constraints": (dict, list, str),
    "args": list,
    "vectorized": bool,
    "noise": float,
    "timeout": object,
    "retries": int,
    "resources": dict,
    "change_every": int,
    "detect_changes": bool,
}
_RUN: _Kinds = {
    "budget": (int, float),
    "seed": int,
    "x0": (str, list, dict),
    "target": float,
    "max_time": object,
    "callback": str,
    "equality_tolerance": float,
    "width": (int, str),
    "workers": int,
    "actors": int,
    "address": str,
    "out": str,
    "resume": bool,
    "progress": bool,
}
_TOP = ("objective", "variables", "method", *_RUN, *_EVALUATION)
_SOURCES = ("python", "per_worker", "command", "builtin")
_COMMAND: _Kinds = {
    "templates": (list, str),
    "files": (list, str),
    "outputs": dict,
    "output_file": str,
    "stdin": str,
}


def read_run_file(path: Path) -> dict[str, Any]:
    """The keywords for `islands.minimize` that the file gives. It imports the code it names."""
    return run_arguments(Document.read(path, "run file"))


def run_arguments(document: Document) -> dict[str, Any]:
    """The same, for a file that has been read."""
    _check_keys(document)
    places: dict[str, tuple[Key, ...]] = {
        name: (name,) for name in (*_RUN, *_EVALUATION) if name in document.data
    }
    places |= {n: ("objective", n) for n in _EVALUATION if n in document.data["objective"]}
    kinds = _RUN | _EVALUATION
    given = {name: document.get(*keys, kind=kinds[name]) for name, keys in places.items()}
    if "method" in document.data:
        given["method"] = read_method(document, "method")
    if "variables" in document.data:
        given["variables"] = _variables(document)
    for name in ("x0", "out"):
        if isinstance(given.get(name), str):
            given[name] = locate(given[name], document.directory)
    if "args" in given:
        given["args"] = tuple(given["args"])
    if "callback" in given:
        given["callback"] = _function(document, "callback")

    arguments = _objective(document) | given
    if "constraints" in given:
        space = Space(arguments["variables"])
        arguments["constraints"] = _constraints(document, places["constraints"], space)
    return arguments


def make_request(document: Document, arguments: dict[str, Any], options: dict[str, Any]) -> Request:
    """Validate the file's `arguments`, with the command line's `options` in their place."""
    if "budget" not in arguments | options:
        raise document.error(text="Add `budget`, the most evaluations to make: budget = 5000.")
    if options.get("workers") == 0:
        options = {"address": None} | options
    try:
        return Request(**arguments | options)
    except InputError as error:
        # Request sets the argument at fault in backticks.
        name = "".join(re.findall(r"`(\w+)", str(error))[:1])
        if name in options:
            raise
        keys = ("objective", name) if name in document.data["objective"] else (name,)
        raise document.error(*keys, text=str(error)) from None


def read_method(document: Document, *keys: Key) -> Method:
    """The method that a name, or a table of `name` and settings, stands for."""
    entry = document.get(*keys, kind=(str, dict))
    if isinstance(entry, str):
        with document.at(*keys):
            return as_method(entry)
    name = document.get(*keys, "name", kind=str) or "auto"
    with document.at(*keys, "name"):
        settings = method_class(name)
    _refuse_strays(document, *keys, allowed=settings.model_fields)
    document.table(*keys, valid=["name", *settings.model_fields])
    with document.at(*keys):
        return as_method({key: _with_code(document, *keys, key) for key in entry})


def _with_code(document: Document, *keys: Key) -> Any:
    """A method's setting, in which "file.py:name" stands for the user's own function or class."""
    value = document.get(*keys)
    if isinstance(value, list):
        return [_with_code(document, *keys, index) for index in range(len(value))]
    return _function(document, *keys) if isinstance(value, str) and ":" in value else value


def _check_keys(document: Document) -> None:
    for table, allowed in (("objective", _EVALUATION), ("variables", ()), ("constraints", ())):
        _refuse_strays(document, table, allowed=allowed)
    for key in document.data.keys() & _SOURCES:
        raise document.error(key, text=f"`{key}` belongs under a line that says [objective].")
    document.table(valid=_TOP)
    objective = document.table("objective", valid=[*_SOURCES, *_COMMAND, *_EVALUATION])
    if sum(source in objective for source in _SOURCES) != 1:
        raise document.error(
            "objective",
            text=f"[objective] needs exactly one of {', '.join(_SOURCES)}, as in "
            'python = "model.py:loss".',
        )
    for key in objective:
        if key in _COMMAND and "command" not in objective:
            raise document.error("objective", key, text=f"`{key}` only goes with `command`.")
        if key in document.data:
            raise document.error("objective", key, text=f"`{key}` is also given at the top.")
    if "builtin" in objective and isinstance(document.get("variables"), dict):
        raise document.error("variables", text="A built-in problem has its own variables.")
    if "builtin" not in objective and "variables" not in document.data:
        raise document.error(text="Add [variables], with lines like x = { low = 0, high = 1 }.")


def _refuse_strays(document: Document, *keys: Key, allowed: Collection[str]) -> None:
    """A setting added at the end of a file falls into the last table, which is easy to miss."""
    table = document.get(*keys)
    for key, value in table.items() if isinstance(table, dict) else ():
        if key in _TOP and key not in allowed and not isinstance(value, dict | list):
            text = f"`{key}` does not belong in [{keys[0]}]. Move it above the first [table]."
            raise document.error(*keys, key, text=text)


def _objective(document: Document) -> dict[str, Any]:
    """The function, and all else that a built-in problem brings."""
    table = document.data["objective"]
    if "python" in table:
        return {"fun": _function(document, "objective", "python")}
    if "per_worker" in table:
        return {"fun": PerWorker(_function(document, "objective", "per_worker"))}
    if "builtin" in table:
        with document.at("objective", "builtin"):
            return builtin(document.get("objective", "builtin", kind=str)).arguments()
    options = {n: document.get("objective", n, kind=k) for n, k in _COMMAND.items() if n in table}
    with document.at("objective", "command"):
        return {"fun": Command(table["command"], directory=document.directory, **options)}


def _function(document: Document, *keys: Key) -> Callable[..., Any]:
    with document.at(*keys):
        return load_function(document.get(*keys, kind=str), document.directory)


def _variables(document: Document) -> Bits | list[Variable] | dict[str, Variable]:
    entries = document.get("variables", kind=(dict, list))
    with document.at("variables"):
        variables: Bits | list[Variable] | dict[str, Variable]
        if isinstance(entries, list):
            variables = [_variable(document, "variables", i) for i in range(len(entries))]
        elif list(entries) == ["bits"] and isinstance(entries["bits"], int):
            variables = Bits(entries["bits"])
        else:
            variables = {name: _variable(document, "variables", name) for name in entries}
        Space(variables)
    return variables


def _variable(document: Document, *keys: Key) -> Variable:
    entry = document.get(*keys)
    name = keys[-1] if isinstance(keys[-1], str) else f"x{keys[-1]}"
    with document.at(*keys, subject=f"Variable {name!r}: "):
        if isinstance(entry, list) and len(entry) == 2:
            return Real(*entry)
        if not isinstance(entry, dict):
            raise InputError(
                f"write {{ low = 0, high = 1 }} or {{ choices = [...] }}, not {entry!r}. "
                "Equal bounds hold a variable fixed."
            )
        document.table(*keys, valid=("low", "high", "log", "periodic", "integer", "choices"))
        if "choices" in entry:
            if len(entry) > 1:
                raise InputError("`choices` takes no other key beside it.")
            return Choice(document.get(*keys, "choices", kind=list))
        if "low" not in entry or "high" not in entry:
            raise InputError("give both `low` and `high`, or else `choices`.")
        log, periodic, integer = (
            bool(document.get(*keys, flag, kind=bool)) for flag in ("log", "periodic", "integer")
        )
        if integer and (log or periodic):
            raise InputError("an integer cannot be `log` or `periodic`. Round a real variable.")
        low, high = entry["low"], entry["high"]
        return Integer(low, high) if integer else Real(low, high, log, periodic)


def _constraints(document: Document, keys: tuple[Key, ...], space: Space) -> list[Any]:
    entries = document.get(*keys)
    if isinstance(entries, str):
        return [_function(document, *keys)]
    if isinstance(entries, list):
        return [_function(document, *keys, index) for index in range(len(entries))]
    return [_constraint(document, (*keys, name), space) for name in entries]


def _constraint(document: Document, keys: tuple[Key, ...], space: Space) -> Any:
    """Limits on the output of this name or, with `python` or `linear`, on a function of x."""
    entry = document.table(*keys, valid=("min", "max", "python", "linear"))
    low, high = (document.get(*keys, side, kind=float) for side in ("min", "max"))
    if low is None and high is None:
        if "python" not in entry:
            raise document.error(*keys, text=f"Give {keys[-1]!r} a `min`, a `max` or both.")
        high = 0.0
    sides = (-math.inf if low is None else low, math.inf if high is None else high)
    if not sides[0] <= sides[1]:
        raise document.error(*keys, text=f"The `min` of {keys[-1]!r} must not be above its `max`.")
    if "python" not in entry and "linear" not in entry:
        return {keys[-1]: (low, high)}
    if "python" in entry and "linear" in entry:
        raise document.error(*keys, text="A constraint takes `python` or `linear`, not both.")
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    if "python" in entry:
        return NonlinearConstraint(_function(document, *keys, "python"), *sides)
    document.table(*keys, "linear", valid=space.names)
    weights = [document.get(*keys, "linear", name, kind=float) or 0.0 for name in space.names]
    return LinearConstraint([weights], *sides)
