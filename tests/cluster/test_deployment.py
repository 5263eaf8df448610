"""The Dockerfile and the RayJob agree with the package that they deploy."""

import re
import shlex
import tomllib
from importlib.metadata import version
from pathlib import Path

import typer
import yaml

from islands.cli.app import app

ROOT = Path(__file__).parents[2]
JOB = yaml.safe_load((ROOT / "cluster" / "rayjob.yaml").read_text())["spec"]


def test_the_job_resumes_a_run_on_the_heads_volume():
    _, name, *words = shlex.split(JOB["entrypoint"])
    given = typer.main.get_command(app).commands[name].make_context(name, words).params
    (head,) = JOB["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    assert given["resume"]
    assert Path(given["out"]).is_relative_to(head["volumeMounts"][0]["mountPath"])


def test_the_job_names_the_ray_that_is_installed():
    assert JOB["rayClusterSpec"]["rayVersion"].split(".")[:2] == version("ray").split(".")[:2]


def test_the_image_gets_all_that_the_wheel_is_built_from():
    lines = re.findall(r"^COPY (.*) \S+$", (ROOT / "cluster" / "Dockerfile").read_text(), re.M)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = project["tool"]["setuptools"]["package-dir"].values()
    assert set(" ".join(lines).split()) == {
        "pyproject.toml",
        project["project"]["readme"],
        *folders,
    }
