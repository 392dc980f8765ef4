"""The result of a scan, in memory or in a folder."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.panel.from_json import known_fields
from gpujump.results import summary
from gpujump.results.folder import RUN, Stored
from gpujump.results.location import Location
from gpujump.results.overview import Overview
from gpujump.results.parts import PUBLIC_TABLES, Part, named

if TYPE_CHECKING:
    import pandas as pd

_FEW_ROWS = 200_000
_DETECTED = ["symbol", "date", "start", "end", "return", "stat", "pvalue", "interval"]


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult:
    """What `gpujump.scan` found. Printing it gives a summary.

    The tables are pandas DataFrames. Those of a large result are read from its folder when they
    are first used.

    Attributes
    ----------
    daily
        A row per asset-day, sorted by symbol and date.
    jumps
        A row per jump that the ``robust`` test found.
    cojumps
        A row per interval in which assets jumped together.
    betas
        A row per symbol: its continuous and its jump beta on the market.
    repairs
        A row per data error that reading mended.
    revisions
        The rows that appends have superseded, with the ``table`` that each was in.
    detections
        A row per return flagged by another per-return test that was asked for, such as ``lm``.
    notes
        What the latest run assumed, dropped and warned of.
    run
        The contents of run.json. docs/output.md says which of its keys stay.
    path
        The folder, or None.
    """

    run: dict[str, Any]
    _overview: Overview
    _parts: list[Part]
    _stored: Stored | None = None

    @cached_property
    def daily(self) -> pd.DataFrame:
        return self._frame("daily", ["symbol", "date"])

    @cached_property
    def jumps(self) -> pd.DataFrame:
        return self._frame("jumps", ["symbol", "start"])

    @cached_property
    def cojumps(self) -> pd.DataFrame:
        return self._frame("cojumps", ["start"])

    @cached_property
    def detections(self) -> pd.DataFrame:
        if named(self._parts, "detections"):
            return self._frame("detections", ["symbol", "start", "method"])
        columns = self._overview.top["largest"].select(_DETECTED)[:0]
        return columns.add_column(0, "method", pa.array([], pa.string())).to_pandas()

    @cached_property
    def betas(self) -> pd.DataFrame:
        return self._frame("betas", ["symbol"], ["symbol", "beta_continuous", "beta_jump"])

    @cached_property
    def repairs(self) -> pd.DataFrame:
        columns = ["symbol", "time", "kind", "value", "action", "date"]
        return self._frame("repairs", ["symbol", "time", "kind"], columns)

    @cached_property
    def revisions(self) -> pd.DataFrame:
        return self._frame("revisions", ["revised"], ["revised", "table", "symbol", "date"])

    @property
    def notes(self) -> Notes:
        return Notes.from_dict(self.run)

    @property
    def path(self) -> str | None:
        return None if self._stored is None else str(self._stored.root)

    def __repr__(self) -> str:
        return summary.as_text(self.run, self._overview, self.path)

    def _repr_html_(self) -> str:
        return summary.as_html(self.run, self._overview, self.path)

    def _tables(self, name: str) -> Iterator[pa.Table]:
        """A table's parts, one at a time, in the order in which they were written."""
        for part in named(self._parts, name):
            table = part.read(self._stored)
            if part.table is None and part.content is None:
                self._check_not_replaced()
            yield table

    def _frame(self, name: str, order: list[str], if_none: Sequence[str] = ()) -> pd.DataFrame:
        """`if_none` are the columns of a table that this result may not have."""
        if not named(self._parts, name):
            return pa.table({column: [] for column in if_none}).to_pandas()
        table = pa.concat_tables(self._tables(name))
        if self.run["runs"] > 1:
            table = table.sort_by([(column, "ascending") for column in order])
        return table.to_pandas()

    def _check_not_replaced(self) -> None:
        """An append gives new parts new names; a new scan reuses their names."""
        assert self._stored is not None
        if not self._stored.is_current("id"):
            raise InputError(f"{self.path} was replaced by another scan: load it again")

    def _held_if_small(self) -> ScanResult:
        """With its tables' files read now, so that it outlives its folder and later revisions."""
        public = [part for part in self._parts if part.name in PUBLIC_TABLES]
        if self._stored is None or sum(part.rows for part in public) > _FEW_ROWS:
            return self
        parts = [p.fetched(self._stored) if p.name in PUBLIC_TABLES else p for p in self._parts]
        return replace(self, _parts=parts)


def load(path: str | os.PathLike[str]) -> ScanResult:
    """Reopen the result that a scan wrote to a folder, which may be an fsspec URL.

    Examples
    --------
    >>> load("out").daily  # doctest: +SKIP
    """
    root = Location.parse(path)
    while True:  # again only if a scan published between two of our reads
        stored = Stored.find(root)
        if stored is None:
            why = f"it has no {RUN} of ours" if root.exists() else "there is no such folder"
            raise InputError(f"{os.fspath(path)} is not the result of a scan: {why}")
        try:
            result = opened(stored)._held_if_small()
        except InputError:
            if stored.is_current("revision"):
                raise
        else:
            if stored.is_current("revision"):
                return result


def opened(stored: Stored) -> ScanResult:
    """The result with none of its tables read."""
    try:
        parts = [Part(**known_fields(Part, part)) for part in stored.run["parts"]]
        overview = Overview.from_files(stored.open, stored.run["files"], _counts(stored.run))
    except (KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(
            f"{stored.root} is damaged ({error}): scan again without --append"
        ) from None
    return ScanResult(stored.run, overview, parts, stored)


def _counts(run: dict[str, Any]) -> dict[str, Any]:
    return {name: run["totals"][name] for name in ("status", "profile", "signature", "agreement")}
