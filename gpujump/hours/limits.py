"""Sizes far above real use, which are refused before anything is allocated."""

from __future__ import annotations

import os

import numpy as np

from gpujump.errors import InputError
from gpujump.hours.durations import DAY, format_duration

MOST_INTERVALS = 1_000_000
LONGEST_SPAN_YEARS = 100
EARLIEST, LATEST = np.datetime64("1900-01-01"), np.datetime64("2200-01-01")


def check_intervals(day_length: int, every: int) -> None:
    """Refuse a grid that is absurdly fine."""
    intervals = -(-day_length // every)
    if intervals > MOST_INTERVALS:
        raise InputError(
            f"--every {format_duration(every)} makes {intervals:,} intervals a day, and the limit "
            f"is {MOST_INTERVALS:,}; choose a longer --every"
        )


def are_plausible(times: np.ndarray) -> np.ndarray:
    """A mask of the timestamps (in ns) that can be real."""
    earliest, latest = np.array([EARLIEST, LATEST], "M8[ns]").view(np.int64)
    return (times >= earliest) & (times < latest)


def check_span(first: int, last: int) -> None:
    """Refuse timestamps (in ns) that cannot all be real."""
    start, end = (np.datetime64(time // DAY, "D") for time in (first, last))
    if start < EARLIEST or end >= LATEST or (last - first) // DAY > LONGEST_SPAN_YEARS * 365.25:
        raise InputError(
            f"the timestamps run from {start} to {end}, and the limit is {LONGEST_SPAN_YEARS} "
            f"years between {EARLIEST} and {LATEST}; look for a stray timestamp, or name the "
            "right column with --time"
        )


def check_memory(rows: int, width: int) -> None:
    """Refuse a panel that is larger than the machine's memory."""
    if not hasattr(os, "sysconf"):
        return
    needed, memory = rows * width * 8, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > memory:
        raise InputError(
            f"{rows:,} asset-days of {width:,} intervals need {needed / 1e9:,.0f} GB, and this "
            f"machine has {memory / 1e9:,.0f} GB; choose a longer --every, or scan the files, "
            "which works in partitions"
        )
