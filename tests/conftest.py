import os

# Before NumPy loads: tests run side by side, and their processes inherit this.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# No test may reach for a cluster that the developer happens to use.
os.environ.pop("RAY_ADDRESS", None)

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(autouse=True)
def _scratch(tmp_path_factory, monkeypatch):
    """The folders that failed evaluations keep go with the test's other files."""
    monkeypatch.setenv("ISLANDS_SCRATCH", str(tmp_path_factory.getbasetemp() / "scratch"))
