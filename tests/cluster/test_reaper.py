import os
import subprocess

from islands.cluster.reaper import reaping
from tests.cluster.helpers import alive, gone, script, until


def orphan():
    """A grandchild in another session, whose parent has ended."""
    command = "sleep 600 >/dev/null & echo $!"
    return int(subprocess.check_output(command, shell=True, start_new_session=True))


def test_programs_of_the_block_end_with_it_and_others_are_spared():
    before = dict(os.environ)
    with subprocess.Popen(["sleep", "600"]) as bystander:
        with reaping():
            outer = orphan()
            with reaping():
                inner = orphan()
            assert alive(outer)
            assert not alive(inner)
        assert not alive(outer)
        assert bystander.poll() is None
        bystander.kill()
    assert dict(os.environ) == before


def test_a_killed_leader_takes_every_kind_of_descendant_and_its_folder_along(tmp_path):
    (tmp_path / "scratch").mkdir()
    source = """
        import os, pathlib, subprocess, time
        from islands.cluster.reaper import reaping

        with reaping(leader=True, folder=pathlib.Path("scratch")):
            detached = subprocess.Popen(["sleep", "600"], start_new_session=True)
            unmarked = subprocess.Popen(["/bin/sleep", "600"], env={})
            if fork := os.fork():
                print(detached.pid, unmarked.pid, fork, flush=True)
            time.sleep(600)
    """
    with script(tmp_path, source) as leader:
        descendants = [int(word) for word in leader.stdout.readline().split()]
        assert [alive(pid) for pid in descendants] == [True] * 3
        leader.kill()
    gone(*descendants)
    until(lambda: not (tmp_path / "scratch").exists())
