"""Runs the methods on a partition, which holds every day of some assets."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from gpujump.cluster import Task, task
from gpujump.crosssection.exposure import net_of_market
from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, Method, ReturnTest
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import Evaluation, evaluate, reach_of
from gpujump.methods.overnight import judge_nights
from gpujump.methods.registry import parse_method
from gpujump.panel import Panel
from gpujump.results.overview import DECIDER, Overview
from gpujump.results.parts import named
from gpujump.results.totals import Totals
from gpujump.scanning import append_history as history, tables
from gpujump.scanning.append_history import CARRY, HISTORY_FROM, NIGHTS, RESIDUALS, Past
from gpujump.scanning.by_symbol import Partition
from gpujump.scanning.job import Job, Run, turn_on
from gpujump.scanning.pictures import clock_of, top_rows
from gpujump.scanning.resume import Start
from gpujump.scanning.row_facts import RowFacts
from gpujump.scanning.share import Shared
from gpujump.scanning.tallies import tally

BLOCK_ROWS = 1 << 20
"""About how many asset-days get their q-values in one task."""
_END_OF_TIME = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Findings:
    """What adds up over partitions.

    `overviews` has one for each stretch of dates between the cuts of `Shared`. `clock` is that of
    the fullest day.
    """

    overviews: list[Overview]
    backends: dict[str, str] = field(default_factory=dict)
    clock: tuple[int, list[list[float]]] = (0, [])


@dataclass(frozen=True)
class Measured:
    """One partition's tasks: its tables by name, its `Findings`, and its dates and p-values cut
    into the blocks of `block_of`."""

    tables: Task
    findings: Task
    pvalues: list[Task]


def measure(
    partitions: list[Partition], panels: list[Task], shared: Task, start: Start, run: Run
) -> list[Measured]:
    blocks = 1 + sum(one.prices // max(one.width, 1) for one in partitions) // BLOCK_ROWS
    stored = run.previous._stored if run.previous else None
    parts = tuple(named(run.previous._parts, "history")) if run.previous else ()
    measured = []
    for partition, panel in zip(partitions, panels, strict=True):
        state = history.state_of(start.state, partition.names)
        past = task(history.load_past, state, parts, stored, here=run.store_is_private)
        outputs = task(_measure, panel, shared, past, run.job, blocks).split(2 + blocks)
        measured.append(Measured(outputs[0], outputs[1], list(outputs[2:])))
    return measured


def block_of(dates: np.ndarray, blocks: int) -> np.ndarray:
    return dates.view(np.int64) // 7 % blocks


def _measure(panel: Panel, shared: Shared, past: Past, job: Job, blocks: int) -> list[object]:
    made = {"repairs": tables.repairs_table(panel)} if len(panel._repairs) else {}
    findings, pvalues = Findings([Overview.empty()] * (len(shared.cuts) + 1)), np.empty(0)
    if len(panel):
        panel, backend = panel.widen(shared.added.width), get_backend(job.backend)
        with turn_on(backend, panel.returns):
            made, overviews = _Assets(panel, shared, past, job, backend).measure()
        clock = clock_of(panel, made["daily"]["n"].to_numpy())
        findings = Findings(overviews, {backend.name: backend.describe()}, clock)
        pvalues = made["daily"][tables.PVALUE].to_numpy()
    *early, last = findings.overviews
    last = replace(last, top=top_rows(made, panel, findings.overviews))
    findings = replace(findings, overviews=[*early, last])
    masks = [block_of(panel.dates, blocks) == number for number in range(blocks)]
    return [made, findings, *((panel.dates[mask], pvalues[mask]) for mask in masks)]


@dataclass(frozen=True)
class _Assets:
    panel: Panel
    shared: Shared
    past: Past
    job: Job
    backend: Backend

    def measure(self) -> tuple[dict[str, pa.Table], list[Overview]]:
        """The tables, and the overview of each stretch of dates."""
        panel, job, ends = self.panel, self.job, [*self.shared.cuts, _END_OF_TIME]
        names, stretch = np.array(panel.names, object), self.shared.cuts.searchsorted(panel.dates)
        found, extended = self._without_state()
        state, parts, overviews = self.past.state, [], []
        state = replace(state, assets=history.wide_carries(state.assets, job, panel.shape[1]))
        for number, end in enumerate(ends):
            rows = np.flatnonzero(stretch == number)
            if not len(rows):
                overviews.append(Overview.empty())
                continue
            whole = len(rows) == len(panel)
            days = panel if whole else panel[rows]
            part, overview = self._with_state(days, found if whole else _only(found, rows), state)
            if extended is not None:
                since = history.history_starts(extended, reach_of(job.reaching, job.causal), end)
                own = since[names.searchsorted(overview.assets.keys)]
                overview.assets.latest[HISTORY_FROM] = own.view(np.int64).astype(np.float64)
            parts.append(part)
            overviews.append(overview)
            state = Overview.merge([state, overview]) if end < _END_OF_TIME else state

        made = tables.joined(parts) | {"repairs": tables.repairs_table(panel)}
        if extended is not None:  # a revision may start again at any date
            needed = job.causal | (panel.dates >= since[panel.codes])
            made["history"] = history.history_table(panel, np.flatnonzero(needed))
        return made, overviews

    def _without_state(self) -> tuple[Evaluation, Rows | None]:
        """The methods that carry nothing, and the rows seen by those that look across days."""
        job, reaching = self.job, self.job.reaching
        methods = job.methods | {tables.PLAIN_RV: parse_method("rv")}
        daily = {k: m for k, m in methods.items() if k not in {*job.carrying, *reaching}}
        found = self._evaluate(panel_rows(self.panel, causal=job.causal)[0], daily)
        if not reaching:
            return found, None
        extended, wanted = self.past.with_history(self.panel, job.causal)
        tests = {k: method for k, method in reaching.items() if isinstance(method, ReturnTest)}
        others = {k: method for k, method in reaching.items() if k not in tests}
        parts = [self._evaluate(extended, others)] if others else []
        for label, test in tests.items():
            pooled = replace(extended, pool=self.shared.pools.get(label))
            parts.append(self._evaluate(pooled, {label: test}))
        parts = parts if wanted is None else [_only(part, wanted) for part in parts]
        return _united([found, *parts]), extended

    def _with_state(
        self, panel: Panel, found: Evaluation, state: Overview
    ) -> tuple[dict[str, pa.Table], Overview]:
        """Some days, given the `state` after those before."""
        job, shared, names = self.job, self.shared, np.array(panel.names, object)
        rows, carries = panel_rows(panel, causal=job.causal)[0], {}

        def carried(label: str) -> np.ndarray | None:
            return state.assets.lookup(CARRY + label, names)

        for label, test in job.carrying.items():
            resumed = replace(rows, pool=shared.pools[label], carried=carried(label))
            found = _united([found, self._evaluate(resumed, {label: test})])
            carries[label] = found.detections[label].carry

        assert shared.market is not None
        facts = RowFacts.of(rows, int(shared.added.dates["assets"].sum()), self.backend)
        exposure = net_of_market(
            rows,
            shared.market,
            found.detections[DECIDER],
            job.decider,
            self.backend,
            state=carried(RESIDUALS),
            named=job.market_in(panel.names),
            n=facts.survey.n,
        )
        prices = shared.context.daily_prices(panel, state.last_dates(names), facts.survey.squares)
        nights, carries[NIGHTS] = judge_nights(
            prices, shared.pools[NIGHTS], carried(NIGHTS), alpha=job.alpha, backend=self.backend
        )
        carries[RESIDUALS] = exposure.state

        closes = state.assets.lookup(tables.LAST_CLOSE, names)
        made = tables.tables_of(
            panel, job, found, facts.survey, exposure, nights, shared.context, closes
        )
        overview = tally(panel, rows, job, found, made["daily"], exposure, facts)
        latest = {CARRY + label: carry for label, carry in carries.items() if carry is not None}
        assets = Totals(names, overview.assets.sums, overview.assets.latest | latest)
        return made, replace(overview, assets=assets)

    def _evaluate(self, rows: Rows, methods: dict[str, Method]) -> Evaluation:
        return evaluate(rows, methods, self.backend, self.job.alpha, on_host=True)


def _united(parts: list[Evaluation]) -> Evaluation:
    columns = {name: values for part in parts for name, values in part.columns.items()}
    return Evaluation(columns, {k: one for part in parts for k, one in part.detections.items()})


def _only(found: Evaluation, wanted: np.ndarray) -> Evaluation:
    """The evaluation of the rows `wanted`, which are in order."""
    detections = {}
    for label, all_rows in found.detections.items():
        keep = np.isin(all_rows.jump_row, wanted)
        detections[label] = Detection(
            stat=all_rows.stat[wanted],
            pvalue=all_rows.pvalue[wanted],
            jump_row=np.searchsorted(wanted, all_rows.jump_row[keep]),
            jump_column=all_rows.jump_column[keep],
            jump_stat=all_rows.jump_stat[keep],
            jump_pvalue=all_rows.jump_pvalue[keep],
        )
    return Evaluation({name: values[wanted] for name, values in found.columns.items()}, detections)
