"""The columns of one source as batches of ``symbol``, ``time``, ``price`` and extras."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.readers import naming
from gpujump.readers.containers.source import Columns, Deferred, Part, Source, Wanted
from gpujump.readers.conventions import Conventions
from gpujump.readers.layout.layout import Layout
from gpujump.readers.layout.series import Series
from gpujump.readers.options import ReadOptions
from gpujump.readers.problems import CellError
from gpujump.readers.selection import Selection
from gpujump.readers.spelling import labels
from gpujump.readers.spelling.cells import as_mask
from gpujump.readers.spelling.numbers import to_floats
from gpujump.readers.spelling.stamps import NAT
from gpujump.readers.spelling.unit_changes import UnitWatch
from gpujump.readers.timeline import Timeline
from gpujump.sampling import needs_evidence

NO_TIME, NO_SYMBOL, EMPTY_ROW = "missing time", "missing symbol", "empty row"
NO_TRADE = "a quote or an order, not a trade"
_WIDE_BATCH_ROWS = 1 << 19
_JOINED_ROWS = 1 << 17
_UNDEFINED = 2.0**63  # feeds write the largest integer or float for a value that they lack


class Converter:
    """Applies a layout to a source."""

    def __init__(
        self,
        source: Source,
        layout: Layout,
        options: ReadOptions,
        conventions: Conventions,
        selection: Selection,
    ) -> None:
        if selection.symbols and layout.series[0].symbol:
            series = tuple(one for one in layout.series if one.symbol in selection.symbols)
            layout = replace(layout, series=series)
        self._source, self._layout, self._selection = source, layout, selection
        self._optional = optional = options.columns
        if layout.kind not in ("trades", "quotes"):
            self._optional += options.bar_columns
        self._evidence = options.evidence
        self._timeline = Timeline(source, layout, options, conventions.tz)
        self._own_timelines = {
            price: Timeline(source, replace(layout, timing=timing), options, conventions.tz)
            for price, timing in layout.own_timings.items()
        }
        self._extras = {role: c for role, c in layout.extras.items() if role in optional}
        self._name = source.header.symbol or source.symbol or ""
        self._names = None  # of the rows of joined files
        if not self._name and (not layout.symbol or layout.symbol_is_blank):
            paths, rows = source.members or ([source.path], None)
            names = [naming.symbol_of(path, options.symbol, conventions.naming) for path in paths]
            self._name = names[0]
            if rows is not None and not layout.series[0].symbol:
                self._names = labels.repeated(names, rows)
        self._watch = None if options.repair == "none" else UnitWatch()
        # A cell that is only evidence for repairs must not stop a read.
        self._needs_sizes = bool(options.clean or options.sampling == "business")
        self._last_quotes: dict[tuple[int, str], float] = {}
        self._dropped_time = (
            "repeated or skipped hour" if options.repeated_hour == "drop" else NO_TIME
        )

    def batches(self, part: Part | None) -> Iterator[pa.RecordBatch]:
        """The batches of the source, or of a part of it. Dropped rows go to its remarks."""
        names = [series.symbol or self._name for series in self._layout.series]
        is_named = self._layout.symbol or self._names is not None
        if not is_named and not any(map(self._selection.takes, names)):
            return
        for batches, dropped in self._source.read(self._wanted(), self._convert, part):
            self._source.remarks.dropped += dropped
            for batch in map(self._selection.rows, batches):
                if self._watch and "epoch" in batch.schema.names:
                    self._source.remarks.changes += self._watch.changes(batch)
                if batch.num_rows:
                    yield batch.select([name for name in batch.schema.names if name != "epoch"])

    def _wanted(self) -> Wanted:
        layout = self._layout
        floats = {column for series in layout.series for column in series.price}
        if "open" in self._optional:
            floats |= {column for series in layout.series for column in series.open}
        prices = frozenset(floats)
        if "size" in self._optional:
            floats |= {series.size for series in layout.series if series.size is not None}
        coded = {*layout.symbol, *self._extras.values(), *(layout.trades or ())[:1]}
        timings = (layout.timing, *layout.own_timings.values())
        times = {field.column for timing in timings for field in timing.fields}
        selects = self._selection.symbols or self._selection.has_dates
        return Wanted(
            frozenset(times),
            frozenset(floats),
            frozenset(coded),
            layout.decimal,
            prices=prices,
            evidence=tuple(
                {c for s in layout.series for n in self._evidence for c in getattr(s, n)}
            ),
            symbol=layout.symbol,
            where=partial(self._selection.may_hold, layout) if selects else None,
        )

    def _convert(self, columns: Columns) -> tuple[list[pa.RecordBatch], Counter[str]]:
        """It may be called again on the same rows, so it counts nothing in place."""
        symbols = self._symbols(columns)
        times = self._timeline.read(columns, symbols)
        own = {price: line.read(columns, symbols) for price, line in self._own_timelines.items()}
        rows, all_series = len(times), self._layout.series
        step = max(1, _WIDE_BATCH_ROWS // max(rows, 1))
        batches, dropped = [], Counter[str]()
        for start in range(0, len(all_series), step):
            group = all_series[start : start + step]
            values = [self._values(series, columns, symbols) for series in group]
            self._add_evidence(group, values, columns)
            names = [series.symbol or self._name for series in group]
            arrays = {
                "symbol": labels.repeated(names, rows) if symbols is None else symbols,
                "time": _joined([own.get(series.price[0], times) for series in group]),
                **{
                    name: _joined([one[name] for one in values])
                    for name in values[0]
                    if all(name in one for one in values)
                },
                **{role: self._extra(role, columns[c]) for role, c in self._extras.items()},
            }
            if self._source.members:
                sizes = self._source.members[1]
                arrays["file"] = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
            if (epochs := self._timeline.epochs) is not None and not start:
                arrays["epoch"] = (
                    np.pad(epochs, (0, rows * (len(group) - 1))) if group[1:] else epochs
                )
            if self._layout.trades:
                column, word = self._layout.trades
                keep = labels.is_label(labels.to_labels(columns[column]), word)
                dropped[NO_TRADE] += int((~keep).sum())
                arrays = {name: _kept(array, keep) for name, array in arrays.items()}
            batches.append(self._complete_rows(arrays, dropped))
        return batches, dropped

    def _symbols(self, columns: Columns) -> pa.DictionaryArray | None:
        if not self._layout.symbol:
            return self._names
        root, *suffix = (labels.to_labels(columns[column]) for column in self._layout.symbol)
        if self._layout.symbol_is_blank and root.dictionary.to_pylist() in ([], [""]):
            return None
        if (
            self._source.guessed_encoding
            and not pc.all(pc.string_is_ascii(root.dictionary)).as_py()
        ):
            self._source.remarks.warnings.append(
                f"the text is not UTF-8, and was read as {self._source.guessed_encoding}; if the "
                "symbols look wrong, give --encoding"
            )
        return labels.joined(root, suffix[0]) if suffix else root

    def _floats(self, columns: Columns, column: int, strict: bool = True) -> np.ndarray:
        try:
            values = to_floats(columns[column], self._layout.decimal, strict=strict)
        except CellError as error:
            name = self._source.header.names[column] or column + 1
            raise CellError(error.row, f"in column {name!r}, {error}") from None
        if np.fmax.reduce(values, initial=0) < _UNDEFINED:
            return values
        return np.where((values >= _UNDEFINED) & np.isfinite(values), np.nan, values)

    def _values(
        self, series: Series, columns: Columns, symbols: pa.DictionaryArray | None
    ) -> dict[str, np.ndarray]:
        sides = [self._floats(columns, column) for column in series.price]
        if self._layout.one_sided:
            sides = [self._carried(side, values, symbols) for side, values in enumerate(sides)]
        values = {"price": _mid(sides)}
        if series.kind == "quotes" and len(sides) == 2 and "bid" in self._optional:
            values["bid"], values["ask"] = sides
        if series.open and "open" in self._optional:
            values["open"] = _mid([self._floats(columns, column) for column in series.open])
        if series.size is not None and "size" in self._optional:
            values["size"] = self._floats(columns, series.size, self._needs_sizes)
        return values

    def _add_evidence(
        self, group: Sequence[Series], values: list[dict[str, np.ndarray]], columns: Columns
    ) -> None:
        """Highs and lows, in the few rows whose repair they could decide. Others hold NaN."""
        ranged = [
            (series, own)
            for series, own in zip(group, values, strict=True)
            if self._evidence and series.high and "open" in own
        ]
        marks = [needs_evidence(own["open"], own["price"]) for _, own in ranged]
        if not marks or not len(rows := np.flatnonzero(np.logical_or.reduce(marks))):
            return
        if isinstance(columns, Deferred):
            cells = columns.evidence(rows)
        else:
            cells = {column: array.take(rows) for column, array in columns.items()}
        for name in self._evidence:
            for own in values:
                own[name] = np.full(len(own["price"]), np.nan)
            for series, own in ranged:
                own[name][rows] = _mid(
                    [self._floats(cells, c, False) for c in getattr(series, name)]
                )

    def _carried(
        self, side: int, values: np.ndarray, symbols: pa.DictionaryArray | None
    ) -> np.ndarray:
        """One side of the quotes, with each gap filled by the symbol's value before it."""
        filled = values.copy()
        names = [""] if symbols is None else symbols.dictionary.to_pylist()
        for code, name in enumerate(names):
            rows = slice(None) if symbols is None else symbols.indices.to_numpy() == code
            own = np.append(self._last_quotes.get((side, name), np.nan), values[rows])
            own = own[np.maximum.accumulate(np.where(np.isnan(own), 0, np.arange(len(own))))]
            filled[rows], self._last_quotes[side, name] = own[1:], own[-1]
        return filled

    def _extra(self, role: str, column: pa.Array) -> pa.Array | np.ndarray:
        if role == "correction":
            return to_floats(column, self._layout.decimal, strict=False)
        return labels.to_labels(column)

    def _complete_rows(
        self, arrays: dict[str, pa.Array | np.ndarray], dropped: Counter[str]
    ) -> pa.RecordBatch:
        """The batch of the rows that have a time and a symbol."""
        batch = pa.RecordBatch.from_arrays(list(map(_arrow, arrays.values())), list(arrays))
        times, symbols = np.asarray(arrays["time"]), batch["symbol"]
        blank = labels.blank_code(symbols)
        if blank < 0 and (not len(times) or times.min() != NAT):
            return batch
        untimed, unnamed = times == NAT, as_mask(pc.equal(symbols.indices, blank))
        empty = untimed & np.isnan(arrays["price"])
        dropped[EMPTY_ROW] += int(empty.sum())
        dropped[self._dropped_time] += int((untimed & ~empty).sum())
        dropped[NO_SYMBOL] += int((unnamed & ~untimed).sum())
        if (unnamed & ~untimed).any():
            self._source.remarks.warnings.append("rows that have a time but no symbol were dropped")
        return batch.filter(pa.array(~(untimed | unnamed)))


