"""Islands: a distributed island-model optimiser."""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "api": ["minimize", "maximize"],
    "result": ["Result", "load"],
    "studies": ["study"],
    "problems.variables": ["Real", "Integer", "Choice", "Bits"],
    "problems.objective": ["PerWorker"],
    "problems.command": ["Command"],
    "problems.evaluation": ["evaluation"],
    "problems.errors": ["InputError"],
    "problems.evaluated": ["Evaluated"],
    "algorithms.optimiser": ["Optimiser"],
    "algorithms.strategy": ["Strategy"],
    "algorithms.method": ["Method"],
    "algorithms.auto": ["Auto"],
    "algorithms.niching.method": ["Niching"],
    "algorithms.nmesis.method": ["NMESIS"],
    "algorithms.local.multistart": ["Multistart"],
    "algorithms.cma.method": ["CMAES"],
    "algorithms.archipelago.methods": ["Archipelago", "DE", "SSDE", "PSO", "GA"],
    "algorithms.pareto.methods": ["MOPSOCDR", "MOPSOCDRS", "NSGA2"],
    "algorithms.discrete.methods": ["CGA", "ECGA"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"islands.{module}"), name)
    raise AttributeError(f"module 'islands' has no attribute {name!r}")
