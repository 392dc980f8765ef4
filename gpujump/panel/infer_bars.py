"""Infers the length of bars, and whether they are stamped at their start or their end."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gpujump.errors import InputError
from gpujump.panel.durations import DAY, HOUR, MINUTE, SECOND
from gpujump.panel.hours import Hours
from gpujump.panel.ticks import Ticks, run_bounds
from gpujump.panel.timetable import timetable

_DAILY = 20 * HOUR  # a day, allowing for clock changes and early closes
_SHORTEST_PAUSE = 30 * MINUTE
_ROUND_TIMES = (15 * MINUTE, 30 * MINUTE, HOUR)
_LAST_INSTANTS = (1, 10**3, 10**6, SECOND)  # a bar may be stamped 09:30:59.999


def gaps(ticks: Ticks) -> np.ndarray:
    """The positive times between a symbol's successive rows, for sorted ticks."""
    steps = np.diff(ticks["time"])[np.diff(ticks["symbol"]) == 0]
    return steps[steps > 0]


def refuse_daily(ticks: Ticks) -> None:
    """Stop if the prices are a day or more apart."""
    steps = gaps(ticks)
    only_dates = len(ticks) > 1 and not (ticks["time"] % DAY).any()
    if only_dates or (len(steps) > 1 and (steps >= _DAILY).mean() > 0.95):
        raise InputError(
            "this is daily data, with one price a day or fewer, and the jump tests need intraday "
            "prices, such as 1- or 5-minute bars; if the time of day is in a column of its own, "
            "name it with --time"
        )


def spacing(ticks: Ticks) -> int | None:
    """The step of the lattice on which the stamps lie, or None if they are irregular."""
    steps = gaps(ticks)
    lengths, counts = np.unique(steps[steps < _DAILY], return_counts=True)
    if not len(lengths):
        return None
    commonest = int(lengths[np.argmax(counts)])
    # Thin trading leaves bars out, so that a multiple of their length may be the commonest gap.
    shorter = lengths[(lengths < commonest) & (counts >= max(counts.max() / 4, 2))]
    for step in (math.gcd(commonest, *shorter.tolist()), commonest):
        if step >= commonest / 10 and counts[lengths % step == 0].sum() >= 0.6 * counts.sum():
            return step
    return None


def short_of_end(ticks: Ticks, length: int) -> int:
    """How long before a bar's end it is stamped, if that is its last instant; or else 0."""
    for instant in _LAST_INSTANTS:
        if length >= 10 * instant and ((ticks["time"] + instant) % length == 0).mean() > 0.9:
            return instant
    return 0


def stamped_at(ticks: Ticks, length: int, hours: Hours | None) -> str | None:
    """What the edges of the trading day show: "start", "end", "both" (not bars), or nothing."""
    if hours is not None:
        table = timetable(hours, DAY, *ticks.span())
        opens, closes = table.opens.ravel()[table.present], table.closes.ravel()[table.present]
        at_open = np.isin(ticks["time"], np.setdiff1d(opens, closes)).sum()
        at_close = np.isin(ticks["time"], np.setdiff1d(closes, opens)).sum()
        after_open = np.isin(ticks["time"], opens + length).sum()
        if at_close and after_open and at_open < min(at_close, after_open) / 4:
            return "end"
        if at_open and at_close < at_open / 4:
            return "start"
    return _by_round_times(ticks, length)


def _by_round_times(ticks: Ticks, length: int) -> str | None:
    """Markets open and close at round times, so that 09:31 to 16:00 are the ends of bars."""
    time = ticks["time"]
    pauses = np.diff(time, prepend=time[0]) >= max(_SHORTEST_PAUSE, 2 * length) + length
    firsts, stops = run_bounds(ticks["symbol"], np.cumsum(pauses))
    long_enough = stops - firsts >= 3
    if not long_enough.any():
        return None
    first, last = (_commonest(time[rows[long_enough]] % HOUR) for rows in (firsts, stops - 1))
    first_is_end = _rounder(first - length, first)
    last_is_start = _rounder(last + length, last)
    if first_is_end != last_is_start:
        return "end" if first_is_end else "start"
    return "both" if _rounder(first, first - length) and _rounder(last, last + length) else None


def _commonest(values: Sequence[int] | np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)])


def _rounder(time: int, other: int) -> bool:
    def roundness(instant: int) -> int:
        return sum(instant % unit == 0 for unit in (5 * MINUTE, *_ROUND_TIMES))

    return roundness(time) > roundness(other)
