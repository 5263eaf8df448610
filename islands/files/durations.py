"""Lengths of time, as people write them."""

import math
import numbers
import re
from datetime import timedelta
from typing import Any

from islands.problems.errors import InputError

_UNITS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_LONGEST = 10**9  # 31 years, which the system's timers can still count
_TERM = r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*"
# Slurm's form. Two fields are refused, since 1:30 is minutes to some and hours to others.
_CLOCK = r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)"


def seconds(value: float | str | timedelta, what: str) -> float:
    """The seconds in 90, "90", "10m", "1h30m" or "1:30:00". `what` names it in an error."""
    total: Any
    if isinstance(value, timedelta):
        total = value.total_seconds()
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        total = value
    else:
        total = _parse(str(value).strip().lower())
    if not 0 < total < math.inf:
        raise InputError(
            f"`{what}` must be a time above zero, such as 90 (seconds), '10m', '1h30m' or '2d', "
            f"not {value!r}."
        )
    return float(min(total, _LONGEST))


def _parse(text: str) -> float:
    """Seconds, or NaN if `text` is not a duration."""
    if clock := re.fullmatch(_CLOCK, text):
        terms = list(zip(clock.groups("0"), "dhms", strict=True))
    elif re.fullmatch(f"(?:{_TERM})+", text):
        terms = re.findall(_TERM, text)
    else:
        terms = [(text, "s")]
    try:
        return sum(float(count) * _UNITS[unit] for count, unit in terms)
    except (KeyError, ValueError):
        return math.nan
