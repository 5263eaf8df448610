"""Runs on private instances."""

import pytest

from tests.cluster.helpers import until
from tests.system.hosts import addresses, traced

pytestmark = pytest.mark.system


def test_a_local_run_uses_only_loopback_and_leaves_nothing(network, project, unbroken, tmp_path):
    laptop = network.host("laptop")
    # strace returns only when every process that the run started has ended.
    laptop.run(*traced(tmp_path / "trace"), *project.command("out", "--workers", "2"))
    assert addresses(tmp_path / "trace", "bind") >= {"127.0.0.1"}
    assert addresses(tmp_path / "trace") <= {"127.0.0.1", "::1"}
    assert project.tables("out") == unbroken
    assert list(laptop.scratch().iterdir()) == []


def test_runs_on_one_host_do_not_disturb_each_other(network, project, unbroken):
    host = network.host("shared")
    (host.scratch() / "slow").touch()
    runs = {
        out: host.start(*project.command(out, "--workers", "2")) for out in ("a", "b", "killed")
    }
    for out in runs:
        project.await_work(out, "shared")
    (victim,) = (p for p in host.processes() if str(project.folder / "killed") in p.words)
    victim.kill()
    (host.scratch() / "slow").unlink()
    assert [runs[out].wait() for out in ("a", "b")] == [0, 0]
    assert project.tables("a") == project.tables("b") == unbroken
    runs["killed"].wait()
    until(lambda: not host.processes(), "every process to end")
    assert list(host.scratch().iterdir()) == []
