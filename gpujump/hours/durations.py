"""Lengths of time and times of day, as whole nanoseconds."""

from __future__ import annotations

import re
from datetime import timedelta
from fractions import Fraction

import numpy as np

from gpujump.errors import InputError

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

Duration = str | timedelta | np.timedelta64

_UNITS = {
    DAY: ("d", "day", "days"),
    HOUR: ("h", "hr", "hrs", "hour", "hours"),
    MINUTE: ("min", "m", "t", "mins", "minute", "minutes"),
    SECOND: ("s", "sec", "secs", "second", "seconds"),
    10**6: ("ms", "millisecond", "milliseconds"),
    10**3: ("us", "µs", "microsecond", "microseconds"),
}
_UNIT_LENGTHS = {name: length for length, names in _UNITS.items() for name in names}
_TERM = r"(\d{1,15}(?:\.\d{1,9})?)\s*([a-zµ]+)\s*"


def parse_duration(value: Duration) -> int:
    """The nanoseconds in ``"5min"``, ``"1h30min"`` or a timedelta."""
    if isinstance(value, timedelta):
        length = value // timedelta(microseconds=1) * 1000
    elif isinstance(value, np.timedelta64):
        length = int(value.astype("m8[ns]").astype(np.int64))
    else:
        text = str(value).strip().lower()
        terms = re.findall(_TERM, text) if re.fullmatch(f"(?:{_TERM})+", text) else []
        if not terms or any(unit not in _UNIT_LENGTHS for _, unit in terms):
            raise InputError(
                f"cannot read {value!r} as a length of time for --every; "
                "write a number and a unit, such as 5min, 30s or 1h"
            )
        length = int(sum(Fraction(number) * _UNIT_LENGTHS[unit] for number, unit in terms))
    if length <= 0 or length % 1000:
        raise InputError(f"--every must be a positive whole number of microseconds, not {value!r}")
    return length


def format_duration(length: int) -> str:
    """The shortest spelling that `parse_duration` reads back."""
    for unit, names in _UNITS.items():
        if length % unit == 0:
            return f"{length // unit}{names[0]}"
    return f"{length}ns"


def parse_time_of_day(text: str) -> int:
    """The nanoseconds after midnight of ``"09:30"``, ``"0930"`` or ``"09:30:15"``."""
    match = re.fullmatch(r"(\d{1,2}):?([0-5]\d)(?::([0-5]\d))?", str(text).strip())
    if match:
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        time = hours * HOUR + minutes * MINUTE + seconds * SECOND
        if time <= DAY:
            return time
    raise InputError(f"cannot read {text!r} as a time of day; write it as HH:MM, such as 09:30")


def format_time_of_day(time: int) -> str:
    """``HH:MM``, with the seconds if there are any."""
    hours, rest = divmod(time if time == DAY else time % DAY, HOUR)
    minutes, seconds = divmod(rest // SECOND, 60)
    return f"{hours:02d}:{minutes:02d}" + (f":{seconds:02d}" if seconds else "")
