"""The Panel: intraday returns with a symbol, a date and a clock for each row."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.device_arrays import on_device_of
from gpujump.engine.rows import as_matrix
from gpujump.errors import InputError, unknown
from gpujump.hours import zones
from gpujump.hours.clock import Clock
from gpujump.hours.durations import DAY, SECOND, Duration, parse_duration, parse_time_of_day
from gpujump.panel import coarsening, display, labels, storage
from gpujump.panel.day_ends import DayEnds
from gpujump.panel.notes import Notes
from gpujump.panel.repair_log import RepairLog

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Panel:
    """Intraday log returns: a row is an asset-day, a column is an interval of the trading day.

    Make one with `gpujump.read`, `Panel.from_returns` or `Panel.load`.

    Attributes
    ----------
    returns
        The 2-D array. 0 is an interval in which the price did not move, NaN one that does not
        exist: after an early close, in a break, or outside the day's first and last observation.
    symbols, dates
        One label per row, as text and as ``datetime64[D]``.
    names, codes
        The distinct symbols, sorted, and each row's position among them.
    every
        The length of an interval, or None if it is unknown or varies (tick and business time).
    tz
        The time zone in which `intervals` reports.
    open, close
        The first and the last price that each row's returns span, or NaN where it is unknown.
    repairs
        A DataFrame of what reading changed or left out.
    notes
        What reading assumed, dropped and warned of.

    Examples
    --------
    >>> panel = Panel.from_returns(np.zeros((2, 78)), symbols=["A", "B"], dates="2024-03-01")
    >>> panel.select(symbols="B").shape
    (1, 78)
    """

    returns: np.ndarray
    codes: np.ndarray
    names: tuple[str, ...]
    dates: np.ndarray
    every: timedelta | None
    tz: str
    _clock: Clock
    notes: Notes = field(default_factory=Notes)
    _ends: DayEnds = field(default_factory=lambda: DayEnds.unknown(0))
    _repairs: RepairLog = field(default_factory=RepairLog)
    _suspects: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    """The row and column of each return that may be a data error, in order."""

    def __post_init__(self) -> None:
        if len(self._ends.open) != len(self):
            object.__setattr__(self, "_ends", DayEnds.unknown(len(self)))

    @classmethod
    def from_returns(
        cls,
        returns: Any,
        symbols: Any = None,
        dates: Any = None,
        *,
        every: Duration | None = None,
        open: str = "00:00",
        tz: str = "UTC",
        open_prices: Any = None,
        close_prices: Any = None,
    ) -> Panel:
        """Label an array of log returns. Rows keep their order, and floats are not copied.

        Parameters
        ----------
        returns
            A row per asset-day; a 1-D array is one row.
        symbols, dates
            One label per row, or one for all. By default a DataFrame's index gives them, as in
            `to_frame`. Failing that, the rows are one asset, and the rows of an asset are
            consecutive weekdays from 2000-01-03.
        every, open, tz
            The length of an interval, the time of day at which the first one starts, and that
            time's zone. They only place jumps in time. Without `every`, the intervals are spread
            evenly from `open` to midnight.
        open_prices, close_prices
            The first and the last price of each row, from which a scan finds overnight gaps.
        """
        values = _as_returns(returns)
        rows, width = values.shape
        own_symbols, own_dates = labels.of_index(returns)
        codes, names = labels.encode_symbols(own_symbols if symbols is None else symbols, rows)
        days = labels.row_dates(own_dates if dates is None else dates, codes)
        labels.check_distinct(codes, names, days)
        tz, start = zones.zone_name(tz), parse_time_of_day(open)
        step = (DAY - start) // max(width, 1) if every is None else parse_duration(every)
        if every is None and step > SECOND:
            step -= step % SECOND
        origins = zones.instants(days.view(np.int64) * DAY + start, tz)
        return cls(
            returns=values,
            codes=codes,
            names=names,
            dates=days,
            every=None if every is None else timedelta(microseconds=step // 1000),
            tz=tz,
            _clock=Clock.uniform(origins, np.arange(width + 1, dtype=np.int64) * step),
            _ends=replace(
                DayEnds.unknown(rows),
                open=labels.row_prices("open_prices", open_prices, rows),
                close=labels.row_prices("close_prices", close_prices, rows),
            ),
        )

    @cached_property
    def symbols(self) -> np.ndarray:
        """The symbol of each row."""
        return np.array(self.names, dtype=object)[self.codes]

    @property
    def open(self) -> np.ndarray:
        """The price at which each row's first return starts."""
        return self._ends.open

    @property
    def close(self) -> np.ndarray:
        """The price at which each row's last return ends."""
        return self._ends.close

    @property
    def repairs(self) -> pd.DataFrame:
        """A row per repair: ``symbol``, ``time``, ``kind``, ``value``, ``action`` and ``date``.

        ``value`` is the price that was read, and ``date`` the trading date. A run of prices that
        were mended alike is one repair, at the time of the first.
        """
        return self._repairs.to_frame(self.tz)

    def _is_suspect(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Whether each of these returns may be a data error, though its prices were kept."""
        width = self.shape[1]
        cells = np.asarray(rows, np.int64) * width + columns
        return np.isin(cells, self._suspects[:, 0] * width + self._suspects[:, 1])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of asset-days and of intervals."""
        return self.returns.shape[0], self.returns.shape[1]

    def __len__(self) -> int:
        return len(self.codes)

    def intervals(self, rows: Any, columns: Any) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The zone-aware start and end of the returns at `rows` and `columns`, broadcast."""
        import pandas as pd

        rows, columns = (
            np.ravel(index).astype(np.intp) for index in np.broadcast_arrays(rows, columns)
        )
        columns = np.arange(self.shape[1])[columns]
        start, end = (
            pd.DatetimeIndex(self._clock.at(rows, points).view("M8[ns]"), tz="UTC").tz_convert(
                zones.zone(self.tz)
            )
            for points in (columns, columns + 1)
        )
        return start, end

    def __getitem__(self, rows: Any) -> Panel:
        """The panel of some rows: a position, a slice, positions or a mask."""
        if isinstance(rows, str):
            return self.select(symbols=rows)
        if not isinstance(rows, slice):
            rows = np.atleast_1d(np.arange(len(self))[rows])
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        with on_device_of(self.returns):
            returns = self.returns[rows]
        return replace(
            self,
            returns=returns,
            codes=codes.astype(np.int32),
            names=tuple(self.names[code] for code in used),
            dates=self.dates[rows],
            _clock=self._clock.take(rows),
            _ends=self._ends.take(rows),
            _repairs=self._repairs_of(rows),
            _suspects=self._suspects_of(rows),
        )

    def _repairs_of(self, rows: np.ndarray | slice) -> RepairLog:
        if not (len(self._repairs) and len(self)):
            return self._repairs
        kept = np.zeros(len(self), bool)
        kept[rows] = True
        return self._repairs.take(kept[self._repairs.owners(self.names, self.codes, self.dates)])

    def _suspects_of(self, rows: np.ndarray | slice) -> np.ndarray:
        if not len(self._suspects):
            return self._suspects
        old = np.arange(len(self))[rows]
        firsts, stops = (np.searchsorted(self._suspects[:, 0], old, s) for s in ("left", "right"))
        new = np.repeat(np.arange(len(old)), stops - firsts)
        ranks = np.arange(len(new)) - np.searchsorted(new, new)
        return np.column_stack([new, self._suspects[firsts[new] + ranks, 1]])

    def select(
        self, *, symbols: str | Iterable[str] | None = None, start: Any = None, end: Any = None
    ) -> Panel:
        """The rows of some symbols, from the date `start` to the date `end` inclusive."""
        log = self._repairs
        keep, repaired = np.ones(len(self), bool), np.ones(len(log), bool)
        if symbols is not None:
            wanted = {symbols} if isinstance(symbols, str) else set(symbols)
            for missing in sorted(wanted.difference(self.names)):
                raise unknown("symbol", missing, self.names)
            keep &= np.array([name in wanted for name in self.names], bool)[self.codes]
            repaired &= np.array([name in wanted for name in log.symbol], bool)
        if start is not None:
            keep &= self.dates >= labels.as_dates(start)
            repaired &= log.date >= labels.as_dates(start)
        if end is not None:
            keep &= self.dates <= labels.as_dates(end)
            repaired &= log.date <= labels.as_dates(end)
        return replace(self[keep], _repairs=log.take(repaired))

    def sorted(self) -> Panel:
        """The rows by symbol and date: the panel itself if they already are."""
        keys = labels.sort_keys(self.codes, self.dates)
        return self if (np.diff(keys) >= 0).all() else self[np.argsort(keys, kind="stable")]

    def widen(self, width: int) -> Panel:
        """The panel with NaN columns added after the close, so that it has at least `width`."""
        if width <= self.shape[1]:
            return self
        padding = ((0, 0), (0, width - self.shape[1]))
        returns = np.pad(self.returns, padding, constant_values=np.nan)
        return replace(self, returns=returns, _clock=self._clock.widen(width))

    def coarsen(self, every: Duration) -> Panel:
        """The panel at a longer interval, as if the prices had been read with that `every`.

        The grid starts at the open, and afresh after a break. A return is the sum of those in its
        interval, and NaN if none of them exists.

        Parameters
        ----------
        every
            A multiple of the panel's interval, such as ``"15min"``.

        Examples
        --------
        >>> Panel.from_returns(np.zeros((2, 78)), every="5min").coarsen("15min").shape
        (2, 26)
        """
        step = coarsening.checked_step(self.every, every)
        if step == self.every:
            return self
        returns, clock, columns = coarsening.coarsened(self.returns, self._clock, step)
        rows = self._suspects[:, 0]
        suspects = np.column_stack([rows, columns[self._clock.shapes[rows], self._suspects[:, 1]]])
        plain = {item.name: getattr(self, item.name) for item in fields(Panel)}  # of a subclass
        changed: dict[str, Any] = {"returns": returns, "every": step, "_clock": clock}
        changed["_suspects"] = np.unique(suspects, axis=0)
        return Panel(**plain | changed)

    @classmethod
    def concat(cls, panels: Iterable[Panel]) -> Panel:
        """The rows of several panels, one after another, with their notes added up."""
        parts = list(panels)
        if not parts:
            raise InputError("there are no panels to concatenate")
        for option in ("every", "tz"):
            values = {str(getattr(part, option)) for part in parts}
            if len(values) > 1:
                raise InputError(f"the panels differ in {option}: {', '.join(sorted(values))}")
        width = max(part.shape[1] for part in parts)
        parts = [part.widen(width) for part in parts]
        names, recodes = labels.unite_names([part.names for part in parts])
        codes = np.concatenate([new[part.codes] for new, part in zip(recodes, parts, strict=True)])
        dates = np.concatenate([part.dates for part in parts])
        labels.check_distinct(codes, names, dates)
        firsts = np.cumsum([0, *map(len, parts[:-1])])
        suspects = [p._suspects + np.array([n, 0]) for p, n in zip(parts, firsts, strict=True)]
        return Panel(
            returns=np.concatenate([part.returns for part in parts]),
            codes=codes,
            names=names,
            dates=dates,
            every=parts[0].every,
            tz=parts[0].tz,
            _clock=Clock.concat([part._clock for part in parts]),
            notes=Notes.merge(part.notes for part in parts),
            _ends=DayEnds.concat([part._ends for part in parts]),
            _repairs=RepairLog.concat([part._repairs for part in parts]),
            _suspects=np.concatenate(suspects),
        )

    def to_frame(self) -> pd.DataFrame:
        """The returns as a pandas DataFrame, indexed by symbol and date."""
        import pandas as pd

        index = pd.MultiIndex.from_arrays([self.symbols, self.dates], names=["symbol", "date"])
        return pd.DataFrame(storage.on_host(self.returns), index=index)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the panel to one file, whole or not at all. Only a saved panel is overwritten."""
        storage.save(vars(self), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Panel:
        """Reopen a panel that `save` wrote."""
        return cls(**storage.load(path))

    def _to_bytes(self) -> bytes:
        """What `save` writes."""
        return storage.to_bytes(vars(self))

    @classmethod
    def _from_bytes(cls, data: bytes) -> Panel:
        return cls(**storage.from_bytes(data))

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def _as_returns(returns: Any) -> np.ndarray:
    values = as_matrix(returns)
    return values if values.dtype in (np.float32, np.float64) else values.astype(np.float64)
