import datetime

import numpy as np
import pytest

from islands import InputError
from islands.files.durations import seconds


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (90, 90),
        pytest.param(10**400, 1e9, id="endless"),
        (np.float32(0.5), 0.5),
        (" 90 ", 90),
        ("1e-2", 0.01),
        ("250ms", 0.25),
        ("10m", 600),
        ("1h30m", 5400),
        ("1.5 Hours", 5400),
        ("2d 1s", 172_801),
        ("1-01:30:05", 91_805),
        (datetime.time(1, 30), 5400),
        (datetime.timedelta(minutes=2), 120),
    ],
)
def test_durations(value, expected):
    assert seconds(value, "timeout") == expected


@pytest.mark.parametrize(
    "value",
    [0, -1, "0s", "-5m", "", "m", "1h30", "1:30", "5 weeks", "nan", np.inf, True, None, [1]],
)
def test_what_is_no_positive_time_is_refused_by_name(value):
    with pytest.raises(InputError, match="`max_time` must be a time"):
        seconds(value, "max_time")
