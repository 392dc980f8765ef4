"""The grid of each trading day in UTC, so that no price needs a time-zone conversion."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gpujump.hours import limits
from gpujump.hours.clock import Clock
from gpujump.hours.durations import DAY
from gpujump.hours.sessions import Hours, Session, TradingDays

_DAYS_PER_PAGE = 512  # batches with nearby dates share one cached table
_FEW_PAGES = 16
_MARGINS = -16, 2  # in days: far enough back to hold the trading day before


def ceil_divide(numerator: np.ndarray, denominator: int) -> np.ndarray:
    return -(-numerator // denominator)


@dataclass(frozen=True, eq=False)
class Timetable:
    """A row per date and a column per stretch of trading between breaks.

    A stretch's grid is ``anchors + k * every``, cut at its open and close. Its interval ``k`` is
    the panel's column ``first_columns + k``, and the columns between two stretches are the break.
    """

    every: int
    dates: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    anchors: np.ndarray
    first_columns: np.ndarray
    widths: np.ndarray  # per date; an early close does not narrow it
    usual_lengths: np.ndarray

    @classmethod
    def of(cls, days: TradingDays, every: int) -> Timetable:
        anchors = days.opens.copy()
        # After a late open, the columns keep their usual times of day.
        anchors[:, 0] = np.minimum(days.opens[:, 0], days.usual_opens)
        lengths = ceil_divide(days.closes - anchors, every)
        breaks = ceil_divide(anchors[:, 1:] - days.closes[:, :-1], every)
        first_columns = np.zeros_like(anchors)
        first_columns[:, 1:] = np.cumsum(lengths[:, :-1] + breaks, axis=1)
        usual = days.usual_closes - days.usual_opens
        widths = np.maximum(first_columns[:, -1] + lengths[:, -1], ceil_divide(usual, every))
        return cls(
            every, days.dates, days.opens, days.closes, anchors, first_columns, widths, usual
        )

    @property
    def stretches_per_day(self) -> int:
        return self.opens.shape[1]

    @cached_property
    def present(self) -> np.ndarray:
        """The flat positions of the stretches that exist, in time order."""
        return np.flatnonzero(self.opens < self.closes)

    def stamp_ranges(self, before: int, after: int) -> tuple[np.ndarray, np.ndarray]:
        """The stamps [low, high) that belong to each present stretch.

        A price covers the time from `before` its stamp to `after` it. Where one stretch closes as
        the next opens, a tick at that instant belongs to the later one.
        """
        opens, closes = self.opens.ravel()[self.present], self.closes.ravel()[self.present]
        if before:
            return opens - after + 1, closes - after + 1
        highs = closes + (not after)
        highs[:-1] = np.minimum(highs[:-1], opens[1:])
        return opens, highs

    def locate(self, times: np.ndarray, before: int = 0, after: int = 0) -> np.ndarray:
        """The flat position of each stamp's stretch, or -1 outside trading hours."""
        lows, highs = self.stamp_ranges(before, after)
        if not len(lows):
            return np.full(len(times), -1)
        found = np.searchsorted(lows, times, side="right") - 1
        return np.where((found >= 0) & (times < highs[found]), self.present[found], -1)

    def column_ending_by(
        self, days: np.ndarray, stretches: np.ndarray | int, times: np.ndarray
    ) -> np.ndarray:
        """The column of the interval (start, end] that holds each time."""
        elapsed = np.minimum(times, self.closes[days, stretches]) - self.anchors[days, stretches]
        return self.first_columns[days, stretches] + (elapsed - 1) // self.every

    def clock(self, days: np.ndarray, width: int, usual_length: int = 0) -> Clock:
        """The clock of panel rows on these rows of the table, with room for `usual_length`."""
        used, row_days = np.unique(days, return_inverse=True)
        origins = self.anchors[used, :1]
        usual = np.maximum(self.usual_lengths[used, None], usual_length)
        layouts = np.stack(
            [
                self.first_columns[used],
                *(times[used] - origins for times in (self.anchors, self.opens, self.closes)),
                np.broadcast_to(usual, self.opens[used].shape),
            ],
            axis=-1,
        )
        distinct, shapes = np.unique(layouts, axis=0, return_inverse=True)
        offsets = np.empty((len(distinct), width + 1), np.int64)
        for points, layout in zip(offsets, distinct, strict=True):
            self._lay_out(points, layout)
        row_shapes = shapes.ravel()[row_days].astype(np.int32)
        return Clock(origins[row_days, 0], row_shapes, offsets, distinct[..., 1:])

    def _lay_out(self, points: np.ndarray, stretches: np.ndarray) -> None:
        for first, anchor, open_, close, _ in stretches:
            grid = anchor + np.arange(len(points) - first) * self.every
            last = ceil_divide(close - anchor, self.every)
            grid[last:] = close + np.arange(len(grid) - last) * self.every
            grid[(open_ - anchor) // self.every] = open_
            points[first:] = grid


def timetable(hours: Hours, every: int, first: int, last: int) -> Timetable:
    """A timetable that covers the instants from `first` to `last`."""
    limits.check_span(first, last)
    return _pages(hours, every, tuple(_pages_around(first // DAY, last // DAY)))


def timetable_of(
    hours: Hours, every: int, times: np.ndarray, span: tuple[int, int] | None = None
) -> Timetable:
    """A timetable that covers these instants. A stray one adds its own page, not all between.

    `span` is their least and greatest, if those are at hand.
    """
    first, last = span or (int(times.min()), int(times.max()))
    pages = set(_pages_around(first // DAY, last // DAY))
    if len(pages) > _FEW_PAGES:
        days = times // DAY
        days = np.flatnonzero(np.bincount(days - days.min())) + days.min()
        pages = {int(p) for shift in _MARGINS for p in np.unique((days + shift) // _DAYS_PER_PAGE)}
    return _pages(hours, every, tuple(sorted(pages)))


def _pages_around(first: int, last: int) -> range:
    return range(
        (first + _MARGINS[0]) // _DAYS_PER_PAGE, (last + _MARGINS[1]) // _DAYS_PER_PAGE + 1
    )


@lru_cache(maxsize=32)
def usual_width(hours: Hours, every: int) -> int:
    """The columns of a regular day."""
    if isinstance(hours, Session):
        without_clock_changes = Session(hours.stretches)
        return int(Timetable.of(without_clock_changes.days(0, 0), every).widths[0])
    return -(-hours.usual_length // every)


@lru_cache(maxsize=32)
def _pages(hours: Hours, every: int, pages: tuple[int, ...]) -> Timetable:
    runs = np.split(pages, np.flatnonzero(np.diff(pages) > 1) + 1)
    parts = [
        hours.days(int(run[0]) * _DAYS_PER_PAGE, int(run[-1] + 1) * _DAYS_PER_PAGE - 1)
        for run in runs
    ]
    return Timetable.of(TradingDays(*map(np.concatenate, zip(*parts, strict=True))), every)
