"""The last stage: each partition's tables become parts. It is here that the graph runs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.cluster import Task, task
from gpujump.panel import Panel
from gpujump.results.overview import cell, cells_of, first_of_cells, largest_first
from gpujump.results.parts import Part, PartMaker, date_column, dates_of
from gpujump.results.revisions import PartWriter
from gpujump.results.totals import Totals
from gpujump.scanning.across_assets import CommonMoves, Ranked
from gpujump.scanning.job import Run
from gpujump.scanning.measure import Findings, Measured, block_of
from gpujump.scanning.pictures import with_paths
from gpujump.scanning.resume import DAWN, Start
from gpujump.scanning.share import Shared


@dataclass(frozen=True)
class Output:
    """What one partition gives.

    Attributes
    ----------
    blanks
        Each of its tables without rows.
    pieces
        Its share of the tables that span partitions: the cojumps' ``members`` and ``times``, the
        ``paths`` to draw, and the ``market_times`` of the market's largest jumps.
    """

    parts: list[Part]
    blanks: dict[str, pa.Table]
    pieces: dict[str, pa.Table] = field(default_factory=dict)
    discoveries: Totals = field(default_factory=lambda: Totals(np.empty(0, "M8[D]")))


@dataclass(frozen=True)
class Written:
    """All that comes back from the graph. `writer` stages further parts."""

    shared: Shared
    findings: Findings
    common: CommonMoves | None
    outputs: list[Output]
    writer: PartWriter


def write(
    panels: list[Task],
    measured: list[Measured],
    ranked: Ranked,
    shared: Task,
    start: Start,
    run: Run,
) -> Written:
    """Files go through the calling process, so workers need no access to the result."""
    maker = PartMaker(run.draft is not None, run.number, run.options["format"] == "csv")
    writer = PartWriter(maker, run.draft, len(panels))
    encode = _Write(maker, start.since or DAWN, run.job.alpha)
    tasks = [
        task(encode, number, panel, one.tables, qvalues, ranked.common)
        for number, (panel, one, qvalues) in enumerate(
            zip(panels, measured, ranked.qvalues, strict=True)
        )
    ]
    values: dict[int, Any] = {}

    def collect(position: int, value: Any) -> None:
        if isinstance(value, Output):
            value = replace(value, parts=[writer.stage(part) for part in value.parts])
        values[position] = value

    run.runner.run([*tasks, task(_together, shared, ranked.findings, ranked.common)], collect)
    *outputs, (found_shared, findings, common) = (values[k] for k in range(len(values)))
    return Written(found_shared, findings, common, outputs, writer)


def _together(*values: Any) -> tuple[Any, ...]:
    return values


@dataclass(frozen=True)
class _Write:
    """Rows before `since` were computed only to reach the state of that date."""

    maker: PartMaker
    since: np.datetime64
    alpha: float

    def __call__(
        self,
        number: int,
        panel: Panel,
        tables: dict[str, pa.Table],
        blocks: list[np.ndarray],
        common: CommonMoves | None,
    ) -> Output:
        if common is None or not len(panel):
            return self._output(number, tables)
        daily, jumps, adjusted = tables["daily"], tables["jumps"], np.empty(len(panel))
        adjusted[np.argsort(block_of(panel.dates, len(blocks)), kind="stable")] = np.concatenate(
            blocks
        )
        daily = daily.add_column(daily.column_names.index("jump"), "qvalue", pa.array(adjusted))
        found, counts = np.unique(panel.dates[adjusted < self.alpha], return_counts=True)

        cojumps = common.cojumps
        pieces = {
            "members": jumps.filter(
                np.isin(cells_of(jumps), cell(cojumps.dates, cojumps.intervals))
            ),
            "times": cojumps.times(panel),
            "paths": with_paths(first_of_cells(largest_first(jumps), common.shown), panel),
            "market_times": _times(panel, common.market["date"], common.market["interval"]),
        }
        output = self._output(number, tables | {"daily": daily})
        return replace(output, pieces=pieces, discoveries=Totals(found, {"discoveries": counts}))

    def _output(self, number: int, tables: dict[str, pa.Table]) -> Output:
        new = {name: rows_since(table, self.since) for name, table in tables.items()}
        parts = [self.maker.make(name, number, table) for name, table in new.items() if len(table)]
        return Output(parts, {name: table.schema.empty_table() for name, table in tables.items()})


def rows_since(table: pa.Table, since: np.datetime64) -> pa.Table:
    return table if since == DAWN else table.filter(dates_of(table) >= since)


def _times(panel: Panel, dates: np.ndarray, intervals: np.ndarray) -> pa.Table:
    """The ``start`` and ``end`` of those of these cells on whose date the panel has a row."""
    own, rows = np.unique(panel.dates, return_index=True)
    known = np.isin(dates, own)
    rows, points = rows[own.searchsorted(dates[known])], intervals[known]
    instants = pa.timestamp("ns", panel.tz)
    start, end = (pa.array(panel._clock.at(rows, points + k), instants) for k in (0, 1))
    return pa.table(
        {"date": date_column(dates[known]), "interval": points, "start": start, "end": end}
    )
