"""Real nodes that share neither files nor processes."""

import json
import subprocess

import pytest

import islands
from tests.cluster.helpers import until
from tests.support import assert_same_run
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
    killed, cut, taken, late = strangers(network, project, "killed", "cut", "taken", "late")
    slow(head, killed, cut, taken, late)
    address = head.node("--cpus", "1")
    assert address == f"{head.ip}:6379"
    for host in (killed, cut, taken):
        host.node("--join", address, "--cpus", "1")
    run = head.start(*project.command("out", "--address", address))

    project.await_work("out", "head", "killed", "cut", "taken")
    killed.crash()
    taken.pre_empt()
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


def test_a_study_makes_a_lost_node_s_run_again_elsewhere(network, project):
    files = {
        "study.toml": 'budget = 40\nseeds = 3\nmethods = ["de"]\nproblems = ["run.toml"]',
        "model.py": """
import pathlib, socket, time, psutil

def loss(x):
    if socket.gethostname() == "doomed" and psutil.Process().name().startswith("ray::Study"):
        (pathlib.Path.home() / "stuck").touch()
        time.sleep(3600)
    return x["a"] ** 2 + x["b"] ** 2
""",
    }
    for name, text in files.items():
        (project.folder / name).write_text(text)
    head = network.host("head")
    doomed, spare = strangers(network, project, "doomed", "spare")
    address = head.node("--cpus", "0")
    doomed.node("--join", address, "--cpus", "1")
    command = [*ISLANDS, "study", "study.toml", "--out"]
    study = head.start(*command, "spread", "--address", address, folder=project.folder)

    until((doomed.scratch() / "stuck").exists, "a whole run to begin")
    spare.node("--join", address, "--cpus", "1")
    doomed.crash()
    assert study.wait() == 0

    head.run(*command, "alone", "--workers", "0", folder=project.folder)
    spread, alone = (islands.load_study(project.folder / name) for name in ("spread", "alone"))
    assert spread.runs["state"].to_pylist() == ["finished"] * 3
    for run in spread.runs["folder"].to_pylist():
        assert_same_run(islands.load(spread.folder / run), islands.load(alone.folder / run))
