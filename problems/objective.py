"""The forms that an objective can take besides a plain function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class PerWorker:
    """An objective that `factory()` builds once on each worker.

    Use it for what cannot be pickled or is slow to set up: a licence, a lock, a large model.
    """

    factory: Callable[[], Callable[..., Any]]


class Program(ABC):
    """An objective that runs outside Python, and so can enforce its own timeout."""

    @abstractmethod
    def check(self, variables: Sequence[str], outputs: Sequence[str], *, moving: bool) -> None:
        """Raise `InputError` unless it can be called with these variables for these outputs."""

    @abstractmethod
    def __call__(self, point: dict[str, Any]) -> Any:
        """Run it for one point, by name, inside `evaluation()`; a failure is `EvaluationError`."""
