"""Takes the rows from some date on out of a result's parts, and records those that changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.panel import Notes
from gpujump.results.folder import Draft
from gpujump.results.overview import stacked
from gpujump.results.parts import Part, PartMaker, dates_of, named

RECORDED = ("daily", "jumps", "cojumps", "detections", "repairs")
"""The tables whose superseded rows are kept."""
_RECENT = np.timedelta64(45, "D")
_ROWS_A_PART, _SMALL_PART = 200_000, 20_000
_NEVER = np.datetime64("9999-12-31")


@dataclass
class PartWriter:
    """Stages the parts that the calling process makes. `number` is the next that is free."""

    maker: PartMaker
    draft: Draft | None
    number: int = 0

    def stage(self, part: Part) -> Part:
        if self.draft is not None and part.path is not None and part.content is not None:
            self.draft.write(part.path, part.content)
        return replace(part, content=None)

    def add(self, name: str, table: pa.Table) -> Part:
        self.number += 1
        return self.stage(self.maker.make(name, self.number - 1, table))

    def blank(self, part: Part) -> pa.Table:
        return self.read(part).schema.empty_table()

    def read(self, part: Part) -> pa.Table:
        return part.read(self.draft.stored if self.draft else None)


@dataclass
class Revision:
    """The earlier runs' parts without their rows from `since` on, and what that superseded.

    Attributes
    ----------
    parts
        Those that stay, with the parts of ``revisions``.
    superseded
        By table, how many rows have changed or are gone.
    withdrawn
        How many of the jumps are no longer listed at all.
    """

    since: np.datetime64
    time: datetime
    writer: PartWriter
    parts: list[Part] = field(default_factory=list)
    superseded: dict[str, int] = field(default_factory=dict)
    withdrawn: int = 0
    _first: np.datetime64 = _NEVER
    _waiting: list[pa.Table] = field(default_factory=list)

    def carry_out(self, old: Sequence[Part], new: Sequence[Part], blank: pa.Table) -> None:
        """`new` holds the rows that replace them. `blank` has the columns of ``revisions``."""
        self.parts = [part for part in old if not self._is_cut(part)]
        for name in dict.fromkeys(part.name for part in old if self._is_cut(part)):
            cut = [part for part in named(old, name) if self._is_cut(part)]
            replaced = (self._keep_earlier(part) for part in cut)
            for rows in self._changed(name, replaced, named(new, name)):
                self._waiting.append(rows)
                if sum(map(len, self._waiting)) > _ROWS_A_PART:
                    self._record(blank)
        if self._waiting:
            # A scan every few minutes must not leave a file each time.
            earlier = named(self.parts, "revisions")
            if earlier and earlier[-1].rows < _SMALL_PART:
                self.parts.remove(earlier[-1])
                self._waiting.insert(0, self.writer.read(earlier[-1]))
            self._record(blank)

    def notes(self) -> Notes:
        counts = {f"revised_{name}": rows for name, rows in self.superseded.items()}
        examples = {"revised_since": str(self._first)} if counts else {}
        return Notes(counts=counts | {"withdrawn_jumps": self.withdrawn}, examples=examples)

    def _is_cut(self, part: Part) -> bool:
        return part.name != "revisions" and part.overlaps(self.since, _NEVER)

    def _keep_earlier(self, part: Part) -> pa.Table:
        """Its rows from `since` on. The others get two parts, so the next revision cuts less."""
        table = self.writer.read(part)
        age = np.searchsorted([self.since - _RECENT, self.since], dates_of(table), side="right")
        for earlier in (table.filter(age == 0), table.filter(age == 1)):
            if len(earlier):
                self.parts.append(self.writer.add(part.name, earlier))
        return table.filter(age == 2)

    def _changed(
        self, name: str, replaced: Iterator[pa.Table], new: list[Part]
    ) -> Iterator[pa.Table]:
        now: dict[tuple[str, ...], np.ndarray] = {}

        def is_gone(rows: pa.Table, *columns: str) -> np.ndarray:
            if columns not in now:
                prints = [_fingerprints(self.writer.read(part).select(columns)) for part in new]
                now[columns] = np.sort(np.concatenate([np.zeros(1, np.uint64), *prints]))
            own = _fingerprints(rows.select(columns))
            return now[columns].take(now[columns].searchsorted(own), mode="clip") != own

        for rows in replaced:
            if name in RECORDED and len(rows := rows.filter(is_gone(rows, *rows.column_names))):
                self.superseded[name] = self.superseded.get(name, 0) + len(rows)
                self._first = min(self._first, dates_of(rows).min())
                if name == "jumps":
                    self.withdrawn += int(is_gone(rows, "symbol", "start").sum())
                yield as_revisions(name, rows, self.time)

    def _record(self, blank: pa.Table) -> None:
        self.parts.append(self.writer.add("revisions", stacked([blank, *self._waiting])))
        self._waiting = []


def as_revisions(name: str, rows: pa.Table, time: datetime) -> pa.Table:
    when = pa.repeat(pa.scalar(time, pa.timestamp("us", "UTC")), len(rows))
    return rows.add_column(0, "revised", when).add_column(1, "table", pa.repeat(name, len(rows)))


def _fingerprints(table: pa.Table) -> np.ndarray:
    """64 bits for each row. Numbers count to 8 digits, so that rounding revises nothing."""
    from pandas.util import hash_array

    prints = np.zeros(len(table), np.uint64)
    for column in table.columns:
        if pa.types.is_list(column.type):
            column = pc.binary_join(column, " ")
        if pa.types.is_string(column.type):
            values = column.fill_null("").to_numpy()
        elif pa.types.is_floating(column.type):
            fraction, exponent = np.frexp(column.to_numpy())
            values = (
                np.nan_to_num(np.ldexp(np.rint(np.ldexp(fraction, 27)), exponent - 27), nan=-1e300)
                + 0.0
            )
        else:
            values = column.cast(pa.int64()).to_numpy()
        prints = prints * np.uint64(0x9E3779B97F4A7C15) + hash_array(values)
    return prints
