"""Pieces of the input that can be read apart, and the reader that any worker can be handed."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import Notes, Partial, Scheme, gather, settle
from gpujump.readers.batches import Converter
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.opening import Opener, blamed_on
from gpujump.readers.containers.source import Part, Source
from gpujump.readers.conventions import Conventions
from gpujump.readers.files import InputFile, label_of
from gpujump.readers.layout.date_order import EITHER
from gpujump.readers.layout.layout import Layout, infer_layout
from gpujump.readers.options import ReadOptions
from gpujump.readers.problems import AmbiguousError

if TYPE_CHECKING:
    from gpujump.engine.backend import Backend


@dataclass(frozen=True)
class Piece:
    """A file or table, or a part of one. `index` is its place in the input; `rows` an estimate."""

    origin: InputFile | Source
    index: int = 0
    rows: int = 0
    part: Part | None = None

    @property
    def path(self) -> str:
        """The file's path or URL."""
        return self.origin.path

    @property
    def label(self) -> str:
        """How messages name the piece."""
        return self.origin.label if isinstance(self.origin, Source) else label_of(self.path)


@dataclass
class Reader:
    """Reads pieces under fixed conventions. It can be pickled, and used from many threads.

    A layout is inferred for the first file with a given header, and kept for the others.
    """

    options: ReadOptions
    conventions: Conventions = field(default_factory=Conventions)
    _layouts: dict[Hashable, Layout] = field(default_factory=dict)
    _schemes: dict[tuple[str, int], tuple[Scheme, Notes]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._opener = Opener(self.options.encoding, self.options.sheet)
        self._sampling = self.options.for_sampling()

    def sources(self, piece: Piece) -> Iterator[Source]:
        """The tables of a piece."""
        if isinstance(piece.origin, Source):
            return iter([piece.origin.fresh()])
        return self._opener.sources(piece.origin)

    def layout(self, source: Source) -> Layout:
        """The layout of the source, or of an earlier one with its header."""
        if (layout := self._layouts.get(source.key)) is None:
            layout = infer_layout(source, self.options, self.conventions.date_order)
            if layout.timing.order != EITHER:
                self._layouts[source.key] = layout
        return layout

    def batches(self, source: Source, part: Part | None) -> tuple[Layout, Iterator[pa.RecordBatch]]:
        """The source's layout and batches. If a borrowed layout fails at once, its own is tried."""
        borrowed = source.key in self._layouts and part is None
        try:
            return self._started(source, self.layout(source), part)
        except InputError:
            if not borrowed:
                raise
        own = infer_layout(source, self.options, self.conventions.date_order)
        return self._started(source, own, part)

    def _started(
        self, source: Source, layout: Layout, part: Part | None
    ) -> tuple[Layout, Iterator[pa.RecordBatch]]:
        converter = Converter(
            source, layout, self.options, self.conventions, self._sampling.columns
        )
        batches = converter.batches(part)
        first = next(batches, None)
        source.remarks.guesses.update(layout.guesses)
        source.remarks.warnings += layout.warnings
        return layout, batches if first is None else chain([first], batches)

    def gather(self, pieces: Iterable[Piece], backend: str | Backend = "auto") -> Partial:
        """What sampling needs of the pieces' prices, with the notes of reading them."""
        return Partial.merge([self._gather_or_skip(piece, backend) for piece in pieces])

    def _gather_or_skip(self, piece: Piece, backend: str | Backend) -> Partial:
        try:
            with blamed_on(piece.label):
                return self._gather(piece, backend)
        except NoRowsError:
            return Partial(notes=Notes(counts={"files_without_rows": 1}, warnings=(_NO_ROWS,)))
        except InputError as error:
            if not self.skips(error):
                raise
            return Partial(notes=Notes(skipped_files={piece.label: str(error)}))

    def skips(self, error: InputError) -> bool:
        """Whether reading goes on past a file with this error."""
        return self.options.skip_bad_files and not isinstance(error, AmbiguousError)

    def _gather(self, piece: Piece, backend: str | Backend) -> Partial:
        parts = []
        for number, source in enumerate(self.sources(piece)):
            layout, batches = self.batches(source, piece.part)
            if (first := next(batches, None)) is not None:
                try:
                    scheme, notes = self._scheme(layout, first)
                    order = (piece.index << 20) + number
                    parts.append(
                        gather(
                            chain([first], batches),
                            scheme,
                            order=order,
                            notes=notes,
                            backend=backend,
                        )
                    )
                except InputError as error:
                    raise _naming(error, source.label) from None
            parts.append(Partial(notes=source.remarks.notes()))
        return Partial.merge(parts)

    def _scheme(self, layout: Layout, first: pa.RecordBatch) -> tuple[Scheme, Notes]:
        """The input's scheme, or one with the same grid for a file with other rows or bars."""
        scheme = self.conventions.scheme
        assert scheme is not None
        length = scheme.before + scheme.after
        step = _lattice(first) if length or layout.kind == "bars" else 0
        if layout.kind == self.conventions.kind and (not length or step in (0, length)):
            return scheme, Notes()
        if (known := self._schemes.get((layout.kind, step))) is None:
            edge = ("end" if scheme.before > scheme.after else "start") if length else None
            own, notes = settle(
                self._sampling,
                [first],
                kind=layout.kind,
                tz=self.conventions.tz,
                bar_time_hint=layout.timing.bar_time or edge,
                like=scheme,
            )
            topic = f" of other files ({layout.kind})"
            notes = replace(
                notes, guesses={key + topic: text for key, text in notes.guesses.items()}
            )
            known = self._schemes[layout.kind, step] = own, notes
        return known


_NO_ROWS = "some files have a header but no rows"


def _naming(error: InputError, label: str) -> InputError:
    return error if label in str(error) else type(error)(f"{label}: {error}")


def _lattice(batch: pa.RecordBatch) -> int:
    """The length of a batch's bars if most of its first rows show one, and else 0."""
    head = batch.slice(0, 512)
    gaps = np.abs(np.diff(head["time"].to_numpy()))
    gaps = gaps[gaps > 0]
    if len(gaps) < 8:
        return 0
    step = int(gaps.min())
    return step if (gaps == step).mean() > 0.7 else 0
