"""Changes of what a price is the price of: another contract, or another unit."""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import MINUTE
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.rows import Findings, Rows, rows_called
from gpujump.sampling.ticks import run_bounds, run_starts

TEN = np.log(10)
NO_GAP = "no overnight return spans it"

_NEAR_A_POWER = 6, 0.02, 0.1  # in the day's scales, but from and to these sizes in logs
_NEAR_THE_CLOSE = 0.35  # in logs
_FEWEST_ROWS = 10
_HALT = 4 * MINUTE


def rolls_within_days(rows: Rows) -> np.ndarray:
    """The rows whose contract is not the last one named before them on their day."""
    named = np.flatnonzero(rows["contract"])
    return named[run_starts(rows["contract"][named]) & ~run_starts(rows["day"][named])]


def rolls_overnight(marks: Rows, findings: Findings) -> np.ndarray:
    """The days that open in another contract than the day before closed in."""
    named = np.flatnonzero(marks["contract"])
    day = marks["day"][named]
    follows = ~run_starts(marks["symbol"][named]) & (np.diff(day, prepend=0) == 1)
    at = named[follows & run_starts(marks["contract"][named])]
    # Some vendors number their stocks afresh each night, and no future rolls on two days running.
    at = at[~np.isin(marks["day"][at] - 1, marks["day"][at])]
    findings.record(marks, at, kinds.CONTRACT, NO_GAP, marks.start[at])
    return marks["day"][at]


def splice_contracts(rows: Rows, findings: Findings) -> Rows:
    """Scale a day's earlier prices to each new contract, and keep the factor as ``splice``."""
    at = rolls_within_days(rows)
    steps = np.zeros(len(rows))
    steps[at] = np.log(rows.start[at] / rows["price"][at - 1])
    factors = np.ones(len(rows))
    starts = run_bounds(rows["day"])[0]
    for row in at.tolist():
        factors[starts[np.searchsorted(starts, row, "right") - 1] : row] *= np.exp(steps[row])
    actions = [f"left the step of {np.expm1(step):+.2%} out of the returns" for step in steps[at]]
    findings.record(rows, at, kinds.CONTRACT, actions, rows.start[at])
    prices = {name: rows[name] * factors for name in ("price", "open", "high", "low")}
    prices["price"][at - 1] = rows.start[at] * factors[at]  # so that the step is exactly zero
    return rows.with_columns(splice=factors, **prices)


def unify_units(rows: Rows, findings: Findings) -> Rows:
    """Bring a day's prices to one unit, where they step by powers of ten."""
    steps = np.column_stack([rows.gap, rows.body])
    powers = np.rint(steps / TEN)
    scales, least, most = _NEAR_A_POWER
    scale = rows.of_segment("scale")
    powers[np.abs(steps - powers * TEN) > np.clip(scales * scale, least, most)[:, None]] = 0
    powers[np.isinf(scale) & (rows.of_segment("day_count") < _FEWEST_ROWS)] = 0
    if not powers.any():
        return rows
    levels = np.zeros_like(powers)
    starts, stops = run_bounds(rows["day"])
    for day in np.unique(np.searchsorted(starts, np.flatnonzero(powers.any(axis=1)), "right") - 1):
        own = slice(starts[day], stops[day])
        levels[own] = _levels(rows.take(own), powers[own], findings)
    # Dividing by a whole number gives the very price that would have been written.
    opens, prices = (
        np.column_stack([rows["open"], rows["price"]])
        * 10.0 ** np.maximum(-levels, 0)
        / 10.0 ** np.maximum(levels, 0)
    ).T
    unknown = {name: np.where(levels.any(axis=1), np.nan, rows[name]) for name in ("high", "low")}
    return rows.with_columns(open=opens.copy(), price=prices.copy(), **unknown)


def _levels(day: Rows, powers: np.ndarray, findings: Findings) -> np.ndarray:
    """The power of ten by which each open and close of one day is too large."""
    changes = np.argwhere(powers)
    if len(changes) == 1 and abs(powers.sum()) == 1:
        row = changes[0, 0]
        is_inside = day.firsts[row] < row
        if is_inside and (day.is_heavy[row] or day.wait[row] > max(_HALT, day["span"][row])):
            findings.doubt(day, row)  # a share can lose nine tenths, after a halt or in a rush
            return np.zeros_like(powers)
    levels = powers.ravel().cumsum().reshape(powers.shape)
    levels -= _true_level(day, levels)
    firsts, stops = run_bounds(levels.ravel())
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        if level := int(levels.ravel()[first]):
            row, last = first // 2, (stop - 1) // 2
            what = rows_called(day.position[last] - day.position[row] + 1)
            if stop - first == 1:
                what = "the close" if first % 2 else "the open"
            action = f"{'divided' if level > 0 else 'multiplied'} {what} by {10 ** abs(level):,}"
            value = day["price"][row] if first % 2 else day.start[row]
            findings.record(day, [row], kinds.UNIT, action, [value])
    return levels


def _true_level(day: Rows, levels: np.ndarray) -> float:
    """The unit of the day before if this day has it, or else that of most of its rows."""
    distinct, codes = np.unique(levels, return_inverse=True)
    distance = np.log(day.of_segment("previous")[0] / day.start[0]) - distinct * TEN
    agrees = np.abs(distance) < _NEAR_THE_CLOSE
    weights = np.column_stack([2 * day["count"] - (day["count"] > 0), day["count"] > 0])
    counts = np.bincount(codes.ravel(), weights.ravel())
    # A lone row is a slip, even if the day before ended with the same one.
    return float(distinct[np.lexsort((counts, agrees & (counts > 2)))[-1]])
