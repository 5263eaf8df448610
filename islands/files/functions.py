"""Finding the Python function that a file names, as in "model.py:loss"."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from islands.files.toml import Document, Key
from islands.problems.errors import InputError, suggest
from islands.problems.paths import locate

_folders: list[Path] = []


def function_at(document: Document, *keys: Key) -> Callable[..., Any]:
    """The callable that this value of a TOML file names."""
    with document.at(*keys):
        return load_function(document.get(*keys, kind=str), document.directory)


def load_function(reference: str, directory: Path) -> Callable[..., Any]:
    """The callable at "file.py:name" or "package.module:name", looked for from `directory`."""
    source, _, name = (part.strip() for part in reference.rpartition(":"))
    if not source or not name:
        raise InputError(
            f"Name a function by its file and its name, as in 'model.py:loss', not {reference!r}."
        )
    found: Any = _load(source, directory)
    for attribute in name.split("."):
        if not hasattr(found, attribute):
            functions = [key for key in dir(found) if callable(getattr(found, key, None))]
            public = [key for key in functions if not key.startswith("_")]
            remedy = suggest(attribute, public) if public else "It defines no function."
            raise InputError(f"{source} has no {name!r}. {remedy}")
        found = getattr(found, attribute)
    if not callable(found):
        raise InputError(f"{reference} is a {type(found).__name__}, where a function is needed.")
    function: Callable[..., Any] = found
    return function


def _load(source: str, directory: Path) -> ModuleType:
    path = locate(source, directory).resolve() if source.lower().endswith(".py") else None
    if path is not None and not path.is_file():
        raise InputError(f"There is no file {path}. Paths start from the folder of the run file.")
    if path is None and not all(part.isidentifier() for part in source.split(".")):
        raise InputError(f"{source!r} is neither a .py file nor the name of a module.")
    _search(directory if path is None else path.parent, source if path is None else path.stem)
    try:
        return importlib.import_module(source) if path is None else _import_file(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {source} failed.\n{_users_traceback(error)}") from None


def _search(folder: Path, wanted: str) -> None:
    """Let imports find the modules in `folder`, here and on the workers."""
    for path in folder.glob("*.py"):
        file = getattr(sys.modules.get(path.stem), "__file__", None)
        taken = file is not None and Path(file).parent in _folders and Path(file) != path
        if taken and path.stem != wanted:
            raise InputError(f"{path} and {file} cannot both be imported. Rename one of them.")
    # At the end, so that a user's signal.py cannot replace the one that Python and Ray need.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _folders.append(folder)
    importlib.invalidate_caches()


def _import_file(path: Path) -> ModuleType:
    if path.stem.isidentifier() and path.stem != "__main__":
        spec = importlib.util.find_spec(path.stem)
        if spec is not None and spec.origin is not None and Path(spec.origin).resolve() == path:
            return importlib.import_module(path.stem)
    # No worker could import this file by its name, so its functions must travel by value.
    import cloudpickle

    name = f"_islands_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise ImportError(f"{path} is not a Python file")
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]


def _users_traceback(error: BaseException) -> str:
    """The error, after only those frames that are in the user's code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename not in (__file__, importlib.__file__) and frame.filename[:1] != "<"
    ]
    return "".join(traceback.format_list(frames) + traceback.format_exception_only(error)).rstrip()
