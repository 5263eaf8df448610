"""Real nodes that share neither files nor processes."""

import json
import subprocess

import pytest

from tests.cluster.helpers import until
from tests.system.hosts import ISLANDS, addresses, traced

pytestmark = pytest.mark.system


def slow(*hosts):
    for host in hosts:
        (host.scratch() / "slow").touch()


def fast(*hosts):
    for host in hosts:
        (host.scratch() / "slow").unlink()


def strangers(network, project, *names):
    """Hosts that cannot see the user's folder."""
    hosts = [network.host(name) for name in names]
    for host in hosts:
        host.hide(project.folder)
    return hosts


def test_nodes_die_fall_silent_and_join_and_the_result_is_the_same(network, project, unbroken):
    head = network.host("head")
    killed, cut, late = strangers(network, project, "killed", "cut", "late")
    slow(head, killed, cut, late)
    address = head.node("--cpus", "1")
    assert address == f"{head.ip}:6379"
    for host in (killed, cut):
        host.node("--join", address, "--cpus", "1")
    run = head.start(*project.command("out", "--address", address))

    project.await_work("out", "head", "killed", "cut")
    killed.crash()
    cut.unplug()
    late.node("--join", address, "--cpus", "1")
    project.await_work("out", "late")
    fast(head, late)

    assert run.wait() == 0
    assert project.tables("out") == unbroken


def test_a_run_resumes_after_the_head_is_killed(network, project, unbroken, capfd):
    laptop = network.host("laptop")
    (head,) = strangers(network, project, "head")
    slow(head)
    command = project.command("out", "--resume", "--address", head.node("--cpus", "2"))
    run = laptop.start(*command)
    project.await_work("out", "head")

    head.crash()
    assert run.wait() == 1
    errors = capfd.readouterr().err
    assert "Lost the cluster" in errors
    assert "Traceback" not in errors
    until(lambda: not laptop.processes(), "the run's own node to end")
    paid = project.rows("out")

    fast(head)
    head.node("--cpus", "2")
    laptop.run(*command)
    assert project.tables("out") == unbroken
    rows = {row["id"]: row for row in project.rows("out")}
    assert [rows[row["id"]] for row in paid] == paid


def test_a_cluster_talks_only_to_itself_and_keeps_its_token(network, project, unbroken, tmp_path):
    laptop = network.host("laptop")
    head, worker = strangers(network, project, "head", "worker")
    address = head.node("--cpus", "0", prefix=traced(tmp_path / "head"))
    worker.node("--join", address, "--cpus", "2", prefix=traced(tmp_path / "worker"))

    command = project.command("out", "--address", address)
    for token, cause in (("", "needs a token"), ("wrong", "refused the token")):
        assert cause in laptop.run(*command, env={"RAY_AUTH_TOKEN": token}, status=1)[1]
    printed = laptop.run(*traced(tmp_path / "laptop"), *command)
    assert project.tables("out") == unbroken

    places = [project.folder, head.scratch(), worker.scratch()]
    assert subprocess.run(["grep", "-rl", network.token, *places], check=False).returncode == 1
    words = [word for host in (head, worker) for p in host.processes() for word in p.words]
    assert network.token not in " ".join([*words, *printed])

    for host in (worker, head):
        bystander = host.start("sleep", "600")
        (node,) = (p for p in host.processes() if p.words[1:4] == ["-m", "islands", "node"])
        node.terminate()
        until(lambda host=host: host.titles() == ["sleep"], "a clean stop")
        assert bystander.poll() is None
        assert [path.name for path in host.scratch().iterdir()] == []

    own = {host.ip for host in network.hosts} | {"127.0.0.1", "::1"}
    for name in ("laptop", "head", "worker"):
        assert {head.ip} <= addresses(tmp_path / name, "(?:connect|send[a-z]+)") <= own


def test_a_study_of_a_module_and_a_program_runs_where_their_files_are_not(network, project):
    files = {
        "study.toml": 'budget = 20\nseeds = 1\nmethods = ["de"]\n'
        'problems = ["run.toml", "program.toml"]',
        "program.toml": 'budget = 20\n[objective]\ncommand = ["sh", "job.sh"]\n'
        'templates = ["job.sh"]\n[variables]\na = { low = 1, high = 2 }',
        "job.sh": "test $(hostname) = worker && echo {{a}}",
    }
    for name, text in files.items():
        (project.folder / name).write_text(text)
    head = network.host("head")
    (worker,) = strangers(network, project, "worker")
    address = head.node("--cpus", "0")
    worker.node("--join", address, "--cpus", "1")
    command = [*ISLANDS, "study", "study.toml", "--address", address, "--json"]
    runs = json.loads(head.run(*command, folder=project.folder)[0])["runs"]
    assert [run["state"] for run in runs] == ["finished"] * 2
