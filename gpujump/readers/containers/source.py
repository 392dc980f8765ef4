"""What every container offers: column names, a sample, and its rows in batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.readers.problems import MAX_COLUMNS
from gpujump.readers.spelling.unit_changes import UnitChange

T = TypeVar("T")
Columns = Mapping[int, pa.Array]
Part = tuple[int, int]  # a range of bytes, of row groups or of rows
Bounds = Callable[[int], "pa.Array | None"]  # a column's least and greatest value, if known


@dataclass(frozen=True)
class Header:
    """Column names, empty where there are none, and whose columns they are if that is stated."""

    names: tuple[str, ...]
    owners: tuple[str, ...] = ()
    symbol: str | None = field(default=None, compare=False)  # the owner of all columns

    @classmethod
    def of(cls, names: list[str], owners: list[str]) -> Header:
        """The header with a lone owner kept apart, so that one layout serves all such files."""
        distinct = set(owners) - {""}
        if len(distinct) > 1:
            return cls(tuple(names), tuple(owners))
        return cls(tuple(names), symbol=distinct.pop() if distinct else None)


@dataclass(frozen=True)
class Wanted:
    """The columns to read. Some are better decoded straight to floats or to dictionaries.

    `prices` are among the `floats`, and `symbol` among the `labels`. A row group need not be read
    if `where` is false for its bounds. The numbers in `evidence` may be left to `Deferred`.
    """

    plain: frozenset[int] = frozenset()
    floats: frozenset[int] = frozenset()
    labels: frozenset[int] = frozenset()
    decimal: str = "."
    prices: frozenset[int] = frozenset()
    evidence: tuple[int, ...] = ()
    symbol: tuple[int, ...] = ()
    where: Callable[[Bounds], bool] | None = None

    @property
    def columns(self) -> list[int]:
        """Those that are needed in every row, in the file's order."""
        return sorted(self.plain | self.floats | self.labels)

    @property
    def all_columns(self) -> list[int]:
        return sorted({*self.columns, *self.evidence})


class Deferred(dict[int, pa.Array]):
    """Columns, of which `evidence` decodes more for the few rows that need them."""

    def __init__(self, columns: Columns, evidence: Callable[[np.ndarray], Columns]) -> None:
        super().__init__(columns)
        self.evidence = evidence


@dataclass
class Remarks:
    """What reading a source has noted so far."""

    guesses: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    changes: list[UnitChange] = field(default_factory=list)

    def add(self, other: Remarks) -> None:
        """Take over the remarks on another source."""
        self.guesses |= other.guesses
        self.dropped += other.dropped
        self.warnings += other.warnings
        self.changes += other.changes

    def notes(self) -> Notes:
        """The remarks, frozen."""
        return Notes.merge([Notes(self.guesses, self.dropped, warnings=tuple(self.warnings))])


class Source(ABC):
    """One table. `label` names it in messages, and `path` gives its symbol and date."""

    decimal = "."  # the mark to assume where the numbers do not show it
    symbol: str | None = None  # given from outside, so that the path is not asked
    is_sheet = False  # then `path` ends with the sheet's name
    divisible = True  # not so if each part would have to unpack the whole
    guessed_encoding: str | None = None
    members: tuple[Sequence[str], np.ndarray] | None = None  # of joined files: paths and rows

    def __init__(self, label: str, path: str, header: Header) -> None:
        if len(header.names) > MAX_COLUMNS:
            raise InputError(
                f"{label} has {len(header.names):,} columns, past the limit of {MAX_COLUMNS:,}"
            )
        self.label, self.path, self.header = label, path, header
        self.remarks = Remarks()

    def fresh(self) -> Source:
        """The source with no remarks yet, for one that is read more than once."""
        source = copy(self)
        source.remarks = Remarks()
        return source

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """Equal for sources that can be expected to share a layout."""

    @abstractmethod
    def sample(self) -> list[pa.Array]:
        """Every column of a few runs of rows, from the start to the end where that is cheap."""

    def first_rows(self) -> list[pa.Array]:
        """A smaller sample, where that saves time."""
        return self.sample()

    @abstractmethod
    def read(
        self, wanted: Wanted, convert: Callable[[Columns], T], part: Part | None = None
    ) -> Iterator[T]:
        """`convert` of each batch. A `CellError` that it raises is given its file and line."""

    def glimpse(self, part: Part | None) -> Part | None:
        """A few rows of a part or of the whole, if they are quicker to read than one batch."""
        return part

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        """Ranges of about `rows` rows that can be read apart, with their rows. Empty if none."""
        return []
