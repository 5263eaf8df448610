import os

import pytest

from islands.cluster import shipping
from islands.cluster.errors import ClusterError
from islands.cluster.shipping import Shipment, select

KEPT = ["model.py", "data/table.csv", "job.log"]
LEFT = [".env", ".git/HEAD", "env/pyvenv.cfg", "env/lib/a.py", "out/run.json", "__pycache__/a.pyc"]


@pytest.fixture
def project(tmp_path):
    for name in KEPT + LEFT:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("0123456789")
    (tmp_path / "data/loop").symlink_to(tmp_path)
    (tmp_path / "dangling").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    return tmp_path


def test_environments_results_and_hidden_files_stay_at_home(project):
    stamps, whole = select([project, project / "data"], [])
    assert whole
    assert set(stamps) == {project / name for name in KEPT}


@pytest.mark.parametrize(("limit", "value"), [("MOST_BYTES", 15), ("MOST_FILES", 1)])
def test_past_a_limit_only_the_code_is_taken(project, monkeypatch, limit, value):
    monkeypatch.setattr(shipping, limit, value)
    stamps, whole = select([project], [project / "model.py"])
    assert (list(stamps), whole) == ([project / "model.py"], False)
    (project / "more.py").write_text("0123456789")
    with pytest.raises(ClusterError, match="Install it there"):
        select([project], [])


@pytest.mark.parametrize(
    ("change", "visible"),
    [
        (lambda root: None, True),
        (lambda root: (root / "job.log").write_text("the log has grown"), True),
        (lambda root: (root / "model.py").write_text("edited"), False),
        (lambda root: os.utime(root / "data/table.csv", (0, 0)), False),
        (lambda root: (root / "data/table.csv").unlink(), False),
    ],
)
def test_only_the_same_files_pass_for_the_originals(project, change, visible):
    shipment = Shipment([project], *select([project], []), archive=None, digest="")
    change(project)
    assert shipment.visible() == visible
