"""Sampling by activity: tick time, and the business time of Bos and Janus (2013, section 5.1)."""

from __future__ import annotations

import numpy as np

from gpujump.errors import InputError
from gpujump.hours import limits
from gpujump.hours.clock import Clock
from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel
from gpujump.sampling import reasons
from gpujump.sampling.day_ends import with_day_ends
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import Ticks, is_usable, run_bounds, run_starts

Points = tuple[np.ndarray, np.ndarray]
"""For each day: the tick at each grid point, and whether the interval up to the next exists."""


def sample_in_event_time(ticks: Ticks, scheme: Scheme) -> Panel:
    """The panel of ticks that are sorted by symbol and time."""
    distinct = _last_of_equal_times(ticks)
    dropped = {reasons.REPEATED_TIME: len(ticks) - len(distinct)}
    firsts, stops = run_bounds(distinct["symbol"], distinct["date"])
    if scheme.sampling == "business":
        points, exists = _by_volume(distinct, firsts, stops - 1, scheme.usual_width)
        dropped[reasons.OPENING_TRADE] = len(firsts)
        dropped[reasons.NO_VOLUME] = int((stops - firsts - 1)[~exists[:, 0]].sum())
    else:
        points, exists = _by_count(firsts, stops - 1, scheme)
    times = distinct["time"][points]
    panel = Panel(
        returns=np.where(exists, _returns_without_breaks(distinct, points), np.nan),
        codes=distinct["symbol"][firsts],
        names=tuple(distinct.names),
        dates=distinct["date"][firsts].astype("M8[D]"),
        every=None,
        tz=scheme.tz,
        _clock=Clock(times[:, 0], np.arange(len(times), dtype=np.int32), times - times[:, :1]),
        notes=Notes(dropped=dropped),
    )
    prices = distinct["price"][points[:, 0]], distinct["price"][points[:, -1]]
    panel = with_day_ends(panel, scheme, prices, (times[:, 0], times[:, -1]))
    return panel[:]  # without the names that cleaning left no tick of


def _last_of_equal_times(ticks: Ticks) -> Ticks:
    firsts, stops = run_bounds(ticks["symbol"], ticks["time"])
    last = ticks.take(stops - 1)
    if "size" not in ticks:
        return last
    sizes = np.where(is_usable(ticks["size"]), ticks["size"], 0)
    return last.with_columns(size=np.add.reduceat(sizes, firsts))


def _by_count(firsts: np.ndarray, lasts: np.ndarray, scheme: Scheme) -> Points:
    """Every k-th tick and the day's last, or else intervals of equally many ticks."""
    moves = (lasts - firsts)[:, None]
    step = scheme.ticks or 1
    width = scheme.intervals or max(-(-int(moves.max()) // step), 1)
    if width > limits.MOST_INTERVALS:
        raise InputError(
            f"--ticks {step} makes {width:,} intervals a day, and the limit is "
            f"{limits.MOST_INTERVALS:,}; choose a larger --ticks"
        )
    limits.check_memory(len(firsts), 4 * width)
    numbers = np.arange(width + 1)
    offsets = numbers * np.maximum(moves, width) // width if scheme.intervals else numbers * step
    points = firsts[:, None] + np.minimum(offsets, moves)
    return points, np.diff(points) > 0


def _by_volume(ticks: Ticks, firsts: np.ndarray, lasts: np.ndarray, width: int) -> Points:
    """Point j is the first tick by which j / width of the day's volume has traded."""
    if "size" not in ticks:
        raise InputError(
            "--sampling business needs a column of trade sizes or volumes; "
            "without one, try --sampling tick"
        )
    limits.check_memory(len(firsts), 4 * width)
    # The day's first trade carries the overnight volume, so the second is the starting point.
    starts = np.minimum(firsts + 1, lasts)
    points = np.repeat(starts[:, None], width + 1, axis=1)
    traded = np.zeros(len(firsts), bool)
    shares = np.arange(1, width)
    # A running total per day, so that rounding never depends on the days before it.
    for day in np.flatnonzero(starts < lasts):
        volume = np.cumsum(ticks["size"][starts[day] + 1 : lasts[day] + 1])
        points[day, 1:-1] += 1 + np.searchsorted(volume, shares * volume[-1] / width)
        points[day, -1] = lasts[day]
        traded[day] = volume[-1] > 0
    return points, np.repeat(traded[:, None], width, axis=1)


def _returns_without_breaks(ticks: Ticks, points: np.ndarray) -> np.ndarray:
    """Log returns between the points, less any move across a break in trading."""
    returns = np.diff(np.log(ticks["price"][points]))
    same_day = ~run_starts(ticks["symbol"], ticks["date"])
    resumes = np.flatnonzero(same_day & run_starts(ticks["stretch"]))
    rows, ends = np.divmod(np.searchsorted(points.ravel(), resumes), points.shape[1])
    moves = np.log(ticks["price"][resumes]) - np.log(ticks["price"][resumes - 1])
    inside = ends > 0
    np.subtract.at(returns, (rows[inside], ends[inside] - 1), moves[inside])
    # An interval that is nothing but the break does not exist.
    only_break = inside & (points[rows, ends] - points[rows, ends - 1] == 1)
    returns[rows[only_break], ends[only_break] - 1] = np.nan
    return returns
