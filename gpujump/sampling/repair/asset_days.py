"""The marks of all batches, put together by asset-day."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpujump.hours.durations import HOUR
from gpujump.panel.labels import sort_keys
from gpujump.sampling.repair.rows import Rows
from gpujump.sampling.ticks import Columns, Ticks, run_bounds, run_starts

ABSENT: dict[str, Any] = dict.fromkeys(["open", "high", "low", "size"], np.nan)
ABSENT["contract"] = np.int32(0)
_SHORTEST_NIGHT = HOUR


class AssetDays:
    """Every symbol and date that has a row in trading hours, numbered in order.

    Attributes
    ----------
    symbols, dates, keys
        For each day: its position in `names`, its date, and the two as one sorted integer.
    marks, not_positive
        The marks that have a usable price, and the others.
    segments
        For each stretch of a day: the ``previous`` price and the ``following`` one as they were
        read (NaN if unknown), whether its first row has the ``same_start`` and ``same_size`` as
        the row before, whether a pause comes before (``after_pause``) and after it
        (``before_pause``), and the ``day_volume`` and ``day_count`` of rows of its ``day``.
        It is ``gapless`` if a neighbour that moves starts at the very close before it.
    """

    def __init__(self, blocks: Sequence[Ticks], causal: bool) -> None:
        marks = Ticks.concat(blocks, ABSENT).by_symbol_and_time()
        starts = run_starts(marks["symbol"], marks["date"])
        self.names = marks.names
        self.symbols, self.dates = marks["symbol"][starts], marks["date"][starts].astype("M8[D]")
        self.keys = sort_keys(self.symbols, self.dates)
        absent = {n: np.broadcast_to(v, len(marks)) for n, v in ABSENT.items() if n not in marks}
        marks = marks.with_columns(day=np.cumsum(starts) - 1, **absent)
        priced = marks["count"] > 0
        self.not_positive = marks.take(np.flatnonzero(~priced))
        marks = marks.take(priced) if len(self.not_positive) else marks
        segment = np.cumsum(run_starts(marks["day"], marks["stretch"])) - 1
        self.segments: Columns = {}
        self.marks = Rows(marks.names, marks.columns | {"segment": segment}, self.segments)
        self.marks.columns["joined"] = joined(self.marks)
        self.segments |= _segments(self.marks, len(self), causal)

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, names: Sequence[str], symbols: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """The number of each of these days, whose symbols are positions in `names`."""
        own = np.searchsorted(np.array(self.names, object), np.array(names, object))
        return np.searchsorted(self.keys, sort_keys(own[symbols], dates.astype("M8[D]")))

    def mask(self, *days: np.ndarray) -> np.ndarray:
        """True for the days with these numbers."""
        chosen = np.zeros(len(self), bool)
        for numbers in days:
            chosen[numbers] = True
        return chosen


def joined(rows: Ticks) -> np.ndarray:
    """Whether each row follows the one before with none left out between them."""
    return (rows["count"] == 1) | np.roll(rows["ends_visit"], 1)


def _segments(marks: Rows, days: int, causal: bool) -> Columns:
    firsts, stops = run_bounds(marks["segment"])
    day = marks["day"][firsts]
    # Only the day before is looked at, so that a few days of context always suffice.
    follows = ~run_starts(marks["symbol"][firsts]) & (np.diff(day, prepend=0) <= 1)
    is_known = np.roll(follows & (~run_starts(day) if causal else True), -1)
    after_pause = ~follows | (marks.wait[firsts] >= _SHORTEST_NIGHT)
    opening = marks["price"][firsts]
    is_gapless = follows & (opening == marks["price"][firsts - 1])
    is_gapless &= opening != marks["price"][stops - 1]
    return {
        "gapless": (np.roll(is_gapless, 1) & follows) | (np.roll(is_gapless, -1) & is_known),
        "day": day,
        "stretch": marks["stretch"][firsts],
        "previous": np.where(follows, marks["price"][firsts - 1], np.nan),
        "same_start": marks.start[firsts] == marks.start[firsts - 1],
        "same_size": marks["size"][firsts] == marks["size"][firsts - 1],
        "following": np.where(is_known, np.roll(marks.start[firsts], -1), np.nan),
        "after_pause": after_pause,
        "before_pause": ~is_known | np.roll(after_pause, -1),
        "count": np.diff(marks.position[stops - 1], prepend=0),
        "day_volume": np.bincount(marks["day"], marks["volume"], days)[day],
        "day_count": np.bincount(marks["day"], marks["count"], days)[day],
    }
