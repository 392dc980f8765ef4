"""Time zones, by name."""

from __future__ import annotations

import re
import zoneinfo
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from gpujump.errors import InputError, unknown

# An abbreviation is one fixed offset, so it puts every summer or every winter stamp an hour off.
_ABBREVIATIONS = {
    "America/New_York": ("EST", "EDT", "ET"),
    "America/Chicago": ("CST", "CDT", "CT"),
    "America/Denver": ("MST", "MDT", "MT"),
    "America/Los_Angeles": ("PST", "PDT", "PT"),
    "Europe/London": ("BST",),
    "Europe/Berlin": ("CEST",),
    "Europe/Athens": ("EEST",),
    "Australia/Sydney": ("AEST", "AEDT"),
    "Asia/Tokyo": ("JST",),
    "Asia/Kolkata": ("IST",),
}


def zone_name(text: str | tzinfo) -> str:
    """The checked, standard spelling of a zone: an IANA name, or an offset such as ``+05:30``."""
    name = str(text).strip()
    if name.upper() in ("UTC", "Z", "GMT"):
        return "UTC"
    offset = re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name.upper())
    if offset:
        sign, hours, minutes = offset[1], int(offset[2]), int(offset[3] or 0)
        return f"{sign}{hours:02d}:{minutes:02d}" if hours or minutes else "UTC"
    for place, abbreviations in _ABBREVIATIONS.items():
        if name.upper() in abbreviations:
            raise InputError(
                f"{name!r} is an abbreviation, not a time zone; give --tz a place such as "
                f"{place}, or a fixed offset such as UTC-5 for a clock that never changes"
            )
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return _zone_in_any_case(name)


def _zone_in_any_case(name: str) -> str:
    known = {zone.lower(): zone for zone in sorted(zoneinfo.available_timezones())}
    if name.lower() in known:
        return known[name.lower()]
    raise InputError(str(unknown("time zone", name, known.values())).partition(" Valid:")[0])


def zone(name: str) -> tzinfo:
    """The zone that `zone_name` named."""
    if name == "UTC":
        return UTC
    if name[0] in "+-":
        offset = timedelta(hours=int(name[1:3]), minutes=int(name[4:6]))
        return timezone(offset if name[0] == "+" else -offset)
    return zoneinfo.ZoneInfo(name)


def instants(wall: np.ndarray, name: str) -> np.ndarray:
    """The UTC nanoseconds of a few wall-clock times. A repeated time is its first occurrence."""
    if name == "UTC":
        return wall
    import pandas as pd

    local = pd.DatetimeIndex(wall.ravel().view("M8[ns]")).tz_localize(
        zone(name), ambiguous=np.ones(wall.size, bool), nonexistent="shift_forward"
    )
    return local.tz_convert(None).to_numpy("M8[ns]").view(np.int64).reshape(wall.shape)


def offsets(times: np.ndarray, name: str) -> np.ndarray:
    """How far the zone's clock is ahead of UTC at each of a few instants, in ns."""
    if name == "UTC":
        return np.zeros_like(times)
    import pandas as pd

    local = pd.DatetimeIndex(times.view("M8[ns]"), tz="UTC").tz_convert(zone(name))
    return local.tz_localize(None).to_numpy("M8[ns]").view(np.int64) - times
