"""Large files and tables, cut into pieces that workers can read apart."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from gpujump.errors import InputError
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.containers.source import Source
from gpujump.readers.direction import is_newest_first, steps_of
from gpujump.readers.files import InputFile, is_url
from gpujump.readers.layout.layout import Layout
from gpujump.readers.pieces import Piece
from gpujump.readers.reader import Reader
from gpujump.readers.spelling import counts
from gpujump.readers.spelling.cells import plain
from gpujump.readers.spelling.instants import lenient
from gpujump.readers.spelling.labels import to_labels

_PACKED_BYTES_A_ROW, _TEXT_BYTES_A_ROW = 10, 40
_PACKED = re.compile(r"\.(?:par|pq|gz|zip)", re.I)
_TEXT_ROWS = 1 << 18
_FRAGMENTS_OPENED = 64  # more than that keep all workers busy as they are


@dataclass
class Cutter:
    """Cuts files into pieces of about `rows` rows. Only large ones are opened, and only once."""

    reader: Reader
    rows: int
    _cut: dict[int, list[Piece]] = field(default_factory=dict)
    _like: Piece | None = None

    def pieces(self, files: Sequence[Piece]) -> tuple[Piece, ...]:
        """The numbered pieces of the files."""
        for number, file in enumerate(files):
            if id(file) in self._cut:
                continue
            is_lazy = not (isinstance(file.origin, InputFile) or file.in_memory)
            if is_lazy and self._like and (file.delayed is not None or number > _FRAGMENTS_OPENED):
                self._cut[id(file)] = [replace(file, rows=self._like.rows)]
                continue
            self._cut[id(file)] = own = self._pieces(file, len(files))
            if is_lazy and own[0].rows:
                self._like = own[0]
        pieces = [piece for file in files for piece in self._cut[id(file)]]
        if self._like and self._like.newest_first and all(p.delayed is not None for p in pieces):
            pieces.reverse()
        return tuple(
            Piece(one.origin, index, one.rows, one.part, one.newest_first)
            for index, one in enumerate(pieces)
        )

    def _pieces(self, file: Piece, files: int) -> list[Piece]:
        """One that may be skipped, or needs order, stays whole. Reading reports any fault."""
        options = self.reader.options
        if isinstance(file.origin, InputFile):
            packed = _PACKED.search(file.path[-16:])
            rows = file.size // (_PACKED_BYTES_A_ROW if packed else _TEXT_BYTES_A_ROW)
            file = Piece(file.origin, rows=rows)
            if rows < self.rows:
                return [file]
        stays_whole = (options.skip_bad_files and files > 1) or options.repeated_hour == "order"
        if stays_whole and file.size:
            return [file]
        with suppress(InputError), blamed_on(file.label):
            for source in self.reader.sources(file):
                return self._parts(file, source, stays_whole or file.delayed is not None)
        return [file]

    def _most_rows(self, file: Piece) -> int:
        """Text is slow to parse and, if local, cheap to open. Small parts share it out evenly."""
        is_text = file.size and not (_PACKED.search(file.path[-16:]) or is_url(file.path))
        return min(self.rows, _TEXT_ROWS) if is_text else self.rows

    def _parts(self, file: Piece, source: Source, stays_whole: bool) -> list[Piece]:
        layout = self.reader.layout(source)
        width = len(layout.series)
        if not source.divisible or layout.one_sided:
            return [file]
        most = self._most_rows(file)
        parts = source.parts(max(most // width, min(most, 1 << 14)))
        whole = replace(file, rows=sum(rows for _, rows in parts) * width or file.rows)
        if len(parts) < 2 and file.delayed is None:
            return [whole]
        newest_first, changes_unit = _order_of(source, layout)
        if stays_whole or changes_unit:
            return [replace(whole, newest_first=newest_first or None)]
        return [
            replace(file, part=part, rows=rows * width, newest_first=newest_first)
            for part, rows in (reversed(parts) if newest_first else parts)
        ]


def _order_of(source: Source, layout: Layout) -> tuple[bool, bool]:
    """Whether a sample runs newest first, and whether its epochs come in several units."""
    columns, timing = source.sample(), layout.timing
    last = timing.fields[-1]
    parts = [
        lenient(f, plain(columns[f.column]), layout.decimal, timing.order)
        for f in timing.fields[-2:]
    ]
    times = np.sum(parts, axis=0)
    codes = to_labels(columns[layout.symbol[0]]).indices.to_numpy() if layout.symbol else None
    changes_unit = last.unit == "epoch" and counts.changes_unit(
        counts.to_numbers(columns[last.column], layout.decimal, strict=False)
    )
    return is_newest_first(*steps_of(times, codes)), changes_unit
