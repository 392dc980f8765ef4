"""A day's summary, written among its bars."""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import HOUR
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.rows import Findings, Rows
from gpujump.sampling.repair.thresholds import GAP, LONE
from gpujump.sampling.ticks import run_bounds, run_starts

_FEWEST_BARS = 5
_SAME_PRICE = 0.002  # in logs: an official open or close is not quite the first or last trade
_SHARE_OF_VOLUME = 0.8  # of that of all the other bars
_TIMES_A_BAR = 20


def stands_apart(rows: Rows) -> np.ndarray:
    """A mask of the bars that share a stamp, came from elsewhere, or stand alone at a day's end."""
    first = run_starts(rows["day"])
    last = np.roll(first, -1)
    adjacent = rows["joined"] & ~first
    lone = adjacent & (rows.wait + rows["span"] >= np.maximum(LONE, 3 * rows["span"]))
    is_whole = rows["size"] * (1 + _SHARE_OF_VOLUME) > _SHARE_OF_VOLUME * rows.of_segment(
        "day_volume"
    )
    is_whole &= np.roll(np.abs(rows.gap) > GAP, -1)
    at_an_end = (first & (np.roll(lone, -1) | is_whole)) | (last & lone)
    return (at_an_end | _shares_stamp(rows) | rows.intrudes) & ~rows["is_print"]


def drop_daily_rows(rows: Rows, findings: Findings) -> Rows:
    """Drop each bar that stands apart and sums up its day. Of equal stamps, the last stays."""
    dropped = np.zeros(len(rows), bool)
    apart = stands_apart(rows) & (rows.of_segment("day_count") > _FEWEST_BARS)
    at = np.flatnonzero(apart & (rows["count"] > 0))
    if len(at):
        dropped[at] = _sums_up(rows, at) | _dwarfs_its_twin(rows, at)
        findings.record(rows, np.flatnonzero(dropped), kinds.DAILY_ROW, "dropped this row")
        rows = rows.dropping(dropped)
    revised = np.roll(~run_starts(rows["day"], rows["time"]), -1) & ~rows["is_print"]
    return rows.dropping(revised)


def _shares_stamp(rows: Rows) -> np.ndarray:
    repeats = ~run_starts(rows["day"], rows["time"])
    return repeats | np.roll(repeats, -1)


def _sums_up(rows: Rows, at: np.ndarray) -> np.ndarray:
    """Whether it has the open, the close and the volume of the other bars together."""
    starts, stops = run_bounds(rows["day"])
    day = np.searchsorted(starts, at, side="right") - 1
    first, last = starts[day], stops[day] - 1
    first, last = first + (first == at), last - (last == at)
    first, last = np.minimum(first, last), np.maximum(first, last)
    opens = np.where(rows.has_open[at], np.abs(np.log(rows.start[at] / rows.start[first])), 0)
    mismatch = np.maximum(opens, np.abs(np.log(rows["price"][at] / rows["price"][last])))
    others = rows.of_segment("day_volume")[at] - rows["size"][at]
    by_volume = (mismatch < _SAME_PRICE) & (rows["size"][at] >= _SHARE_OF_VOLUME * others)
    # Without volume, the prices must agree exactly, and be no repeat of a bar beside it.
    exactly = (mismatch == 0) & ((rows["time"] - rows["after"])[at] % (HOUR // 2) == 0)
    exactly &= rows["time"][at] != rows["time"][last]
    is_copy = np.zeros(len(at), bool)
    for twin in (np.maximum(at - 1, 0), np.minimum(at + 1, len(rows) - 1)):
        is_same = (rows["time"][twin] == rows["time"][at]) & (twin != at)
        is_same &= (rows["price"][twin] == rows["price"][at]) & ~(
            rows["size"][twin] < rows["size"][at]
        )
        is_copy |= is_same
    return np.where(rows.has_volume[at], by_volume, exactly) & ~is_copy


def _dwarfs_its_twin(rows: Rows, at: np.ndarray) -> np.ndarray:
    """A summary of other hours than the session's, such as a future's calendar day.

    Unlike a bar's revision, it does not close where the next bar opens.
    """
    top = len(rows) - 1
    is_second = (rows["time"][at - 1] == rows["time"][at]) & (
        rows["day"][at - 1] == rows["day"][at]
    )
    twin = np.where(is_second, at - 1, np.minimum(at + 1, top))
    after = np.minimum(np.maximum(at, twin) + 1, top)
    size = rows["size"][at]
    usual = (rows.of_segment("day_volume")[at] - size) / rows.of_segment("day_count")[at]
    own, other = (np.abs(rows["price"][row] - rows.start[after]) for row in (at, twin))
    return (
        (rows["time"][twin] == rows["time"][at])
        & (rows["day"][after] == rows["day"][at])
        & (size > _TIMES_A_BAR * np.fmax(usual, rows["size"][twin] / 4))
        & (own > other)
    )
