"""Bars in which nothing traded, and which a vendor filled with an older price.

Within the day such a bar gives the zero return that its absence would. At the start of a stretch
it turns the night's gap into a jump, and at the end it makes the day seem longer than it was.
"""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import HOUR
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.rows import Findings, Rows, rows_called
from gpujump.sampling.repair.thresholds import GAP
from gpujump.sampling.ticks import run_bounds, run_starts

_LONG_RUN, _ROWS_OF_A_LONG_RUN = 2 * HOUR, 4
_ROWS_OF_A_CLOSED_DAY = 6
# In the day's scales and in logs: the step after yesterday's price that shows it to be stale.
_STEP_AFTER_A_RUN, _STEP_AFTER_ONE_PRICE, _DOUBTFUL_STEP = (3, 0), (10, 0.01), (5, GAP)
_ANY_STEP = 1e-6, 0


def idle_days(marks: Rows) -> np.ndarray:
    """The days with a stretch that starts or ends with a bar in which nothing traded."""
    firsts, stops = run_bounds(marks["segment"])
    edges = np.append(firsts, stops - 1)
    size = marks["size"][edges]
    is_idle = (size == 0) | (np.isnan(size) & marks.has_volume[edges])
    return marks["day"][edges[is_idle & (marks.body[edges] == 0)]]


def repeating_days(marks: Rows) -> np.ndarray:
    """The days with a stretch that starts at the price before it. Most do so by chance."""
    firsts = run_bounds(marks["segment"])[0]
    return marks["day"][firsts[_repeats(marks, firsts)]]


def stale_days(marks: Rows) -> np.ndarray:
    """The days whose start `drop_filled` would drop or doubt. Marks and scales suffice to tell."""
    firsts, stops = run_bounds(marks["segment"])
    begins = _begins(marks, _traded(marks), firsts, stops, trial := Findings())
    doubted = np.array([day for day, _ in trial.suspect], np.int64)
    return np.append(marks["day"][firsts[begins > firsts]], doubted)


def drop_filled(rows: Rows, findings: Findings) -> Rows:
    """Drop those at either end of each stretch."""
    firsts, stops = run_bounds(rows["segment"])
    traded = _traded(rows)
    begins = _begins(rows, traded, firsts, stops, findings)
    numbers = np.arange(len(rows))
    last_traded, last_changed = (
        np.maximum.reduceat(np.where(mask, numbers, -1), firsts)
        for mask in (traded, run_starts(rows["segment"], rows["price"]))
    )
    stands_still = rows.has_volume[firsts] & (last_traded >= np.maximum(last_changed, begins))
    ends = np.where(stands_still, last_traded + 1, stops)

    position = rows.position
    leading, trailing = begins > firsts, ends < stops
    counts = position[np.minimum(begins, stops - 1)] - position[firsts] + (begins == stops)
    actions = [f"dropped {rows_called(count)}" for count in counts[leading].tolist()]
    findings.record(rows, firsts[leading], kinds.NO_TRADE, actions)
    counts = (position[stops - 1] - position[ends - 1])[trailing].tolist()
    actions = [f"dropped {rows_called(count).replace('from', 'up to')}" for count in counts]
    findings.record(rows, stops[trailing] - 1, kinds.NO_TRADE, actions)

    lengths = stops - firsts
    kept = rows.take((numbers >= np.repeat(begins, lengths)) & (numbers < np.repeat(ends, lengths)))
    new_firsts = run_bounds(kept["segment"])[0]
    kept["count"][new_firsts], kept["joined"][new_firsts] = 1, True
    return kept


def _traded(rows: Rows) -> np.ndarray:
    """A price on the grid has no volume, and the marks around it tell."""
    return (rows["count"] > 0) & ((rows.body != 0) | (rows["size"] > 0))


def _first(mask: np.ndarray, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Each segment's first row in the mask, or else its stop."""
    found = np.minimum.reduceat(np.where(mask, np.arange(len(mask)), len(mask)), firsts)
    return np.minimum(found, stops)


def _repeats(rows: Rows, firsts: np.ndarray) -> np.ndarray:
    """Whether each segment starts with the close before it, or with a copy of that whole bar."""
    facts, own = rows.segments, rows["segment"][firsts]
    has_own_volume = (rows["size"][firsts] > 0) & ~facts["same_size"][own]
    is_copy = (rows.body[firsts] == 0) | facts["same_start"][own]
    is_copy &= ~has_own_volume | rows["is_print"][firsts]
    return is_copy & (rows["price"][firsts] == facts["previous"][own])


def _begins(
    rows: Rows, traded: np.ndarray, firsts: np.ndarray, stops: np.ndarray, findings: Findings
) -> np.ndarray:
    """Each segment's first row that is not filled."""
    has_moved = rows["price"] != rows["price"][rows.firsts]
    has_moved |= rows.has_open & (rows.start != rows.start[rows.firsts])
    moved, first_traded = _first(has_moved, firsts, stops), _first(traded, firsts, stops)
    never, after = moved == stops, np.minimum(moved, stops - 1)
    price, size, is_print = (rows[name][firsts] for name in ("price", "size", "is_print"))
    has_open, is_flat = rows.has_open[firsts], rows.body[firsts] == 0
    count = rows.position[after] - rows.position[firsts] + never
    repeats = _repeats(rows, firsts)
    step, scale = np.abs(np.log(rows.start[after] / price)), rows.of_segment("scale")[firsts]

    def leaps(least: tuple[float, float]) -> np.ndarray:
        is_large = step > np.maximum(least[0] * scale, least[1])
        return is_large & rows.of_segment("after_pause")[firsts] & (~is_print | (count == 1))

    # A list of closes may really stand still, but not on a weekend.
    is_weekend = ~np.is_busday(rows["date"][firsts].astype("M8[D]"))
    is_closed = (size == 0) | (is_weekend & (repeats | ~(size > 0)))
    is_closed &= is_flat & (repeats | (count >= _ROWS_OF_A_CLOSED_DAY))
    is_closed |= repeats & has_open & ~(is_flat & (size > 0))

    is_run = ((count > 1) | has_open) & ~is_print
    is_long = rows["time"][after] - rows["time"][firsts] >= _LONG_RUN
    # Where days start at the close before, as simulated ones may, one such price shows nothing.
    is_unusual = has_open | ~rows.of_segment("gapless")[firsts]
    is_stale = leaps(_STEP_AFTER_ONE_PRICE) & (is_run | is_unusual)
    is_stale |= leaps(_STEP_AFTER_A_RUN) & is_run & is_unusual
    is_stale |= is_run & is_long & (count >= _ROWS_OF_A_LONG_RUN)
    is_stale |= has_open & (count > 1) & (rows.body[after] != 0) & leaps(_ANY_STEP)
    is_stale |= ~is_flat & ((size > 0) | (count > 2))
    is_stale = np.where(never, is_closed & ~is_print, repeats & is_stale)

    # A lone close with no volume may be a real one whose volume was lost.
    by_volume = rows.has_volume[firsts] & (firsts < first_traded) & (first_traded <= moved)
    by_volume &= is_run | repeats | leaps(_STEP_AFTER_ONE_PRICE)
    findings.doubt(rows, *after[repeats & leaps(_DOUBTFUL_STEP) & ~is_stale & ~by_volume])
    return np.where(by_volume, first_traded, np.where(is_stale, moved, firsts))
