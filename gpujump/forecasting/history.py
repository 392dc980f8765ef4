"""A daily table as forecasts see it: each asset's whole days, in blocks that fit in cache."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import labels
from gpujump.results import ScanResult, load

LONGEST_PAUSE = 11
"""Calendar days. No outcome reaches across a longer pause, and no forecast outlives it."""
RESTART = 31
"""After a longer pause than this, an asset's averages start afresh."""

_USED = ("symbol", "date", "n", "rv", "bv", "jump_variation", "rq", "tpq", "rs_down")
_BLOCK_VALUES = 1 << 15


@dataclass(frozen=True)
class Block:
    """Arrays [assets, whole days], with each asset's days side by side from the left."""

    assets: np.ndarray
    rows: np.ndarray
    """Positions in the table. The padding on the right repeats the last."""
    real: np.ndarray
    """False for the padding."""
    history: History

    def __getitem__(self, column: str) -> np.ndarray:
        return np.where(self.real, self.history.measures[column][self.rows], np.nan)

    @cached_property
    def days(self) -> np.ndarray:
        return self.history.days[self.rows]

    def mean(self, values: np.ndarray, window: int, pause: int = RESTART) -> np.ndarray:
        """Of each day and those before it; NaN if they are too few, or span a longer pause."""
        means = np.full(values.shape, np.nan)
        if window <= values.shape[1]:
            means[:, window - 1 :] = _moving_sums(values, window) / window
        return self._unless_paused(means, window - 1, pause)

    def outcome(self, values: np.ndarray, horizon: int) -> np.ndarray:
        """The mean of the `horizon` days up to each: the outcome of the day before those."""
        return self._unless_paused(self.mean(values, horizon), horizon, LONGEST_PAUSE)

    def _unless_paused(self, values: np.ndarray, steps: int, pause: int) -> np.ndarray:
        if steps and (paused := self._steps > pause).any():
            count = np.cumsum(paused, axis=1)
            values[count > lagged(count, steps)] = np.nan
        return values

    @cached_property
    def _steps(self) -> np.ndarray:
        return np.diff(self.days, axis=1, prepend=self.days[:, :1])


@dataclass(frozen=True)
class History:
    """The rows of a daily table, sorted by symbol and date."""

    labels: pd.DataFrame
    """The columns ``symbol`` and ``date``, as they were given."""
    names: pd.Index
    codes: np.ndarray
    days: np.ndarray
    """Counted from the table's first date."""
    measures: dict[str, np.ndarray]
    whole: np.ndarray
    """Whether the day has a positive variance and most of its usual returns."""

    @classmethod
    def of(cls, data: Any) -> History:
        table = table_of(data)
        codes, names = pd.factorize(table["symbol"], sort=True)
        if (codes < 0).any():
            raise InputError("a symbol is missing; every row needs one")
        codes = codes.astype(np.int32)
        dates = labels.as_dates(table["date"]) if len(table) else np.zeros(0, "M8[D]")
        wanted = [name for name in _USED if name in table]
        table = table[wanted]
        if (np.diff(labels.sort_keys(codes, dates)) <= 0).any():
            labels.check_distinct(codes, names, dates)
            order = np.argsort(labels.sort_keys(codes, dates))
            table, codes, dates = table.take(order), codes[order], dates[order]
        measures = {name: _numbers(table, name) for name in wanted[2:]}
        whole = (measures["rv"] > 0) & (measures["rv"] < np.inf)
        if "n" in measures:
            whole &= ~_is_short(measures.pop("n"), codes)
        days = (dates - dates.min() if len(dates) else dates).view(np.int64).astype(np.int32)
        labelled = table[["symbol", "date"]].reset_index(drop=True)
        return cls(labelled, names, codes, days, measures, whole)

    @cached_property
    def span(self) -> int:
        return int(self.days.max(initial=0)) + 1

    def blocks(self) -> Iterator[Block]:
        """Assets of like length go together, so that there is little padding."""
        starts = np.searchsorted(self.codes, np.arange(len(self.names) + 1, dtype=np.int32))
        kept = np.flatnonzero(self.whole)
        starts = np.searchsorted(kept, starts)
        lengths = np.diff(starts)
        order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
        while len(order):
            place = np.arange(lengths[order[0]])
            assets, order = np.split(order, [max(_BLOCK_VALUES // len(place), 1)])
            last = lengths[assets, None] - 1
            yield Block(
                assets, kept[starts[assets, None] + place.clip(max=last)], place <= last, self
            )

    def fill_short_days(self, columns: np.ndarray) -> None:
        """A day that is not whole takes the values of the last that was, if that was lately."""
        kept, short = np.flatnonzero(self.whole), np.flatnonzero(~self.whole)
        if len(kept):
            last = kept[np.searchsorted(kept, short) - 1]
            fresh = (last < short) & (self.codes[last] == self.codes[short])
            fresh &= self.days[short] - self.days[last] <= LONGEST_PAUSE
            columns[:, short[fresh]] = columns[:, last[fresh]]


def lagged(values: np.ndarray, steps: int) -> np.ndarray:
    """What each day's value was `steps` days before."""
    earlier = np.full(values.shape, np.nan)
    earlier[..., steps:] = values[..., : max(values.shape[-1] - steps, 0)]
    return earlier


def _moving_sums(values: np.ndarray, window: int) -> np.ndarray:
    """By doubling. With a running total, one huge or missing value would spoil all later sums."""
    if window == 1:
        return values
    half = _moving_sums(values, window // 2)
    sums = half[:, : -(window // 2)] + half[:, window // 2 :]
    return sums[:, :-1] + values[:, window - 1 :] if window % 2 else sums


def _is_short(counts: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Under three quarters of the most returns in the asset's last 16 rows."""
    most = codes * 2.0**30  # so that no asset sees the one before it
    most += np.nan_to_num(counts)
    for step in (1, 2, 4, 8):
        most[step:] = np.maximum(most[step:], most[:-step])
    most -= codes * 2.0**30
    return counts < 0.75 * most


def _numbers(table: pd.DataFrame, name: str) -> np.ndarray:
    try:
        return table[name].to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"the column {name} must hold numbers, not {table[name].dtype}") from None


def table_of(data: Any) -> pd.DataFrame:
    """The daily table. Of a scan's, which may be large, only the columns that forecasts use."""
    if isinstance(data, str | os.PathLike):
        data = load(data)
    if isinstance(data, ScanResult):
        parts = (t.select([c for c in _USED if c in t.column_names]) for t in data._tables("daily"))
        data = pa.concat_tables(parts)
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "forecasts need the result of a scan, its folder, or a table of symbol, date and rv, "
            f"not a {type(data).__name__}"
        )
    if indexed := [name for name in data.index.names if name in {"symbol", "date"} - set(data)]:
        data = data.reset_index(indexed)
    if "symbol" not in data:
        data = data.assign(symbol=labels.DEFAULT_SYMBOL)
    for name in ("date", "rv"):
        if name not in data:
            found = ", ".join(map(str, data.columns))
            raise InputError(f"forecasts need a column {name}; the daily table has {found}")
    return data
