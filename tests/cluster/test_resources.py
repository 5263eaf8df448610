import os
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from islands.cluster import resources
from islands.cluster.resources import available_cpus, cgroup_quotas, limit_threads


@pytest.mark.parametrize(
    ("allocated", "quotas", "expected"),
    [(None, [], 128), ("16", [], 16), ("16", [4.5, 8], 4), (None, [0.25], 1), ("256", [], 128)],
)
def test_the_tightest_limit_sets_the_cpus(monkeypatch, allocated, quotas, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(128)), raising=False)
    monkeypatch.setattr(resources, "cgroup_quotas", lambda: quotas)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", allocated or "")
    assert available_cpus() == expected


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, [2.5]),
        ("0::/", {"cpu.max": "50000 100000"}, [0.5]),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": "30", "cpu/cpu.cfs_period_us": "10"}, [3]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, []),
        ("2:cpuset:/", {"cpu.max": "1 1"}, []),
    ],
)
def test_quotas_are_read_from_both_kinds_of_cgroup(tmp_path, membership, files, expected):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(cgroup_quotas(tmp_path)) == expected


def test_threads_are_capped_here_and_in_children_and_then_restored():
    def threads():
        return [library["num_threads"] for library in threadpool_info()]

    np.linalg.eigh(np.eye(2))
    before = threads(), dict(os.environ)
    with limit_threads(3):
        assert set(threads()) <= {3}
        with limit_threads(1):
            assert subprocess.getoutput("echo $OMP_NUM_THREADS $MKL_NUM_THREADS") == "1 1"
        assert set(threads()) <= {3}
    assert (threads(), dict(os.environ)) == before


def test_a_library_loaded_inside_the_block_is_capped_and_then_freed():
    source = """if True:
        from threadpoolctl import threadpool_info
        from islands.cluster.resources import limit_threads
        with limit_threads(1):
            import numpy
            assert all(library["num_threads"] == 1 for library in threadpool_info())
        assert all(library["num_threads"] == 2 for library in threadpool_info())
    """
    subprocess.run(
        [sys.executable, "-c", source], env=os.environ | {"OMP_NUM_THREADS": "2"}, check=True
    )
