"""Turning the user's objects into bytes, and saying which part is at fault when that fails."""

import functools
import inspect
import io
import marshal
import pickle
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType
from typing import Any, ClassVar

import cloudpickle


class PicklingFault(ValueError):  # noqa: N818
    """Something that must travel to the workers cannot be pickled."""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the names of source files, which cloudpickle drops but tracebacks need."""

    dispatch_table: ClassVar[Mapping[type, Any]] = ChainMap(
        {CodeType: lambda code: (marshal.loads, (marshal.dumps(code),))},
        cloudpickle.Pickler.dispatch_table,
    )


def dumps(obj: object) -> bytes:
    """Pickle a call or its answer, with no explanation if that fails."""
    # Plain pickle is quicker, and will do unless it names a module that the receiver lacks.
    with suppress(Exception):
        plain = pickle.dumps(obj, pickle.HIGHEST_PROTOCOL)
        local = ("__main__", *cloudpickle.list_registry_pickle_by_value())
        if not any(name.encode() in plain for name in local):
            return plain
    return _with_code(obj)


def _with_code(obj: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(obj)
    return buffer.getvalue()


def pack(obj: object, what: str = "the objective") -> bytes:
    """Pickle `obj`, lambdas and closures included. `what` names it in the error."""
    try:
        return _with_code(obj)
    except Exception as error:
        steps, culprit = _culprit(obj, {id(obj)})
        place = " of ".join(reversed(steps)) or "it"
        raise PicklingFault(
            f"Cannot send {what} to the workers: {place} is a {type(culprit).__name__} object "
            f"that cannot be pickled ({error}). Build such things once on each worker with "
            "islands.PerWorker(factory), or run in this process with workers=0."
        ) from error


def unpack(packed: bytes) -> Any:
    """The object that `pack` was given."""
    return pickle.loads(packed)


def _culprit(obj: object, seen: set[int]) -> tuple[list[str], object]:
    """The innermost part of `obj` that cannot be pickled, and the steps that lead to it."""
    for step, part in _parts(obj):
        if id(part) not in seen and not _picklable(part):
            seen.add(id(part))
            steps, culprit = _culprit(part, seen)
            return [step, *steps], culprit
    return [], obj


def _picklable(obj: object) -> bool:
    try:
        _with_code(obj)
    except Exception:
        return False
    return True


def _parts(obj: object) -> Iterator[tuple[str, object]]:
    """What is pickled along with `obj`, each with the name that its author knows it by."""
    if inspect.isfunction(obj):
        yield from _function_parts(obj)
    elif inspect.ismethod(obj):
        yield f"the owner of {obj.__name__}()", obj.__self__
    elif isinstance(obj, functools.partial):
        yield "the function", obj.func
        yield "the arguments", obj.args
        yield "the keyword arguments", obj.keywords
    elif isinstance(obj, Mapping):
        yield from ((f"item {key!r}", value) for key, value in obj.items())
    elif isinstance(obj, list | tuple | set | frozenset):
        yield from ((f"item {index}", value) for index, value in enumerate(obj))
    else:
        names = [*getattr(obj, "__dict__", ()), *getattr(obj, "__slots__", ())]
        yield from ((f"attribute {name!r}", getattr(obj, name, None)) for name in names)
        yield f"class {type(obj).__name__}", type(obj)


def _function_parts(function: Any) -> Iterator[tuple[str, object]]:
    owner = f"in {function.__name__}()"
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
        for name in code.co_names:
            if name in function.__globals__:
                yield f"the global {name!r} {owner}", function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            yield f"the closure variable {name!r} {owner}", cell.cell_contents
    for name, parameter in inspect.signature(function).parameters.items():
        yield f"the default of {name!r} {owner}", parameter.default
