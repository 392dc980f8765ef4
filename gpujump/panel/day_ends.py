"""How each asset-day starts and ends, which its returns alone do not show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, kw_only=True)
class DayEnds:
    """A value per row of a panel, always on the host.

    Attributes
    ----------
    open, close
        The first and the last price that the row's returns span; NaN where unknown.
    previous_date
        The trading date before the row's. NaT where unknown: without a calendar, a weekday with
        no prices may have been a holiday or be missing.
    from_open, to_close
        False where the day's prices are known to start late, or to stop early.
    rebased
        Whether the contract or the unit changed since the close of the symbol's row before.
    crosses_zero
        Whether the price went to or below zero, so that the day has no log returns.
    """

    open: np.ndarray
    close: np.ndarray
    previous_date: np.ndarray
    from_open: np.ndarray
    to_close: np.ndarray
    rebased: np.ndarray
    crosses_zero: np.ndarray

    @classmethod
    def unknown(cls, rows: int) -> DayEnds:
        """The ends of rows that are only returns."""
        return cls(
            open=np.full(rows, np.nan),
            close=np.full(rows, np.nan),
            previous_date=np.full(rows, "NaT", "M8[D]"),
            from_open=np.ones(rows, bool),
            to_close=np.ones(rows, bool),
            rebased=np.zeros(rows, bool),
            crosses_zero=np.zeros(rows, bool),
        )

    def take(self, rows: np.ndarray | slice) -> DayEnds:
        return DayEnds(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def concat(cls, parts: Sequence[DayEnds]) -> DayEnds:
        return cls(**{n: np.concatenate([vars(p)[n] for p in parts]) for n in vars(parts[0])})
