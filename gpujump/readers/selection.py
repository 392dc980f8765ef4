"""``--start``, ``--end`` and ``--symbols`` as tests on rows, and on what a row group may hold."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.hours.zones import instants
from gpujump.readers.containers.source import Bounds
from gpujump.readers.layout.layout import Layout
from gpujump.readers.options import ReadOptions
from gpujump.readers.problems import CellError
from gpujump.readers.spelling import counts
from gpujump.readers.spelling.cells import as_mask, is_text
from gpujump.readers.spelling.instants import Field, read_field
from gpujump.readers.spelling.labels import tidy
from gpujump.readers.spelling.stamps import DAY, NAT
from gpujump.readers.spelling.zones import offsets_at
from gpujump.sampling import Scheme

_NEVER = 2**62


@dataclass(frozen=True)
class Selection:
    """The part of the input to read. By default, all of it.

    Attributes
    ----------
    stamps
        The instants [low, high) of the trading days from start to end.
    days
        The first and last date that those are written with: as trading dates, in UTC or locally.
    is_exact
        False until the trading hours are known. Till then no row is left out for its time.
    """

    symbols: tuple[str, ...] | None = None
    stamps: tuple[int, int] = (-_NEVER, _NEVER)
    days: tuple[int, int] = (-_NEVER, _NEVER)
    is_exact: bool = False

    @property
    def has_dates(self) -> bool:
        return self.stamps != (-_NEVER, _NEVER)

    def takes(self, symbol: str) -> bool:
        return self.symbols is None or symbol in self.symbols

    def meets(self, first: int, last: int) -> bool:
        """Whether prices that are dated from `first` to `last` can be among the selected."""
        return first <= self.days[1] and last >= self.days[0]

    def rows(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """The selected rows of a batch."""
        keep = None
        if self.symbols is not None:
            labels = batch["symbol"]
            named = as_mask(pc.is_in(labels.dictionary, pa.array(self.symbols, pa.string())))
            keep = None if named.all() else named[labels.indices.to_numpy()]
        if self.is_exact and self.has_dates:
            times = batch["time"].to_numpy()
            inside = (times >= self.stamps[0]) & (times < self.stamps[1])
            keep = inside if keep is None else keep & inside
        return batch if keep is None or keep.all() else batch.filter(pa.array(keep))

    def may_hold(self, layout: Layout, bounds: Bounds) -> bool:
        """Whether rows with these least and greatest values can be among the selected."""
        if self.symbols and len(layout.symbol) == 1 and not layout.symbol_is_blank:
            ends = bounds(layout.symbol[0])
            if ends is not None and not _may_name(ends[0].as_py(), ends[1].as_py(), self.symbols):
                return False
        field = layout.timing.fields[0]
        if not self.has_dates or layout.own_timings or (ends := bounds(field.column)) is None:
            return True
        if (span := _span(field, ends)) is None:
            return True
        first, last, is_utc = span
        if is_utc:
            return first < self.stamps[1] and last >= self.stamps[0]
        return self.meets(first // DAY, last // DAY)


def _may_name(least: object, greatest: object, symbols: tuple[str, ...]) -> bool:
    if isinstance(least, int) and isinstance(greatest, int):
        return any(name.isdecimal() and least <= int(name) <= greatest for name in symbols)
    if not (isinstance(least, str) and isinstance(greatest, str)):
        return True
    is_tidy = tidy(least) == least.rstrip() and tidy(greatest) == greatest.rstrip()
    return not is_tidy or any(not s.isascii() or tidy(least) <= s <= greatest for s in symbols)


def _span(field: Field, ends: pa.Array) -> tuple[int, int, bool] | None:
    """The times of a column's least and greatest value, if its values sort as times do."""
    if field.holds not in ("stamp", "date"):
        return None
    if is_text(ends) or field.unit == "digits":
        texts = ends.cast(pa.string()).to_pylist()
        if not all(re.match(r"(?:19|20)\d\d(?:-\d\d-\d\d|[01]\d[0-3]\d)", text) for text in texts):
            return None
        if field.unit not in ("text", "digits") or (field.unit == "digits" and not _is_ymd(texts)):
            return None
    elif field.unit == "epoch" and len(set(map(counts.epoch_unit, ends.to_pylist()))) > 1:
        return None
    try:
        times = read_field(field, ends, ".", "ymd")
    except CellError:
        return None
    first, last = times.values.tolist()
    # Text with several offsets sorts by its wall clock.
    slack = DAY if is_text(ends) and (times.is_utc or times.offsets is not None) else 0
    return None if NAT in (first, last) else (first - slack, last + slack, times.is_utc)


def _is_ymd(texts: list[str]) -> bool:
    """20120124 could be day first only if the year were 0124."""
    return len(texts[0]) == len(texts[1]) >= 8 and all(text[4:6] <= "12" for text in texts)


@lru_cache(maxsize=16)
def selection_of(options: ReadOptions, tz: str | None, scheme: Scheme | None) -> Selection:
    """The selection under these trading hours. Without them, a date lasts a day on `tz`."""
    stamps, days = [-_NEVER, _NEVER], [-_NEVER, _NEVER]
    for side, date in enumerate((options.start, options.end)):
        if date is None:
            continue
        days[side] = day = int(np.datetime64(date, "D").astype(np.int64))
        if scheme is None:
            stamps[side] = int(instants(np.array([(day + side) * DAY]), tz or "UTC")[0])
            continue
        stamps[side] = (_first_stamp, _after_last_stamp)[side](scheme, day)
        edge = np.array([stamps[side] - side])
        zones = {"UTC", scheme.tz, tz or "UTC"}
        written = [int((edge + offsets_at(zone, edge))[0]) // DAY for zone in zones]
        days[side] = (min, max)[side](day, *written)
    return Selection(options.symbols, (stamps[0], stamps[1]), (days[0], days[1]), bool(scheme))


def _stretches(scheme: Scheme, day: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The date and the stamps [low, high) of each stretch of trading around a day."""
    table = scheme.timetable(day * DAY, day * DAY)
    dates = table.dates[table.present // table.stretches_per_day]
    return dates, *table.stamp_ranges(scheme.before, scheme.after)


def _first_stamp(scheme: Scheme, day: int) -> int:
    dates, lows, _ = _stretches(scheme, day)
    return int(lows[dates >= day][0]) if (dates >= day).any() else (day + 1) * DAY


def _after_last_stamp(scheme: Scheme, day: int) -> int:
    """Where the next day opens as this one closes, the tick at that instant closes this one."""
    dates, lows, highs = _stretches(scheme, day)
    if not (dates <= day).any():
        return day * DAY
    high = int(highs[dates <= day][-1])
    return high + int(high in lows and not (scheme.before or scheme.after))
