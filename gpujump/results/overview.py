"""What a result keeps beside its tables: enough for a summary, a report and the next append.

None of it needs the tables read again, so those three cost the same after ten years as after one
month, but for one byte per asset-day.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from gpujump.results.parts import dates_of
from gpujump.results.totals import Totals

DECIDER = "robust"
"""The label of the test behind the `jump` column."""
ABSENT, UNTESTED, QUIET, JUMPED = range(4)
SHOWN = {"largest": 100, "widest": 25, "gaps": 50, "splits": 25, "repairs": 50, "market": 25}
"""How many rows of each of `Overview.top` a report shows."""
BY_DATE = ("outcomes", "recent_rv")
"""The sums by symbol whose columns are the last of the dates."""
PATHS_PER_CELL = 12
RECENT_DATES = 260


@dataclass(frozen=True)
class Overview:
    """The bounded summary of a result, or of some of its asset-days.

    Attributes
    ----------
    assets
        By symbol. Sums: ``outcomes`` (a column per date: ABSENT, UNTESTED, QUIET or JUMPED),
        ``n``, ``n_zero``, ``n_jumps``, ``rv`` and ``jump_variation`` of tested days,
        ``recent_rv`` (a column for each of the latest dates; 0 without a whole, tested day), and
        ``beta_terms``. Latest: ``profile`` (the periodicity, per interval),
        ``last_n``, and what each statistic carries from day to day, as ``carry:NAME``.
    dates
        By date. Sums: ``n``, ``n_zero``, ``discoveries`` (q-value below alpha), ``cojumps``,
        ``gaps``, ``jumps`` and ``trading`` (assets, per interval), and what the assets of a date
        share: ``pool:NAME`` and ``market:NAME``.
    counts
        Nested counts. ``status`` and ``profile``: asset-days by value. ``repairs``: by kind.
        ``signature``: by multiple of the interval, the sum of ``rv`` and the ``days`` summed.
        ``agreement``: for two tests, the days that both ``tested`` and that both ``flagged``.
    top
        The first rows of some tables. ``largest``: of the jumps, with ``times``, ``path`` (the
        day's cumulative log return) and ``band`` (its spot volatility). ``widest``: of the
        cojumps. ``gaps``: of the overnight jumps. ``splits`` and ``repairs``: the latest.
        ``market``: of the market's jumps. ``paths``: like ``largest``, for the largest moves in
        each of ``widest`` and ``market``, joined on ``date`` and ``interval``.
    """

    assets: Totals
    dates: Totals
    counts: dict[str, Any] = field(default_factory=dict)
    top: dict[str, pa.Table] = field(default_factory=dict)

    @classmethod
    def empty(cls) -> Overview:
        assets = Totals(np.empty(0, object), {"outcomes": np.zeros((0, 0), np.uint8)})
        return cls(assets, Totals(np.empty(0, "M8[D]")))

    @property
    def outcomes(self) -> np.ndarray:
        """A row per symbol, a column per date."""
        return self.assets["outcomes"]

    def shown(self, name: str) -> pa.Table:
        """The rows of `top` for a reader; none if the release that wrote the result kept none."""
        return self.top[name][: SHOWN[name]] if name in self.top else pa.table({})

    def holds(self, symbols: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """Whether each of these asset-days is among those summed up."""
        rows, columns = self.assets.find(symbols), self.dates.find(dates)
        known = (rows >= 0) & (columns >= 0)
        known[known] = self.outcomes[rows[known], columns[known]] != ABSENT
        return known

    def last_dates(self, symbols: np.ndarray) -> np.ndarray:
        """The date of each symbol's latest row, or NaT."""
        rows, last = self.assets.find(symbols), np.full(len(symbols), "NaT", "M8[D]")
        if len(self.assets):
            latest = self.dates.keys[::-1][(self.outcomes[:, ::-1] != ABSENT).argmax(axis=1)]
            last[rows >= 0] = latest[rows[rows >= 0]]
        return last

    @classmethod
    def merge(cls, parts: Sequence[Overview]) -> Overview:
        """The overview of disjoint sets of asset-days, the later days last."""
        dates = Totals.merge([part.dates for part in parts])
        names = dict.fromkeys(name for part in parts for name in part.top)
        top = {name: stacked(p.top[name] for p in parts if name in p.top) for name in names}
        assets = Totals.merge([part._assets_on(dates.keys) for part in parts])
        return cls(assets, dates, _added([part.counts for part in parts]), first_rows(top))

    def until(self, date: np.datetime64, assets: Totals, counts: dict[str, Any]) -> Overview:
        """As it was after `date`, given the totals by symbol and the counts of that day."""
        early = np.flatnonzero(self.dates.keys <= date)
        rows, dropped = self.assets.find(assets.keys), len(self.dates) - len(early)
        by_date = {name: values[rows] for name, values in self._by_date().items()}
        by_date = {n: v[:, : max(v.shape[1] - dropped, 0)] for n, v in by_date.items()}
        return Overview(
            replace(assets, sums=assets.sums | by_date),
            self.dates.take(early),
            counts,
            {name: table.filter(dates_of(table) <= date) for name, table in self.top.items()},
        )

    def _assets_on(self, dates: np.ndarray) -> Totals:
        sums, columns = dict(self.assets.sums), np.searchsorted(dates, self.dates.keys)
        for name, values in self._by_date().items():
            width = len(dates) if name == "outcomes" else min(len(dates), RECENT_DATES)
            if len(dates) > len(columns) or width != values.shape[1]:
                places = columns[len(columns) - values.shape[1] :] - (len(dates) - width)
                sums[name] = np.zeros((len(values), width), values.dtype)
                sums[name][:, places[places >= 0]] = values[:, places >= 0]
        return replace(self.assets, sums=sums)

    def _by_date(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in self.assets.sums.items() if name in BY_DATE}

    def to_files(self) -> dict[str, bytes]:
        """The contents of details/. The counts go into run.json."""
        tables = {"assets": self.assets.to_table("symbol"), "dates": self.dates.to_table("date")}
        return {_path(name): arrow_bytes(table) for name, table in (tables | self.top).items()}

    @classmethod
    def from_files(
        cls, open_file: Callable[[str], IO[bytes]], files: Container[str], counts: dict[str, Any]
    ) -> Overview:
        assets, dates = (
            Totals.from_table(read_arrow(open_file(_path(name)))) for name in ("assets", "dates")
        )
        names = [name for name in (*SHOWN, "paths") if _path(name) in files]
        return cls(assets, dates, counts, {n: read_arrow(open_file(_path(n))) for n in names})


def spare(shown: int) -> int:
    """How many rows to keep: a revision may withdraw some, whose places the next ones take."""
    return shown + shown // 5


def first_rows(top: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """Each of `Overview.top` in its order, and cut to its length."""
    ordered = {name: _ORDERS[name](table) for name, table in top.items()}
    kept = {n: table[: spare(SHOWN[n])] for n, table in ordered.items() if n in SHOWN}
    if "paths" in top:
        kept["paths"] = first_of_cells(ordered["paths"], shown_cells(kept))
    return kept


def shown_cells(top: dict[str, pa.Table]) -> np.ndarray:
    """The cells whose members' paths are kept."""
    return np.unique(np.concatenate([cells_of(top[n]) for n in ("widest", "market") if n in top]))


def largest_first(table: pa.Table, column: str = "return") -> pa.Table:
    """By absolute value. The sort is stable, so ties stay in order of symbol and time."""
    return table.take(np.argsort(-np.abs(table[column].to_numpy()), kind="stable"))


_ORDERS: dict[str, Callable[[pa.Table], pa.Table]] = {
    "largest": largest_first,
    "paths": largest_first,
    "market": largest_first,
    "gaps": lambda gaps: largest_first(gaps, "overnight"),
    "splits": lambda splits: splits.sort_by([("date", "descending"), ("symbol", "ascending")]),
    "repairs": lambda repairs: repairs.sort_by([("time", "descending"), ("symbol", "ascending")]),
    "widest": lambda cojumps: cojumps.sort_by(
        [("count", "descending"), ("pvalue", "ascending"), ("start", "ascending")]
    ),
}


def cell(dates: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """One integer for a date and an interval of it, which sorts as they do."""
    return (dates.astype("M8[D]").astype(np.int64) << 32) + intervals


def cells_of(table: pa.Table) -> np.ndarray:
    return cell(dates_of(table), table["interval"].to_numpy())


def first_of_cells(jumps: pa.Table, cells: np.ndarray) -> pa.Table:
    """The first few jumps in each of some cells."""
    own = cells_of(jumps)
    rows = [np.flatnonzero(own == one)[:PATHS_PER_CELL] for one in cells]
    return jumps.take(np.concatenate([np.empty(0, np.intp), *rows]))


def stacked(tables: Iterable[pa.Table]) -> pa.Table:
    """One after another. A column that an earlier release did not write is null in its rows."""
    return pa.concat_tables(tables, promote_options="default")


def arrow_bytes(table: pa.Table) -> bytes:
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(sink, table.schema, options=options) as writer:
        writer.write_table(table.combine_chunks())
    return sink.getvalue().to_pybytes()


def read_arrow(file: IO[bytes]) -> pa.Table:
    with file:
        return pa.ipc.open_file(file.read()).read_all()


def _path(name: str) -> str:
    return f"details/{name}.arrow"


def _added(parts: Sequence[Any]) -> Any:
    if not isinstance(parts[0], dict):
        return sum(parts)
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: _added([part[name] for part in parts if name in part]) for name in names}
