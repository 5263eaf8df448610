import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "archipelago.py"


def test_the_fit_recovers_the_tones():
    example = runpy.run_path(str(SCRIPT))
    result = example["fit"](workers=0)
    assert result.x == pytest.approx(example["TRUTH"], rel=0.05)
    assert "migrate" in result.events["kind"].to_pylist()
