"""What is kept of one piece of the input, until all pieces are sampled together."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from gpujump.panel.labels import as_dates, sort_keys, unite_names
from gpujump.panel.notes import Notes
from gpujump.panel.repair_log import RepairLog
from gpujump.sampling import gathered_format
from gpujump.sampling.kernels.mark_rows import mixed
from gpujump.sampling.repair.asset_days import ABSENT
from gpujump.sampling.thinning import Thinned
from gpujump.sampling.ticks import Columns, Ticks, run_bounds

Place = tuple[int, int]
"""Where a block was in the input: the number of its piece, and of its batch within that."""

Block = TypeVar("Block", bound=Thinned | Ticks)
Chooser = Callable[[Sequence[str], np.ndarray, np.ndarray], np.ndarray]
"""A mask of rows, from some names and each row's symbol among them and date."""


@dataclass(frozen=True, eq=False)
class Partial:
    """The prices that can still matter. However the input is cut, its partials give one panel.

    Attributes
    ----------
    blocks
        Thinned prices or, if the scheme needs them, all the ticks in trading hours.
    width
        The columns that the longest of its days needs.
    marks
        The rows that repairs may need to see (`gpujump.sampling.repair.marks`).
    repairs
        Those already made in reading.
    """

    blocks: tuple[tuple[Place, Thinned | Ticks], ...] = ()
    notes: Notes = field(default_factory=Notes)
    width: int = 0
    marks: tuple[tuple[Place, Ticks], ...] = ()
    repairs: RepairLog = field(default_factory=RepairLog)

    @classmethod
    def merge(cls, partials: Iterable[Partial]) -> Partial:
        """All the partials as one, with its blocks in file order. No price is copied."""
        parts = list(partials)
        return cls(
            _in_order(placed for part in parts for placed in part.blocks),
            Notes.merge(part.notes for part in parts),
            max((part.width for part in parts), default=0),
            _in_order(placed for part in parts for placed in part.marks),
            RepairLog.concat([part.repairs for part in parts]),
        )

    @property
    def last(self) -> int | None:
        """The time of the latest price."""
        times = [b.visits["last"] if isinstance(b, Thinned) else b["time"] for _, b in self.blocks]
        return max((int(own.max()) for own in times), default=None)

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes for _, block in (*self.blocks, *self.marks))

    def sizes(self) -> dict[str, int]:
        """For each symbol, about how many values sampling it will hold."""
        unpriced = [*self.repairs.symbol, *(name for _, own in self.marks for name in own.names)]
        total = Counter(dict.fromkeys(unpriced, 0))
        for _, block in self.blocks:
            total.update(dict(zip(block.names, block.sizes().tolist(), strict=True)))
        return dict(total)

    def days(self) -> Columns:
        """Each ``symbol`` and ``date`` that has rows in trading hours, in order.

        With them come the times of the ``first`` and ``last`` row, and a ``digest`` of the rows.
        The digests of disjoint parts of the input add up, modulo 2**64, however it was cut.
        """
        ticks = [_digested(block) for _, block in self.blocks if isinstance(block, Ticks)]
        none = {"symbol": "i4", "date": "i4", "time": "i8", "digest": "u8"}
        empty = Ticks((), {name: np.empty(0, dtype) for name, dtype in none.items()})
        rows = Ticks.concat([empty, *ticks, *(own for _, own in self.marks)]).by_symbol_and_time()
        firsts, stops = run_bounds(rows["symbol"], rows["date"])
        return {
            "symbol": np.array(rows.names, object)[rows["symbol"][firsts]],
            "date": rows["date"][firsts].astype("M8[D]"),
            "first": rows["time"][firsts],
            "last": rows["time"][stops - 1],
            "digest": np.add.reduceat(rows["digest"], firsts),
        }

    def between(self, first_date: Any = None, last_date: Any = None) -> Partial:
        """The trading dates from one to the other inclusive; None is open. It has no notes."""
        first, last = (
            np.datetime64(bound, "D") if date is None else as_dates(date)
            for date, bound in ((first_date, "0001-01-01"), (last_date, "9999-12-31"))
        )
        return self._where(lambda names, symbols, dates: (dates >= first) & (dates <= last))

    def without(self, symbols: Sequence[str], dates: Any) -> Partial:
        """All but these pairs of symbol and trading date. It has no notes."""
        distinct, (codes,) = unite_names([list(symbols)])
        numbers = {name: code for code, name in enumerate(distinct)}
        unwanted = sort_keys(codes, np.asarray(dates, "M8[D]"))

        def is_wanted(names: Sequence[str], own: np.ndarray, days: np.ndarray) -> np.ndarray:
            recoded = np.array([numbers.get(name, -1) for name in names], np.int64)
            return ~np.isin(sort_keys(recoded[own], days), unwanted)

        return self._where(is_wanted)

    def _where(self, choose: Chooser) -> Partial:
        def chosen(blocks: Iterable[tuple[Place, Any]]) -> Iterable[tuple[Place, Any]]:
            for place, block in blocks:
                rows = block.visits if isinstance(block, Thinned) else block.columns
                keep = choose(block.names, rows["symbol"], rows["date"].astype("M8[D]"))
                if keep.any():
                    part = block if keep.all() else block.take(keep)
                    yield place, part.compacted() if isinstance(part, Ticks) else part

        log = self.repairs
        return Partial(
            blocks=tuple(chosen(self.blocks)),
            width=self.width,
            marks=tuple(chosen(self.marks)),
            repairs=log.take(choose(log.symbol.tolist(), np.arange(len(log)), log.date)),
        )

    def placed(self, order: int) -> Partial:
        """The same as the piece number `order` of an input, its blocks still in their order."""
        return replace(
            self,
            blocks=tuple(((order, n), block) for n, (_, block) in enumerate(self.blocks)),
            marks=tuple(((order, n), block) for n, (_, block) in enumerate(self.marks)),
        )

    def joined(self) -> Partial:
        """The same in one block, which is quicker to split. Its pieces must be consecutive."""
        thinned = [block for _, block in self.blocks if isinstance(block, Thinned)]
        if len(thinned) < 2:
            return self
        marks = Ticks.concat([own for _, own in self.marks], ABSENT)
        place = self.blocks[0][0]
        return replace(self, blocks=((place, Thinned.concat(thinned)),), marks=((place, marks),))

    def split(self, first_names: Sequence[str]) -> list[Partial]:
        """Cut by symbol: each of the sorted `first_names` starts a part. Part 0 has the notes."""
        blocks, marks = _split(self.blocks, first_names), _split(self.marks, first_names)
        log = self.repairs
        groups = np.array([bisect_right(first_names, name) for name in log.symbol], int)
        return [
            Partial(
                blocks[number],
                Notes() if number else self.notes,
                self.width,
                marks[number],
                log.take(groups == number) if len(log) else log,
            )
            for number in range(len(first_names) + 1)
        ]

    def to_bytes(self) -> bytes:
        """All but the notes, in the format of `gpujump.sampling.gathered_format`."""
        return gathered_format.encode(self.blocks, self.marks, self.repairs, self.width)

    @classmethod
    def from_bytes(cls, data: bytes) -> Partial:
        """The inverse of `to_bytes`. Its arrays are read-only views of `data`."""
        return cls(**gathered_format.decode(data))


def _in_order(blocks: Iterable[tuple[Place, Block]]) -> tuple[tuple[Place, Block], ...]:
    return tuple(sorted(blocks, key=lambda placed: placed[0]))


def _split(
    blocks: Iterable[tuple[Place, Any]], first_names: Sequence[str]
) -> list[tuple[tuple[Place, Any], ...]]:
    parts: list[list[tuple[Place, Any]]] = [[] for _ in range(len(first_names) + 1)]
    for place, block in blocks:
        groups = np.array([bisect_right(first_names, name) for name in block.names], np.int32)
        whole = groups.min() == groups.max()
        for group, piece in ({int(groups[0]): block} if whole else block.split(groups)).items():
            parts[group].append((place, piece))
    return [tuple(part) for part in parts]


def _digested(ticks: Ticks) -> Ticks:
    """With a hash of each row. Text is hashed by its bytes, whatever the width of its column."""
    digest = np.zeros(len(ticks), np.uint64)
    for name in sorted(ticks.columns.keys() - {"symbol"}):
        values = ticks[name]
        if values.dtype.kind in "fS":
            values = values.astype(f"{values.dtype.kind}8").view(np.uint64)
        digest = mixed(digest + values.astype(np.uint64))
    return ticks.with_columns(digest=digest)
