"""What the user knows beside prices: the events behind moves, and splits and dividends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.hours import zones
from gpujump.hours.durations import DAY, MINUTE
from gpujump.methods.overnight import DailyPrices
from gpujump.panel import Panel
from gpujump.panel.labels import sort_keys
from gpujump.results.folder import Stored
from gpujump.results.overview import arrow_bytes, read_arrow

_EVENT_LAG = 15 * MINUTE
"""How long after an event a jump's interval may start, and still be named after it."""
_FILES = {name: f"details/{name}.arrow" for name in ("events", "adjustments")}


@dataclass(frozen=True)
class Context:
    """The tables of readers/side_tables.py, or None."""

    events: pa.Table | None = None
    adjustments: pa.Table | None = None

    @classmethod
    def read(cls, events: Any, adjustments: Any) -> Context:
        if events is None and adjustments is None:
            return cls()
        from gpujump.readers.side_tables import read_adjustments, read_events

        return cls(
            None if events is None else read_events(events),
            None if adjustments is None else read_adjustments(adjustments),
        )

    @classmethod
    def stored_in(cls, stored: Stored) -> Context:
        kept = {name: path for name, path in _FILES.items() if path in stored.run["files"]}
        return cls(**{name: read_arrow(stored.open(path)) for name, path in kept.items()})

    def over(self, stored: Context) -> Context:
        """An append that names no table goes on with the stored one."""
        return Context(**stored._tables() | self._tables())

    def to_files(self) -> dict[str, bytes]:
        return {_FILES[name]: arrow_bytes(table) for name, table in self._tables().items()}

    def changed_dates(self, stored: Context) -> list[np.datetime64]:
        """For each row that only one of the two has, the first date that it can bear on."""
        events, adjustments = (
            _rows(getattr(self, name)) ^ _rows(getattr(stored, name)) for name in _FILES
        )
        dates = [np.datetime64(time // DAY - 1, "D") for time, *_ in events]
        return dates + [np.datetime64(date, "D") for _, date, _ in adjustments]

    def labels(self, symbols: pa.Array, after: np.ndarray, before: np.ndarray, tz: str) -> pa.Array:
        """The latest event from `after` until `before`: the symbol's own, or else one for all."""
        if self.events is None or not len(self.events):
            return pa.nulls(len(after), pa.string())
        times, zoned = (self.events[name].to_numpy() for name in ("time", "zoned"))
        times = np.where(zoned, times, zones.instants(times, tz))
        names = pc.unique(self.events["symbol"].combine_chunks())
        owners = pc.index_in(self.events["symbol"], names).to_numpy().astype(np.int64)
        distinct, ranks = np.unique(times, return_inverse=True)
        order = np.argsort(keys := owners * len(distinct) + ranks, kind="stable")
        chosen = np.full(len(after), -1)
        for asked in (pa.repeat("", len(after)), symbols):
            owner = pc.index_in(asked, names).fill_null(-1).to_numpy().astype(np.int64)
            limit = owner * len(distinct) + distinct.searchsorted(before)
            latest = order[keys[order].searchsorted(limit) - 1]
            hit = (owners[latest] == owner) & (after <= times[latest]) & (times[latest] < before)
            chosen[hit] = latest[hit]
        return self.events["label"].combine_chunks().take(pa.array(chosen, mask=chosen < 0))

    def behind(self, intervals: pa.Table, tz: str) -> pa.Array:
        """The event of each row that has a ``start`` and an ``end``, and maybe a ``symbol``."""
        start, end = (intervals[name].cast(pa.int64()).to_numpy() for name in ("start", "end"))
        symbols = pa.repeat("", len(intervals))
        if "symbol" in intervals.column_names:
            symbols = intervals["symbol"].combine_chunks()
        return self.labels(symbols, start - _EVENT_LAG, end, tz)

    def daily_prices(
        self, panel: Panel, last_dates: np.ndarray, variance: np.ndarray | None = None
    ) -> DailyPrices:
        """`last_dates` are those of each asset's row before the panel's first, or NaT."""
        return DailyPrices.of(panel, self._factors(panel, last_dates), variance)

    def _factors(self, panel: Panel, last_dates: np.ndarray) -> np.ndarray | None:
        """For each row, the product of its symbol's factors since the row before, or NaN."""
        if self.adjustments is None:
            return None
        names = pa.array(panel.names, pa.string())
        codes = pc.index_in(self.adjustments["symbol"], names).fill_null(-1).to_numpy()
        dates = self.adjustments["date"].to_numpy().astype("M8[D]")
        rows = sort_keys(panel.codes, panel.dates).searchsorted(sort_keys(codes, dates))
        rows = rows.clip(max=len(panel) - 1)
        applies = (panel.codes[rows] == codes) & (dates <= panel.dates[rows])
        applies &= ~(dates <= last_dates[codes])
        factors = np.full(len(panel), np.nan)
        factors[rows[applies]] = 1
        np.multiply.at(factors, rows[applies], self.adjustments["factor"].to_numpy()[applies])
        return factors

    def _tables(self) -> dict[str, pa.Table]:
        return {name: table for name, table in vars(self).items() if table is not None}


def _rows(table: pa.Table | None) -> set[tuple[Any, ...]]:
    return set() if table is None else set(zip(*table.to_pydict().values(), strict=True))
