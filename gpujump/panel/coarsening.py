"""Sums a panel's returns over longer intervals."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

import numpy as np

from gpujump.errors import InputError
from gpujump.hours.clock import Clock
from gpujump.hours.durations import DAY, Duration, format_duration, parse_duration
from gpujump.hours.sessions import TradingDays
from gpujump.hours.timetable import Timetable


def checked_step(own: timedelta | None, every: Duration) -> timedelta:
    """`every`, if a panel whose interval is `own` can be coarsened to it."""
    step = parse_duration(every)
    if own is None:
        raise InputError(
            "this panel's intervals have no known length, so it cannot be coarsened; sample it in "
            "calendar time, or give Panel.from_returns its every"
        )
    if step % parse_duration(own):
        length = format_duration(parse_duration(own))
        raise InputError(
            f"a panel of {length} returns cannot be coarsened to {format_duration(step)}; "
            f"give a multiple of {length}"
        )
    if step >= DAY:
        raise InputError(f"{format_duration(step)} is a day or more, and a row holds only one day")
    return timedelta(microseconds=step // 1000)


def coarsened(
    returns: np.ndarray, clock: Clock, every: timedelta
) -> tuple[np.ndarray, Clock, np.ndarray]:
    """The new returns and clock, and for each old shape and column its new column or else -1."""
    anchors, opens, closes, usual = np.moveaxis(clock.stretches(), -1, 0)
    shapes = np.arange(len(opens))
    days = TradingDays(shapes, opens, closes, anchors[:, 0], usual[:, 0])
    table = Timetable.of(days, parse_duration(every))
    width = int(table.widths.max(initial=0))
    coarse = np.full_like(returns, np.nan, shape=(len(returns), width))
    columns = np.empty((len(shapes), returns.shape[1]), np.int64)
    for shape, points in enumerate(clock.offsets):
        starts, ends = points[:-1], points[1:]
        stretch = np.maximum(np.searchsorted(opens[shape], ends) - 1, 0)
        is_traded = (ends > opens[shape, stretch]) & (starts < closes[shape, stretch])
        own = table.column_ending_by(np.full(len(ends), shape), stretch, ends)
        columns[shape] = np.where(is_traded, own, -1)
        rows = np.flatnonzero(clock.shapes == shape)
        coarse[rows] = _sums(returns, rows, columns[shape], width)
    if not len(returns):
        return coarse, Clock.uniform(clock.origins, np.zeros(width + 1, np.int64)), columns
    new = table.clock(clock.shapes, width)
    return coarse, replace(new, origins=new.origins + clock.origins), columns


def _sums(returns: np.ndarray, rows: np.ndarray, columns: np.ndarray, width: int) -> np.ndarray:
    """Written with functions that CuPy takes over, so that device arrays stay on the device."""
    old = np.flatnonzero(columns >= 0)
    ranks = np.arange(len(old)) - np.searchsorted(columns[old], columns[old])
    sums = np.full_like(returns, np.nan, shape=(len(rows), width))
    own = returns if len(rows) == len(returns) else returns[rows]
    for rank in range(ranks.max(initial=-1) + 1):
        source = old[ranks == rank]
        terms, so_far = own[:, source], sums[:, columns[source]]
        added = np.where(np.isnan(terms), so_far, so_far + terms)
        sums[:, columns[source]] = np.where(np.isnan(so_far), terms, added)
    return sums
