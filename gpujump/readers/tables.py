"""From pieces to tables of batches. Layouts are inferred once, and small files read together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, takewhile
from typing import cast

import pyarrow as pa

from gpujump.errors import InputError
from gpujump.readers.batches import Converter
from gpujump.readers.containers.datasets import DaskPartition
from gpujump.readers.containers.joined_text import JoinedText, NotPlainError
from gpujump.readers.containers.opening import Opener, blamed_on, small_content
from gpujump.readers.containers.source import Part, Remarks, Source
from gpujump.readers.containers.text import TextSource
from gpujump.readers.conventions import Conventions
from gpujump.readers.files import InputFile
from gpujump.readers.layout.date_order import EITHER
from gpujump.readers.layout.layout import Layout, infer_layout
from gpujump.readers.options import ReadOptions
from gpujump.readers.pieces import Piece
from gpujump.readers.problems import AmbiguousError
from gpujump.readers.selection import Selection, selection_of


@dataclass(frozen=True)
class Table:
    """The batches of one source. Its remarks are whole once they have all been drawn.

    It is of one piece, or of small files that were joined. Then the column ``file`` of its one
    batch has each row's place among the `pieces`.
    """

    pieces: Sequence[Piece]
    layout: Layout
    batches: Iterable[pa.RecordBatch]
    remarks: Remarks


@dataclass
class TableReader:
    """Turns pieces into tables of batches, under fixed conventions.

    A layout is inferred for the first file with a given header, and kept for the others.
    """

    options: ReadOptions
    conventions: Conventions = field(default_factory=Conventions)
    _layouts: dict[Hashable, Layout] = field(default_factory=dict)
    _held: dict[tuple[str, Part | None], list[Table]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._opener = Opener(self.options.encoding, self.options.sheet)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_held": {}}

    @property
    def selection(self) -> Selection:
        """The part of the input to read, as far as the conventions tell it."""
        return selection_of(self.options, self.conventions.tz, self.conventions.scheme)

    def other_kinds(self) -> Iterator[str]:
        """The kinds of rows in the layouts met by now, but for the input's own."""
        yield from sorted({one.kind for one in self._layouts.values()} - {self.conventions.kind})

    def sources(self, piece: Piece) -> Iterator[Source]:
        """The tables of a piece."""
        if isinstance(piece.origin, DaskPartition):
            yield from self.sources(piece.with_frame(piece.delayed.compute()))
            return
        if isinstance(piece.origin, Source):
            yield piece.origin.fresh()
            return
        sheets = []
        for source in self._opener.sources(piece.origin):
            if source.is_sheet:
                sheets.append(source)
            else:
                yield source
        yield from self._with_prices(sheets)

    def _with_prices(self, sheets: list[Source]) -> list[Source]:
        """A workbook's sheets, but for its summaries and notes."""
        faults = {sheet: fault for sheet in sheets if (fault := self._fault(sheet))}
        kept = [sheet for sheet in sheets if sheet not in faults]
        if faults and not kept:
            raise next(iter(faults.values()))
        if faults:
            kept[0].remarks.guesses["left out"] = "; ".join(map(str, faults.values()))
        if len(kept) == 1:  # then it is named like any file
            kept[0].path = kept[0].path.rpartition("/")[0]
        return kept

    def _fault(self, source: Source) -> InputError | None:
        try:
            self.layout(source)
        except AmbiguousError:
            raise
        except InputError as error:
            return error
        return None

    def layout(self, source: Source) -> Layout:
        """The layout of the source, or of an earlier one with its header."""
        if (layout := self._layouts.get(source.key)) is None:
            layout = infer_layout(source, self.options, self.conventions.date_order)
            if layout.timing.order != EITHER:
                self._layouts[source.key] = layout
        return layout

    def batches(
        self, source: Source, part: Part | None, selection: Selection
    ) -> tuple[Layout, Iterator[pa.RecordBatch]]:
        """The source's layout and batches. If a borrowed layout fails at once, its own is tried."""
        borrowed = source.key in self._layouts and part is None
        try:
            return self._started(source, self.layout(source), part, selection)
        except InputError:
            if not borrowed:
                raise
        own = infer_layout(source, self.options, self.conventions.date_order)
        return self._started(source, own, part, selection)

    def _started(
        self, source: Source, layout: Layout, part: Part | None, selection: Selection
    ) -> tuple[Layout, Iterator[pa.RecordBatch]]:
        converter = Converter(source, layout, self.options, self.conventions, selection)
        batches = converter.batches(part)
        first = next(batches, None)
        source.remarks.guesses.update(layout.guesses)
        source.remarks.warnings += layout.warnings
        return layout, batches if first is None else chain([first], batches)

    def skips(self, error: InputError) -> bool:
        """Whether reading goes on past a file with this error."""
        return self.options.skip_bad_files and not isinstance(error, AmbiguousError)

    def tables(self, piece: Piece, selection: Selection | None = None) -> Iterator[Table]:
        """The tables of one piece, each open in its turn."""
        if selection is None and (held := self._held.pop((piece.path, piece.part), None)):
            yield from (replace(table, pieces=[piece]) for table in held)
            return
        for source in self.sources(piece):
            layout, batches = self.batches(source, piece.part, selection or self.selection)
            yield Table([piece], layout, batches, source.remarks)

    @property
    def held_rows(self) -> int:
        held = chain.from_iterable(list(self._held.values()))
        return sum(len(batch) for table in held for batch in table.batches)

    def hold(self, piece: Piece, tables: list[Table]) -> None:
        """Keep what inspection has read of a piece, for its reading in this process."""
        self._held[piece.path, piece.part] = tables

    def joined(self, pieces: Iterable[Piece]) -> Iterator[Table | Piece]:
        """The pieces in order, with a table in the place of small files that are alike."""
        for is_small, group in groupby(pieces, key=lambda piece: piece.is_small_text):
            own = list(group)
            if not is_small or len(own) < 3 or self.options.repeated_hour == "order":
                yield from own
                continue
            contents = [small_content(cast(InputFile, piece.origin)) for piece in own]
            start = 0
            while start < len(own):
                count, table = self._join(own[start:], contents[start:])
                yield from [table] if table else own[start : start + count]
                start += count

    def _join(self, pieces: list[Piece], contents: list[bytes]) -> tuple[int, Table | None]:
        """How many of the files are like the first, and their table unless one is not plain."""
        count = 1
        if len(contents) < 2 or not contents[0]:
            return count, None
        with suppress(InputError, NotPlainError), blamed_on(pieces[0].label):
            first = next(self.sources(pieces[0]))
            if not isinstance(first, TextSource):
                return count, None
            count = max(len(list(takewhile(first.is_like, contents))), 1)
            layout = self.layout(first)
            is_simple = len(layout.series) == 1 and not (layout.one_sided or layout.symbol_is_blank)
            if count > 1 and is_simple and layout.timing.order != EITHER:
                source = JoinedText(first, [p.path for p in pieces[:count]], contents[:count])
                batches = list(self._started(source, layout, None, self.selection)[1])
                return count, Table(pieces[:count], layout, batches, source.remarks)
        return count, None
