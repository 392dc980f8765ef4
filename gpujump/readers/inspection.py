"""One cheap look at the input, which fixes every guess and cuts it into pieces."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError, NoPricesError
from gpujump.panel import Notes
from gpujump.readers import naming
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.containers.source import Source
from gpujump.readers.conventions import Conventions
from gpujump.readers.cutting import Cutter
from gpujump.readers.files import label_of
from gpujump.readers.layout.layout import Layout
from gpujump.readers.options import ReadOptions
from gpujump.readers.pieces import Origin, Piece
from gpujump.readers.preview import read_ahead, spread, with_times
from gpujump.readers.problems import CellError, DateOrderError
from gpujump.readers.reader import Reader
from gpujump.readers.selection import Selection
from gpujump.readers.skipping import days_by_path, of_symbols
from gpujump.readers.spelling.labels import look_alikes
from gpujump.readers.spelling.stamps import DAY, ORDER_FLAGS
from gpujump.readers.spelling.zones import zone_of
from gpujump.readers.tables import Table
from gpujump.readers.timeline import Timeline, off_clock, told_zone
from gpujump.sampling import Scheme, reasons, review, settle

PIECE_ROWS = 1 << 20
_FILES_SEEN = 6
_MOST_REPEATED_BARS = 0.2


@dataclass(frozen=True)
class Plan:
    """The pieces of an input, the reader for them, and the guesses made so far.

    Workers need `reader` and their own pieces only. Their partials go to `gpujump.panel.sample`.
    """

    reader: Reader
    pieces: tuple[Piece, ...]
    notes: Notes

    @property
    def conventions(self) -> Conventions:
        """What an append must reuse."""
        return self.reader.conventions

    @property
    def scheme(self) -> Scheme:
        """The trading hours, bar time and grid."""
        return self.reader.scheme

    def review(self, notes: Notes, names: Sequence[str] | None = None) -> Notes:
        """The plan's notes with those of all pieces, and the warnings that they call for.

        `names` are all the symbols that were read.
        """
        if names is not None:
            notes += Notes(warnings=(*self.reader.options.absent(names), *look_alikes(names)))
        repeated = notes.dropped.get(reasons.REPEATED_TIME, 0) / max(notes.counts.get("rows", 0), 1)
        if self.scheme.before + self.scheme.after and repeated > _MOST_REPEATED_BARS:
            warning = (
                f"{repeated:.0%} of bars repeat the time of another; if they are of several "
                "assets, name the column that tells them apart with --symbol"
            )
            notes += Notes(warnings=(warning,))
        if (within := self.reader.options.limits) and not notes.counts.get("rows"):
            raise NoPricesError(f"the input has no prices within {within}")
        return review(self.notes + notes, self.scheme)


def inspect(
    origins: Sequence[Origin],
    options: ReadOptions,
    *,
    conventions: Conventions | None = None,
    earlier: Sequence[str] | None = None,
    piece_rows: int = PIECE_ROWS,
) -> Plan:
    """Plan the reading of files from `list_files`. Stored `conventions` replace the guessing.

    For an input that grows by appends, `earlier` has the paths that were read before.
    """
    reader = Reader(options, conventions or Conventions())
    files = [Piece(origin) for origin in origins]
    of_assets = of_symbols(files, reader)
    days = days_by_path(of_assets, reader)

    def of_dates(files: list[Piece], margin: int = 0) -> list[Piece]:
        if not days:
            return files
        meets, spans = reader.selection.meets, (days.get(file.path) for file in files)
        return [
            file
            for file, span in zip(files, spans, strict=True)
            if span is None or meets(span[0] - margin, span[1] + margin)
        ]

    # Until the hours are known, a neighbouring day's file may hold part of a selected day.
    near = of_dates(of_assets, 1)
    inspector = _Inspector(reader, of_dates(near) or near, [file.path for file in files], earlier)
    if conventions is None:
        inspector.settle_conventions()
    elif earlier and len(earlier) == 1 and near:
        inspector.check_naming(earlier[0])
    cutter = Cutter(reader, piece_rows)
    if conventions is None:
        inspector.settle_scheme(cutter.pieces(inspector.files))
    kept, notes = of_dates(near), inspector.notes
    if len(kept) < len(files):
        unread = (
            f"{len(files) - len(kept):,} of {len(files):,} are outside the limits by their paths"
        )
        notes += Notes({"files": unread})
    return Plan(reader, cutter.pieces(kept), notes)


@dataclass
class _Seen:
    """What one sampled table shows."""

    path: str
    layout: Layout
    clock: tuple[np.ndarray, np.ndarray] | str | None
    named_by_path: bool


@dataclass
class _Inspector:
    reader: Reader
    files: list[Piece]
    paths: list[str]  # also of the files outside the selection
    earlier: Sequence[str] | None
    notes: Notes = field(default_factory=Notes)
    faults: list[InputError] = field(default_factory=list)
    bar_time: str | None = None

    @contextmanager
    def _unless_bad(self, piece: Piece) -> Iterator[None]:
        """Pass over a file that will be skipped. It is listed when the pieces are read."""
        try:
            with blamed_on(piece.label):
                yield
        except InputError as error:
            if not (isinstance(error, NoRowsError) or self.reader.skips(error)):
                raise
            self.faults.append(error)

    def _adopt(self, **changes: object) -> None:
        self.reader.conventions = replace(self.reader.conventions, **changes)  # type: ignore[arg-type]

    def _nothing_readable(self) -> InputError:
        if len(self.files) == 1 and self.faults:
            return self.faults[0]
        if all(isinstance(fault, NoRowsError) for fault in self.faults):
            if within := self.reader.options.limits:
                return NoPricesError(f"the input has no prices within {within}")
            cause = f"; the first: {self.faults[0]}" if self.faults else ""
            return NoPricesError(f"no file of the input holds prices that can be read{cause}")
        cause = f"; the first: {self.faults[0]}" if self.faults else ""
        return InputError(f"no file of the input holds prices that can be read{cause}")

    def settle_conventions(self) -> None:
        seen: list[_Seen] = []
        unordered: list[tuple[Piece, DateOrderError]] = []
        for piece in spread(self.files):
            if len(seen) >= _FILES_SEEN and (self.reader.conventions.date_order or not unordered):
                break
            try:
                seen += self._look(piece, seen)
            except DateOrderError as error:
                unordered.append((piece, error))
        if unordered and not self.reader.conventions.date_order:
            raise unordered[0][1]
        if not seen:
            raise self._nothing_readable()
        self._adopt(tz=self._zone(seen), kind=seen[0].layout.kind)
        if any(table.named_by_path for table in seen):
            self._settle_naming()

    def _look(self, piece: Piece, earlier: Sequence[_Seen] = ()) -> list[_Seen]:
        seen = []
        with self._unless_bad(piece):
            for source in islice(self.reader.sources(piece), _FILES_SEEN):
                layout = self.reader.layout(source)
                if layout.timing.order in ORDER_FLAGS and not self.reader.conventions.date_order:
                    self._adopt(date_order=layout.timing.order)
                labelled = layout.symbol or layout.series[0].symbol or source.header.symbol
                by_path = not (labelled or source.symbol)
                # One more file of a layout without a zone is sampled only if its start has one.
                is_usual = any(one.layout is layout and one.clock is None for one in earlier)
                clock = None
                if not is_usual or self._clock(source, layout, source.first_rows):
                    clock = self._clock(source, layout, source.sample)
                seen.append(_Seen(source.path, layout, clock, by_path))
        return seen

    def _clock(
        self, source: Source, layout: Layout, sample: Callable[[], list[pa.Array]]
    ) -> tuple[np.ndarray, np.ndarray] | str | None:
        options = self.reader.options
        if told_zone(options):
            return None
        timeline = Timeline(source, layout, options, None)
        columns = dict(enumerate(sample()))
        for _ in range(20):
            try:
                return timeline.own_clock(columns) or layout.timing.zone
            except CellError as error:  # reading reports it, with its line
                keep = pa.array(np.arange(len(columns[0])) != error.row)
                columns = {column: values.filter(keep) for column, values in columns.items()}
        return layout.timing.zone

    def _zone(self, seen: list[_Seen]) -> str | None:
        options = self.reader.options
        stated = {table.layout.timing.zone for table in seen} - {None}
        if stated and not options.tz:
            self.notes += Notes({"zone of the stamps": f"{stated.pop()}, from the header (--tz)"})
        if told := told_zone(options):
            return told
        zones = [table.clock for table in seen if isinstance(table.clock, str)]
        offsets = [table.clock for table in seen if isinstance(table.clock, tuple)]
        if offsets:
            zones.insert(0, zone_of(*(np.concatenate(part) for part in zip(*offsets, strict=True))))
        if not zones:
            guess = "none stated, so times stay as written and are labelled UTC (--tz)"
            self.notes += Notes({"time zone": guess})
            return None
        if not stated:
            self.notes += Notes({"time zone": f"{zones[0]}, from the stamps (--tz)"})
        if len(set(zones)) > 1:
            self.notes += Notes(warnings=(off_clock(zones[0]),))
        return zones[0]

    def _settle_naming(self) -> None:
        paths = self.paths
        rule = self._naming_rule(paths)
        self._adopt(naming=rule)
        source = {"stem": "name", "undated": "name without its date", "folder": "folder"}[rule]
        example = naming.symbol_of(paths[0], self.reader.options.symbol, rule)
        warning = naming.namesakes(paths, rule)
        self.notes += Notes(
            {"symbol": f"from each file's {source}, as in {example} (--symbol)"},
            warnings=(warning,) if warning else (),
        )

    def check_naming(self, first: str) -> None:
        """One file cannot show which part of its path is the symbol. The next ones can."""
        reader, paths = self.reader, [first, *self.paths]
        if reader.conventions.naming != "stem" or len(set(paths)) < 2:
            return
        rule = self._naming_rule(paths)
        was, now = (naming.symbol_of(first, reader.options.symbol, r) for r in ("stem", rule))
        if was == now:
            self._adopt(naming=rule)
        elif any(table.named_by_path for table in self._look(self.files[0])):
            raise InputError(
                f"cannot append: {label_of(first)} was stored as the symbol {was}, but beside the "
                f"new files it is {now}. Scan them all again without --append"
            )

    def _naming_rule(self, paths: list[str]) -> str:
        if len(paths) > 1 and naming.shares_stem(paths):
            return "folder"
        return "undated" if self._names_are_periods(paths) else "stem"

    def _names_are_periods(self, paths: list[str]) -> bool:
        """Whether the date in each name is that of the file's prices, and not an expiry, say."""
        periods = {path: period for path in paths if (period := naming.period_of(path))}
        if (len(paths) == 1 and self.earlier is None) or not periods.keys() >= set(paths):
            return False
        margin = datetime.timedelta(2)
        for piece in spread(self.files)[:3]:
            first, last = periods[piece.path]
            with self._unless_bad(piece):
                tables = self.reader.tables(piece, Selection())
                for batch in islice(chain.from_iterable(table.batches for table in tables), 1):
                    days = batch["time"].to_numpy() // DAY
                    low, high = np.array([days.min(), days.max()]).astype("M8[D]").tolist()
                    if low < first - margin or high > last + margin:
                        return False
        return True

    def settle_scheme(self, pieces: Sequence[Piece]) -> None:
        conventions = self.reader.conventions
        # The selected symbols may have only rows of another kind than the first file's.
        for kind in chain([conventions.kind], self.reader.other_kinds()):
            stream = self._stream(spread(pieces), kind)
            if (first := next(stream, None)) is not None:
                break
        else:
            raise self._nothing_readable()

        def further(are_sought: Callable[[np.ndarray], bool]) -> Iterator[pa.RecordBatch]:
            for piece in with_times(self.reader, pieces, are_sought):
                yield from self._stream([piece], kind)

        try:
            scheme, notes = settle(
                self.reader.options,
                chain([first], stream),
                kind=kind,
                tz=conventions.tz,
                bar_time_hint=self.bar_time,
                further=further if pieces[1:] else None,
            )
        finally:
            stream.close()
        self._adopt(scheme=scheme, kind=kind)
        self.notes += notes

    def _stream(self, pieces: Sequence[Piece], kind: str) -> Generator[pa.RecordBatch, None, None]:
        for item in read_ahead(self.reader, pieces):
            with self._unless_bad(item.pieces[0] if isinstance(item, Table) else item):
                for table in [item] if isinstance(item, Table) else self.reader.tables(item):
                    if table.layout.kind == kind:
                        self.bar_time = self.bar_time or table.layout.timing.bar_time
                        yield from table.batches
