"""Pieces of the input that can be read apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from gpujump.readers.containers.columnar import TableSource
from gpujump.readers.containers.datasets import DaskPartition
from gpujump.readers.containers.frames import table_source
from gpujump.readers.containers.source import Part, Source
from gpujump.readers.files import InputFile, label_of

Origin: TypeAlias = InputFile | Source | DaskPartition

_RUN_ROWS = 1 << 18
_SMALL_BYTES = 1 << 18
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".dat", ".asc", ".prn")


@dataclass(frozen=True)
class Piece:
    """A file or table, or a part of one. `index` is its place in the input; `rows` an estimate.

    The parts of a file that runs newest first are listed from its end. A whole file shows its
    direction when it is read, and until then `newest_first` is None.
    """

    origin: Origin
    index: int = 0
    rows: int = 0
    part: Part | None = None
    newest_first: bool | None = None

    @property
    def path(self) -> str:
        """The file's path or URL; empty for a table."""
        return self.origin.path

    @property
    def size(self) -> int:
        """The bytes of the whole file; 0 if unknown."""
        return self.origin.size if isinstance(self.origin, InputFile) else 0

    @property
    def label(self) -> str:
        """How messages name the piece."""
        return label_of(self.path) if isinstance(self.origin, InputFile) else self.origin.label

    @property
    def is_small_text(self) -> bool:
        """Whether opening it would cost as much as parsing it, going by its size and name."""
        is_small = 0 < self.size < _SMALL_BYTES and self.part is None
        return is_small and self.path.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)

    @property
    def in_memory(self) -> bool:
        """Whether it is of a table in this process, which would travel whole with each piece."""
        return isinstance(self.origin, TableSource)

    @property
    def delayed(self) -> Any:
        """For a partition of a Dask DataFrame, its ``dask.delayed``; else None."""
        return self.origin.delayed if isinstance(self.origin, DaskPartition) else None

    def with_frame(self, frame: Any) -> Piece:
        """The piece of a Dask DataFrame, with its computed partition."""
        assert isinstance(self.origin, DaskPartition)
        return replace(self, origin=table_source(self.label, self.origin.symbol, frame))


def runs_of(pieces: Iterable[Piece]) -> list[list[Piece]]:
    """Neighbouring pieces in runs that are worth one call of the sampling kernels."""
    runs: list[list[Piece]] = []
    rows = _RUN_ROWS
    for piece in pieces:
        rows += max(piece.rows, _RUN_ROWS // 200)
        if rows > _RUN_ROWS or piece.index != runs[-1][-1].index + 1:
            runs.append([])
            rows = piece.rows
        runs[-1].append(piece)
    return runs
