"""The reader that any worker can be handed: from pieces to the prices that sampling needs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.readers.batches import Converter, coalesced
from gpujump.readers.containers.datasets import DaskPartition
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.opening import Opener, blamed_on
from gpujump.readers.containers.source import Part, Remarks, Source
from gpujump.readers.conventions import Conventions
from gpujump.readers.direction import turned, with_direction
from gpujump.readers.layout.date_order import EITHER
from gpujump.readers.layout.layout import Layout, infer_layout
from gpujump.readers.options import ReadOptions
from gpujump.readers.pieces import Piece, runs_of
from gpujump.readers.problems import AmbiguousError
from gpujump.readers.selection import Selection, selection_of
from gpujump.sampling import Partial, Scheme, gather, settle

if TYPE_CHECKING:
    from gpujump.engine.backend import Backend

_BATCH_PLACES = 1 << 16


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

    @property
    def selection(self) -> Selection:
        """The part of the input to read, as far as the conventions tell it."""
        return selection_of(self.options, self.conventions.tz, self.conventions.scheme)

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

    def gather(self, pieces: Iterable[Piece], backend: str | Backend = "auto") -> Partial:
        """What sampling needs of the pieces' prices, with the notes of reading them."""
        return Partial.merge([self._gather_run(run, backend) for run in runs_of(pieces)])

    def gather_by_file(
        self, pieces: Iterable[Piece], backend: str | Backend = "auto"
    ) -> list[tuple[str, Partial]]:
        """The same, with the path of each file and its own prices."""
        files = groupby(pieces, key=lambda piece: piece.path)
        return [(path, self.gather(own, backend)) for path, own in files]

    def _gather_run(self, run: list[Piece], backend: str | Backend) -> Partial:
        """Small files are sampled together. If that fails, each is read alone to find the fault."""
        if len(run) > 1:
            with suppress(InputError):
                return self._gather(run, backend)
            return Partial.merge([self._gather_run([piece], backend) for piece in run])
        label = run[0].label
        try:
            return self._gather(run, backend)
        except InputError as error:
            named = error if label in str(error) else type(error)(f"{label}: {error}")
            if not self.skips(error):
                raise named from None
            return Partial(notes=Notes(skipped_files={label: str(named)}))

    def skips(self, error: InputError) -> bool:
        """Whether reading goes on past a file with this error."""
        return self.options.skip_bad_files and not isinstance(error, AmbiguousError)

    def _gather(self, run: list[Piece], backend: str | Backend) -> Partial:
        remarks, parts = Remarks(), []
        groups = groupby(self._stream(run, remarks), key=itemgetter(0))
        order = run[0].index << 32
        for (scheme, newest_first), group in groups:
            batches = coalesced(batch for _, batch in group)
            if newest_first:
                order += _BATCH_PLACES
                for number, batch in enumerate(batches):
                    place = order - number
                    parts.append(gather([turned(batch)], scheme, order=place, backend=backend))
            else:
                parts.append(gather(batches, scheme, order=order, backend=backend))
            order += 1
        return Partial.merge([*parts, Partial(notes=remarks.notes())])

    def _stream(
        self, run: list[Piece], remarks: Remarks
    ) -> Iterator[tuple[tuple[Scheme, Source | None], pa.RecordBatch]]:
        """Each batch with its scheme, and with its source if that runs newest first."""
        for piece in run:
            try:
                with blamed_on(piece.label):
                    for source in self.sources(piece):
                        yield from self._stream_source(source, piece, remarks)
            except NoRowsError:
                remarks.guesses["files with no rows"] = f"left out, such as {piece.label}"

    def _stream_source(
        self, source: Source, piece: Piece, remarks: Remarks
    ) -> Iterator[tuple[tuple[Scheme, Source | None], pa.RecordBatch]]:
        layout, batches = self.batches(source, piece.part, self.selection)
        if (newest_first := piece.newest_first) is None:
            newest_first, batches = with_direction(batches)
        scheme = None
        for batch in batches:
            scheme = scheme or self._scheme(layout, batch, remarks)
            yield (scheme, source if newest_first else None), batch
        if newest_first:
            remarks.guesses["row order"] = "newest first, so the first of equal stamps counts"
        remarks.add(source.remarks)

    def _scheme(self, layout: Layout, first: pa.RecordBatch, remarks: Remarks) -> Scheme:
        """The input's scheme, or one with the same grid for a file with other rows or bars."""
        scheme = self.conventions.scheme
        assert scheme is not None
        length = scheme.before + scheme.after
        step = _lattice(first) if length or layout.kind == "bars" else 0
        if layout.kind == self.conventions.kind and (not length or step in (0, length)):
            return scheme
        if (layout.kind, step) not in self._schemes:
            edge = ("end" if scheme.before > scheme.after else "start") if length else None
            self._schemes[layout.kind, step] = settle(
                self.options,
                [first],
                kind=layout.kind,
                tz=self.conventions.tz,
                bar_time_hint=layout.timing.bar_time or edge,
                like=scheme,
            )
        own, notes = self._schemes[layout.kind, step]
        guesses = {f"{topic} of other files": text for topic, text in notes.guesses.items()}
        remarks.add(Remarks(guesses, warnings=list(notes.warnings)))
        return own


def _lattice(batch: pa.RecordBatch) -> int:
    """The length of a batch's bars if most of its first rows show one, and else 0."""
    head = batch.slice(0, 512)
    gaps = np.abs(np.diff(head["time"].to_numpy()))
    gaps = gaps[gaps > 0]
    if len(gaps) < 8:
        return 0
    step = int(gaps.min())
    return step if (gaps == step).mean() > 0.7 else 0
