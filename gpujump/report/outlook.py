"""Forecast against outcome, for a few symbols and the latest dates, so at a bounded cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gpujump.results.overview import JUMPED, Overview

LEVEL = 0.95
_MOST_SYMBOLS = 12
_FEWEST_DAYS = 23  # a month of regressors, and an outcome
_LATELY = 5


class Outlook(NamedTuple):
    """Daily volatilities, with a row per symbol and a column for each of `dates`.

    A forecast stands in the column of the day that it is for, so there is one more: the next day.
    """

    symbols: list[str]
    dates: np.ndarray
    outcome: np.ndarray
    forecast: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, overview: Overview, market: str | None) -> Outlook | None:
        """None if history is too short."""
        rv = overview.assets.sums.get("recent_rv")
        if rv is None or not len(rows := _chosen(overview, rv, market)):
            return None
        import pandas as pd

        from gpujump.forecasting.forecast import forecast

        rv, dates = rv[rows].astype(np.float64), overview.dates.keys[-rv.shape[1] :].astype("M8[D]")
        numbers, days = np.indices(rv.shape).reshape(2, -1)
        table = pd.DataFrame({"symbol": numbers, "date": dates[days], "rv": rv.ravel()})
        found = forecast(table, level=LEVEL)
        series = np.full((4, len(rows), len(dates) + 1), np.nan)
        series[0, :, :-1] = np.where(rv > 0, rv, np.nan)
        for values, name in zip(series[1:], ("forecast", "lower", "upper"), strict=True):
            values[:, 1:] = found[name].to_numpy().reshape(rv.shape)
        if not (known := np.isfinite(series[1, :, -1])).any():
            return None
        return cls(overview.assets.keys[rows[known]].tolist(), dates, *np.sqrt(series[:, known]))

    def coverage(self) -> tuple[int, int]:
        """How many outcomes fell within their range, and how many had one."""
        inside = (self.lower <= self.outcome) & (self.outcome <= self.upper)
        return int(inside.sum()), int(np.isfinite(self.outcome + self.lower).sum())


def _chosen(overview: Overview, rv: np.ndarray, market: str | None) -> np.ndarray:
    """Of those that still trade: the market, then by the latest jump, then by recent variance."""
    lately = rv[:, -_LATELY:].sum(axis=1)
    able = (np.count_nonzero(rv, axis=1) >= _FEWEST_DAYS) & (lately > 0)
    jumped = overview.outcomes[:, ::-1][:, : rv.shape[1]] == JUMPED
    ago = np.where(jumped.any(axis=1), jumped.argmax(axis=1), rv.shape[1]) if able.any() else lately
    order = np.lexsort((-lately, ago, overview.assets.keys != market))
    return order[able[order]][:_MOST_SYMBOLS]
