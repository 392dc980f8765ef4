"""Infers the length of bars, and whether they are stamped at their start or their end."""

from __future__ import annotations

import math

import numpy as np

from gpujump.errors import InputError
from gpujump.hours.durations import DAY, HOUR, MINUTE, SECOND
from gpujump.hours.sessions import Hours
from gpujump.hours.timetable import timetable_of
from gpujump.sampling.ticks import Ticks, run_bounds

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
    lengths, counts = np.unique(steps[steps <= DAY // 2], return_counts=True)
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


def straddle_grid(ticks: Ticks, length: int, hours: Hours, after: int) -> bool:
    """Whether most bars end at no whole number of bars after the open, as 10:00 does from 09:30."""
    table = timetable_of(hours, DAY, ticks["time"])
    stretches = table.locate(ticks["time"], length - after, after)
    inside = stretches >= 0
    elapsed = ticks["time"][inside] + after - table.anchors.ravel()[stretches[inside]]
    return 2 * int(np.count_nonzero(elapsed % length)) > len(elapsed)


def stamped_at(ticks: Ticks, length: int, hours: Hours | None, cut_short: bool) -> str | None:
    """What the edges of the trading day show: "start", "end", "both" (not bars), or nothing.

    If the ticks are `cut_short`, their last stamps need not be those of a day.
    """
    shown = _by_known_hours(ticks, length, hours) if hours else None
    return shown or _by_round_times(ticks, length, cut_short)


def _by_known_hours(ticks: Ticks, length: int, hours: Hours) -> str | None:
    table = timetable_of(hours, DAY, ticks["time"])
    opens, closes = table.opens.ravel()[table.present], table.closes.ravel()[table.present]
    opens, closes = np.setdiff1d(opens, closes), np.setdiff1d(closes, opens)
    at_open, after_open, before_close, at_close = (
        np.isin(ticks["time"], times).sum()
        for times in (opens, opens + length, closes - length, closes)
    )
    if 4 * at_open < after_open and 4 * at_close > before_close:
        return "end"
    return "start" if 4 * at_close < at_open else None


def _by_round_times(ticks: Ticks, length: int, cut_short: bool) -> str | None:
    """Markets open and close at round times, so that 09:31 to 16:00 are the ends of bars."""
    time, symbols = ticks["time"], ticks["symbol"]
    pauses = np.diff(time, prepend=time[0]) >= max(_SHORTEST_PAUSE, 2 * length) + length
    firsts, stops = run_bounds(symbols, np.cumsum(pauses))
    firsts, stops = firsts[stops - firsts >= 3], stops[stops - firsts >= 3]
    if not len(firsts):
        return None
    first = _commonest(time[firsts] % HOUR)
    first_is_end = _rounder(first - length, first)
    if cut_short:
        stops = np.setdiff1d(stops, run_bounds(symbols)[1])
    if not len(stops):
        return "end" if first_is_end and length <= 10 * MINUTE else None
    last = _commonest(time[stops - 1] % HOUR)
    if first_is_end != _rounder(last + length, last):
        return "end" if first_is_end else "start"
    return "both" if _rounder(first, first - length) and _rounder(last, last + length) else None


def _commonest(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)])


def _rounder(time: int, other: int) -> bool:
    def roundness(instant: int) -> int:
        return sum(instant % unit == 0 for unit in (5 * MINUTE, *_ROUND_TIMES))

    return roundness(time) > roundness(other)
