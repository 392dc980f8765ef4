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
from gpujump.sampling.ticks import run_bounds

_LONG_RUN, _ROWS_OF_A_LONG_RUN = 2 * HOUR, 4
_ROWS_OF_A_CLOSED_DAY = 6
# In the day's scales and in logs: the step after yesterday's price that shows it to be stale.
_STEP_AFTER_A_RUN, _STEP_AFTER_ONE_PRICE = (5, GAP), (10, 0.01)


def may_be_filled(marks: Rows) -> np.ndarray:
    """The days on which `drop_filled` could find something."""
    firsts, stops = run_bounds(marks["segment"])
    edges = np.append(firsts, stops - 1)
    idle = edges[(marks["size"][edges] == 0) & (marks.body[edges] == 0)]
    repeats = (marks["price"][firsts] == marks.segments["previous"]) & (marks.body[firsts] == 0)
    stale = firsts[repeats & ~(marks["size"][firsts] > 0)]
    return marks["day"][np.append(idle, stale)]


def drop_filled(rows: Rows, findings: Findings) -> Rows:
    """Drop those at either end of each stretch."""
    firsts, stops = run_bounds(rows["segment"])
    is_mark, flat = rows["count"] > 0, rows.body == 0
    # A price on the grid has no volume, and the marks around it tell.
    traded = is_mark & ~(flat & (rows["size"] == 0))
    moved = ~flat | (rows["price"] != rows["price"][rows.firsts])
    by_volume = rows.has_volume[firsts]
    first_moved = _first(moved, firsts, stops)
    begins = np.where(
        by_volume,
        _first(traded, firsts, stops),
        np.where(_is_stale(rows, firsts, first_moved, stops), first_moved, firsts),
    )
    last_traded = np.maximum.reduceat(np.where(traded, np.arange(len(rows)), -1), firsts)
    ends = np.where(by_volume & (begins < stops), last_traded + 1, stops)

    position = rows.position
    leading, trailing = begins > firsts, ends < stops
    counts = position[np.minimum(begins, stops - 1)] - position[firsts] + (begins == stops)
    actions = [f"dropped {rows_called(count)}" for count in counts[leading].tolist()]
    findings.record(rows, firsts[leading], kinds.NO_TRADE, actions)
    counts = (position[stops - 1] - position[ends - 1])[trailing].tolist()
    actions = [f"dropped {rows_called(count).replace('from', 'up to')}" for count in counts]
    findings.record(rows, stops[trailing] - 1, kinds.NO_TRADE, actions)

    numbers, lengths = np.arange(len(rows)), stops - firsts
    kept = rows.take((numbers >= np.repeat(begins, lengths)) & (numbers < np.repeat(ends, lengths)))
    new_firsts = run_bounds(kept["segment"])[0]
    kept["count"][new_firsts], kept["joined"][new_firsts] = 1, True
    return kept


def _first(mask: np.ndarray, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Each segment's first row in the mask, or else its stop."""
    found = np.minimum.reduceat(np.where(mask, np.arange(len(mask)), len(mask)), firsts)
    return np.minimum(found, stops)


def _is_stale(rows: Rows, firsts: np.ndarray, moved: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """With no volume to go by: whether the rows before the first that `moved` are filled."""
    never, after = moved == stops, np.minimum(moved, stops - 1)
    price, is_print = rows["price"][firsts], rows["is_print"][firsts]
    count = rows.position[after] - rows.position[firsts] + never
    repeats = price == rows.of_segment("previous")[firsts]

    # An index or a list of closes may really stand still, but not on a weekend.
    is_weekend = ~np.is_busday(rows["date"][firsts].astype("M8[D]"))
    is_closed = (rows["size"][firsts] == 0) | is_weekend
    is_closed &= ~is_print & (repeats | (count >= _ROWS_OF_A_CLOSED_DAY))

    is_long = rows["time"][after] - rows["time"][firsts] >= _LONG_RUN
    is_long &= ~is_print & (count >= _ROWS_OF_A_LONG_RUN)
    step, scale = np.abs(np.log(rows.start[after] / price)), rows.of_segment("scale")[firsts]
    is_run = ((count > 1) | rows.has_open[firsts]) & ~is_print
    scales, least = np.where(is_run[:, None], _STEP_AFTER_A_RUN, _STEP_AFTER_ONE_PRICE).T
    leaps = (step > np.maximum(scales * scale, least)) & (~is_print | (count == 1))
    leaps &= rows.of_segment("after_pause")[firsts]
    return np.where(never, is_closed, repeats & (is_long | leaps))
