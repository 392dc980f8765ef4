"""The reader that any worker can be handed: from pieces to the prices that sampling needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.panel.repair_log import RepairLog
from gpujump.readers import joined_files
from gpujump.readers.batches import coalesced
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.containers.source import Remarks
from gpujump.readers.direction import turned, with_direction
from gpujump.readers.layout.layout import Layout
from gpujump.readers.pieces import Piece, runs_of
from gpujump.readers.spelling import unit_changes
from gpujump.readers.tables import Table, TableReader
from gpujump.sampling import Partial, Scheme, gather, settle

if TYPE_CHECKING:
    from gpujump.engine.backend import Backend

_BATCH_PLACES = 1 << 16
_Stream = Iterator[tuple[tuple[Scheme, object], pa.RecordBatch]]
"""Each batch with its scheme, and with a token for its file if that runs newest first."""


@dataclass
class Reader(TableReader):
    """Reads pieces under fixed conventions. It can be pickled, and used from many threads."""

    _schemes: dict[tuple[str, int], tuple[Scheme, Notes]] = field(default_factory=dict)

    @property
    def scheme(self) -> Scheme:
        """The trading hours, bar time and grid."""
        assert self.conventions.scheme is not None
        return self.conventions.scheme

    def gather(self, pieces: Iterable[Piece], backend: str | Backend = "auto") -> Partial:
        """What sampling needs of the pieces' prices, with the notes of reading them."""
        return Partial.merge([self._gather_run(run, backend) for run in runs_of(pieces)])

    def gather_by_file(
        self, pieces: Iterable[Piece], backend: str | Backend = "auto"
    ) -> list[tuple[str, Partial]]:
        """The same, with the path of each file and its own prices and notes."""
        found: list[tuple[Piece, Partial]] = []
        for item in (item for run in runs_of(pieces) for item in self.joined(run)):
            own = item.pieces if isinstance(item, Table) else [item]
            parts = self._gather_members(item, backend) if isinstance(item, Table) else None
            found += zip(own, parts or [self._gather_run([p], backend) for p in own], strict=True)
        files = groupby(found, key=lambda pair: pair[0].path)
        grouped = ((path, [part for _, part in own]) for path, own in files)
        return [(path, Partial.merge(own) if own[1:] else own[0]) for path, own in grouped]

    def _gather_members(self, table: Table, backend: str | Backend) -> list[Partial] | None:
        """The prices of each of some joined files; None if their notes cannot be told apart."""
        if any(table.remarks.dropped.values()) or table.remarks.changes or not table.batches:
            return None
        [batch], notes = table.batches, table.remarks.notes()
        orders = [piece.index << 32 for piece in table.pieces]
        with suppress(InputError):
            if self._are_usual(table.layout, batch):
                parts = joined_files.gather_apart(batch, orders, self.scheme, notes, backend)
                if parts is not None:
                    return parts
            slices = zip(table.pieces, joined_files.slices(batch, len(orders)), strict=True)
            return [
                self._gather([Table([piece], table.layout, own, table.remarks)], backend)
                for piece, own in slices
            ]
        return None

    def _gather_run(self, run: list[Piece], backend: str | Backend) -> Partial:
        """Small files are sampled together. If that fails, each is read alone to find the fault."""
        if len(run) > 1:
            with suppress(InputError):
                return self._gather(list(self.joined(run)), backend)
            return Partial.merge([self._gather_run([piece], backend) for piece in run])
        label = run[0].label
        try:
            return self._gather([run[0]], backend)
        except InputError as error:
            named = error if label in str(error) else type(error)(f"{label}: {error}")
            if not self.skips(error):
                raise named from None
            return Partial(notes=Notes(skipped_files={label: str(named)}))

    def _gather(self, items: list[Table | Piece], backend: str | Backend) -> Partial:
        remarks, parts = Remarks(), []
        order = (items[0].pieces[0] if isinstance(items[0], Table) else items[0]).index << 32
        for (scheme, newest_first), group in groupby(self._stream(items, remarks), itemgetter(0)):
            batches = coalesced(batch for _, batch in group)
            if newest_first:
                order += _BATCH_PLACES
                for number, batch in enumerate(batches):
                    place = order - number
                    parts.append(gather([turned(batch)], scheme, order=place, backend=backend))
            else:
                parts.append(gather(batches, scheme, order=order, backend=backend))
            order += 1
        return Partial.merge([*parts, Partial(notes=remarks.notes(), repairs=self._log(remarks))])

    def _log(self, remarks: Remarks) -> RepairLog:
        if not remarks.changes:
            return RepairLog()
        symbols, times, values, actions = zip(*remarks.changes, strict=True)
        return RepairLog(
            symbol=np.array(symbols, object),
            time=np.array(times),
            kind=np.full(len(times), unit_changes.KIND, object),
            value=np.array(values),
            action=np.array(actions, object),
            date=self.scheme.dates_of(np.array(times)),
        )

    def _stream(self, items: list[Table | Piece], remarks: Remarks) -> _Stream:
        for item in items:
            if isinstance(item, Table):
                yield from self._stream_table(item, remarks)
                continue
            try:
                with blamed_on(item.label):
                    for table in self.tables(item):
                        yield from self._stream_table(table, remarks)
            except NoRowsError:
                remarks.guesses["files with no rows"] = f"left out, such as {item.label}"

    def _stream_table(self, table: Table, remarks: Remarks) -> _Stream:
        if len(table.pieces) == 1:
            yield from self._stream_file(table, remarks)
        for batch in table.batches if len(table.pieces) > 1 else ():
            if self._are_usual(table.layout, batch):
                yield (self.scheme, None), batch.drop_columns("file")
                continue
            for own in joined_files.slices(batch, len(table.pieces)):
                yield from self._stream_file(replace(table, batches=own), remarks)
        remarks.add(table.remarks)

    def _are_usual(self, layout: Layout, batch: pa.RecordBatch) -> bool:
        """Whether joined files all run forward, with the input's kind of rows and of bars."""
        length = self.scheme.before + self.scheme.after
        return layout.kind == self.conventions.kind and joined_files.are_regular(batch, length)

    def _stream_file(self, table: Table, remarks: Remarks) -> _Stream:
        batches, scheme, token = iter(table.batches), None, object()
        if (newest_first := table.pieces[0].newest_first) is None:
            newest_first, batches = with_direction(batches)
        for batch in batches:
            scheme = scheme or self._scheme(table.layout, batch, remarks)
            yield (scheme, token if newest_first else None), batch
        if newest_first:
            remarks.guesses["row order"] = "newest first, so the first of equal stamps counts"

    def _scheme(self, layout: Layout, first: pa.RecordBatch, remarks: Remarks) -> Scheme:
        """The input's scheme, or one with the same grid for a file with other rows or bars."""
        scheme = self.scheme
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
