"""How many CPUs this process may use, and keeping numerical libraries within them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from islands.cluster.environment import environment

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


def available_cpus() -> int:
    """The least of the Slurm allocation, the CPU affinity and the cgroup quota; at least 1."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *cgroup_quotas()]
    if (allocated := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdigit():
        limits.append(int(allocated))
    return max(1, int(min(limits)))


def cgroup_quotas(root: Path = Path("/")) -> Iterator[float]:
    """The CPU quota of each control group that holds this process and has one."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            # A group without a quota has no such file, or says "max" or -1.
            with suppress(OSError, ValueError):
                text = " ".join((root / mount / folder / file).read_text() for file in files)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield quota / period


@contextmanager
def limit_threads(n: int) -> Iterator[None]:
    """Hold BLAS and OpenMP to `n` threads, also in libraries and programs started in the block."""
    before = {library.filepath: library.num_threads for library in _libraries()}
    for library in _libraries():
        library.set_num_threads(n)
    try:
        with environment(dict.fromkeys(_THREAD_VARIABLES, str(n))):
            yield
    finally:
        for library in _libraries():
            library.set_num_threads(before.get(library.filepath) or _default_threads())


def _default_threads() -> int:
    """What a library would have chosen, had it been loaded outside `limit_threads`."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdigit() else available_cpus()


def _libraries() -> list[Any]:
    # The search takes milliseconds, and new libraries come with new modules.
    return _search_libraries(len(sys.modules))


@lru_cache(maxsize=1)
def _search_libraries(_modules: int) -> list[Any]:
    return list(ThreadpoolController().lib_controllers)
