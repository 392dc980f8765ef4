"""The time columns of one source as instants on the input's clock."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.hours.sessions import calendar_zone
from gpujump.hours.zones import zone_name
from gpujump.readers import naming
from gpujump.readers.containers.source import Columns, Source
from gpujump.readers.layout.layout import Layout
from gpujump.readers.layout.timing import undated
from gpujump.readers.options import ReadOptions
from gpujump.readers.problems import AmbiguousError, CellError
from gpujump.readers.spelling import zones
from gpujump.readers.spelling.instants import Times, add_up, read_field
from gpujump.readers.spelling.stamps import DAY, NAT


@lru_cache(maxsize=16)
def told_zone(options: ReadOptions) -> str | None:
    """The clock that the options name."""
    return options.tz or (calendar_zone(options.calendar) if options.calendar else None)


class Timeline:
    """Reads times batch after batch. `tz` is the input's clock, or None if it has no known one."""

    def __init__(
        self, source: Source, layout: Layout, options: ReadOptions, tz: str | None
    ) -> None:
        self._source, self._layout, self._options, self._tz = source, layout, options, tz
        self._told = told_zone(options)
        self.zoneless = options.tz or layout.timing.zone or self._told
        self._localize = zones.Localizer(options.repeated_hour)
        self._day: int | np.ndarray = 0
        if layout.timing.needs_date and source.members:
            paths, rows = source.members
            self._day = np.repeat([self._path_day(path) for path in paths], rows)
        elif layout.timing.needs_date:
            self._day = self._path_day(source.path)
        self.epochs: np.ndarray | None = None  # of the last batch

    def _path_day(self, path: str) -> int:
        order = self._options.date_order
        if (date := self._options.date or naming.date_of(path, order)) is None:
            raise undated(self._source.label, "the time column")
        return int(np.datetime64(date, "D").astype(np.int64)) * DAY

    def written(self, columns: Columns, exact: bool = False) -> Times:
        """The times on their own clocks. With `exact`, written offsets are kept apart."""
        timing, decimal = self._layout.timing, self._layout.decimal
        parts = {
            field.holds: read_field(
                field, columns[field.column], decimal, timing.order, exact=exact
            )
            for field in timing.fields
        }
        return add_up(parts, self._day)

    def _zoned(self, times: Times, symbols: pa.Array | None) -> tuple[np.ndarray, np.ndarray]:
        """The instants of the rows that state an offset or a zone, and which rows do not."""
        offsets = np.full(len(times.values), NAT) if times.offsets is None else times.offsets.copy()
        instants = times.values.copy()
        for rows, word in times.zones:
            try:
                meaning = zones.meaning(word, self._told)
            except AmbiguousError as error:
                raise CellError(rows[0], str(error), AmbiguousError) from None
            if isinstance(meaning, str):
                self._localize_rows(instants, rows, meaning, symbols)
            offsets[rows] = 0 if isinstance(meaning, str) else meaning
        zoned = (offsets != NAT) & (instants != NAT)
        instants[zoned] -= offsets[zoned]
        return instants, (offsets == NAT) & (instants != NAT)

    def _localize_rows(
        self, times: np.ndarray, rows: np.ndarray, zone: str, symbols: pa.Array | None
    ) -> None:
        try:
            times[rows] = self._localize(times[rows], zone, symbols and symbols.take(rows))
        except CellError as error:
            raise CellError(rows[error.row], str(error), error.kind) from None

    def read(self, columns: Columns, symbols: pa.DictionaryArray | None) -> np.ndarray:
        """UTC ns, or the wall clock if the input has no zone; NAT where a row has no time."""
        times = self.written(columns)
        self.epochs = times.epochs
        if times.is_utc or times.zones or times.offsets is not None:
            instants, zoneless = (
                (times.values, None) if times.is_utc else self._zoned(times, symbols)
            )
            if self._tz is None:
                raise self._mixed(0)
            if zoneless is not None and zoneless.any():
                if self.zoneless is None:
                    raise self._mixed(int(zoneless.argmax()))
                self._localize_rows(instants, np.flatnonzero(zoneless), self.zoneless, symbols)
            self._check_clock(columns)
            return instants
        if self.zoneless is not None and self._tz is not None:
            return self._localize(times.values, self.zoneless, symbols)
        if self._tz is not None and (times.values != NAT).any():
            raise self._mixed(0)
        zones.refuse_repeated_hour(times.values, symbols)
        return times.values

    def _mixed(self, row: int) -> CellError:
        message = (
            "some stamps of the input state their zone and some do not; give the latter's with --tz"
        )
        return CellError(row, message, AmbiguousError)

    def own_clock(self, columns: Columns) -> tuple[np.ndarray, np.ndarray] | str | None:
        """The zone that a batch states, or some of its instants with their offsets, or None."""
        last = self._layout.timing.fields[-1]
        if last.unit.startswith("epoch") or last.unit == "json date":
            return "UTC"
        if last.unit == "typed" and (zone := getattr(columns[last.column].type, "tz", None)):
            return _arrow_zone(zone)
        if last.unit != "text":
            return None
        times = self.written(columns, exact=True)
        instants, zoneless = self._zoned(times, None)
        named = {zones.meaning(word, self._told) for _, word in times.zones}
        if len(named) == 1 and isinstance(zone := named.pop(), str):
            return zone
        known = (instants != NAT) & ~zoneless
        return (instants[known], (times.values - instants)[known]) if known.any() else None

    def _check_clock(self, columns: Columns) -> None:
        """Warn if stamps carry offsets that the zone inferred from other stamps does not have."""
        fields = self._layout.timing.fields
        if self._told or self._tz is None or fields[-1].unit != "text":
            return
        rows = len(columns[fields[0].column])
        picks = pa.array([0, rows // 2, rows - 1] if rows else [], pa.int64())
        own = self.own_clock({f.column: columns[f.column].take(picks) for f in fields})
        if isinstance(own, tuple) and (zones.offsets_at(self._tz, own[0]) != own[1]).any():
            self._source.remarks.warnings.append(off_clock(self._tz))


def off_clock(tz: str) -> str:
    """The warning for stamps of several zones."""
    return (
        f"not all stamps are on the clock of {tz}, which the trading hours are taken on; give the "
        "market's zone with --tz or --calendar, and read different markets apart"
    )


def _arrow_zone(name: str) -> str:
    try:
        return zone_name(name.removeprefix("dateutil/").rpartition("zoneinfo/")[2])
    except InputError:
        return {"EST": "-05:00", "MST": "-07:00"}.get(name, "UTC")
