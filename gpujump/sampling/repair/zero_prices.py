"""Prices of zero or less: a vendor's mark for "missing", or a market that really went there."""

from __future__ import annotations

import numpy as np

from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.rows import Findings, Rows, rows_called
from gpujump.sampling.ticks import Ticks, run_bounds, run_starts

_SENTINELS = [-1, -2, *(1 - 10.0**n for n in range(1, 10)), -9.99, -99.99, -999.99, -9999.99]
_PLACEHOLDERS = [1e-2, 1e-3, 1e-4, *(10.0**n - less for n in range(3, 10) for less in (1, 0.01))]
_FAR_FROM_A_PLACEHOLDER = np.log(20)
_APPROACH = 0.25  # the step across zero, as a share of the range of the day's positive prices
_MIRROR = 0.1  # in logs: CRSP negates a price that is a quote's midpoint


def drop_placeholders(rows: Rows, findings: Findings) -> Rows:
    """Drop runs of a price such as 0.01 or 99999 that are far from the prices on either side."""
    if not np.isin(rows["price"], _PLACEHOLDERS).any():
        return rows
    firsts, stops = run_bounds(rows["segment"], rows["price"])
    price, is_first = rows["price"][firsts], run_starts(rows["segment"][firsts])
    is_far = is_first | (np.abs(np.log(price / np.roll(price, 1))) > _FAR_FROM_A_PLACEHOLDER)
    is_whole = is_first & np.roll(is_first, -1)
    found = np.isin(price, _PLACEHOLDERS) & is_far & np.roll(is_far, -1) & ~is_whole
    counts = (rows.position[stops - 1] - rows.position[firsts] + 1)[found].tolist()
    actions = [f"dropped {rows_called(count)}" for count in counts]
    findings.record(rows, firsts[found], kinds.MISSING, actions)
    return rows.dropping(np.repeat(found, stops - firsts))


def crossing_days(rows: Rows, not_positive: Ticks, days: int) -> np.ndarray:
    """A mask of the days whose price went below zero.

    It did if it came close to zero on the way, or if it took a negative value that is no vendor's
    mark: one after losing half, or else several.
    """
    negative = not_positive.take((not_positive["price"] < 0) & (not_positive["price"] > -np.inf))
    if not len(negative):
        return np.zeros(days, bool)
    lowest, highest, nearest = np.full((3, days), np.nan)
    np.fmin.at(lowest, rows["day"], rows["price"])
    np.fmax.at(highest, rows["day"], rows["price"])
    np.fmax.at(nearest, negative["day"], negative["price"])
    approaches = lowest - nearest <= _APPROACH * (highest - lowest)

    day, size = negative["day"], -negative["price"]
    is_mirror = (size > lowest[day] * np.exp(-_MIRROR)) & (size < highest[day] * np.exp(_MIRROR))
    is_real = ~np.isin(-size, _SENTINELS) & ~(is_mirror & (highest < 2 * lowest)[day])
    day, size = day[is_real], size[is_real]
    values = np.bincount(day[run_starts(day, size)], minlength=days)
    return approaches | (values + (highest > 2 * lowest) > 1)


def record_not_positive(not_positive: Ticks, crossing: np.ndarray, findings: Findings) -> None:
    """A repair for each day that crosses zero, and on other days for each run of such rows."""
    crosses = crossing[not_positive["day"]]
    firsts = np.flatnonzero(crosses & run_starts(not_positive["day"]))
    findings.record(not_positive, firsts, kinds.CROSSES_ZERO, "left the day without returns")
    rows = not_positive.take(~crosses)
    rows = rows.take(run_starts(rows["day"], rows["time"]))
    is_apart = np.diff(rows["time"], prepend=0) > rows["span"]
    firsts, stops = run_bounds(rows["day"], rows["price"], np.cumsum(is_apart))
    actions = [f"dropped {rows_called(count)}" for count in (stops - firsts).tolist()]
    findings.record(rows, firsts, kinds.MISSING, actions)


def record_missing_opens(rows: Rows, findings: Findings) -> None:
    """Only the open of a stretch's first bar is ever used."""
    at = missing_opens(rows)
    action = "left out the open, so returns start at this bar's close"
    findings.record(rows, at, kinds.MISSING, action, rows["open"][at])


def missing_opens(rows: Rows) -> np.ndarray:
    return np.flatnonzero(run_starts(rows["segment"]) & (rows["open"] <= 0))