def coalesced(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The batches with small neighbours joined, since each costs sampling a fixed time."""
    held: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        if held and (rows + batch.num_rows > _JOINED_ROWS or batch.schema != held[0].schema):
            yield _concatenated(held)
            held, rows = [], 0
        held.append(batch)
        rows += batch.num_rows
        if rows > _JOINED_ROWS // 2:
            yield _concatenated(held)
            held, rows = [], 0
    if held:
        yield _concatenated(held)


def _concatenated(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    return pa.Table.from_batches(batches).unify_dictionaries().combine_chunks().to_batches()[0]


def _mid(sides: list[np.ndarray]) -> np.ndarray:
    """The one price, or the mid. A 0 or a lone negative side marks a quote that is missing."""
    if len(sides) == 1:
        return sides[0]
    lower = np.minimum(*sides)
    return np.where((lower <= 0) & (np.maximum(*sides) >= 0), lower, (sides[0] + sides[1]) / 2)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _kept(values: pa.Array | np.ndarray, keep: np.ndarray) -> pa.Array | np.ndarray:
    return values[keep] if isinstance(values, np.ndarray) else values.filter(pa.array(keep))


def _arrow(values: pa.Array | np.ndarray) -> pa.Array:
    if not isinstance(values, np.ndarray):
        return values
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])
