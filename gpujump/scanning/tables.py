"""The tables of one partition: its asset-days, the returns that were flagged, and its repairs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from gpujump.crosssection.exposure import Exposure
from gpujump.engine.intraday.day import FEWEST_MOVES
from gpujump.engine.survey import Survey
from gpujump.hours.durations import SECOND
from gpujump.methods.base import Detection, JumpTest, column_name
from gpujump.methods.evaluation import Evaluation, column_names
from gpujump.panel import Panel
from gpujump.results.overview import DECIDER
from gpujump.results.parts import date_column
from gpujump.scanning.context import Context
from gpujump.scanning.job import Job

PVALUE = column_name(DECIDER, "pvalue")
PLAIN_RV = "plain rv"
"""The label of the realized variance that is split, whatever options the ``rv`` column has."""
LAST_CLOSE = "last_close"
"""By symbol: when its latest day closed, in seconds."""


def tables_of(
    panel: Panel,
    job: Job,
    found: Evaluation,
    survey: Survey,
    exposure: Exposure,
    nights: Mapping[str, np.ndarray],
    context: Context,
    last_closes: np.ndarray | None,
) -> dict[str, pa.Table]:
    """The daily table has all columns but ``qvalue``, which needs the other partitions."""
    daily = _daily(panel, job, found, survey) | {"open": panel.open, "close": panel.close, **nights}
    daily["overnight_event"] = _night_events(panel, nights["overnight"], context, last_closes)

    decided = found.detections[DECIDER]
    jumps = _flagged(panel, decided) | exposure.jump_columns
    jumps["suspect"] = panel._is_suspect(decided.jump_row, decided.jump_column)
    jumps["event"] = context.behind(pa.table(jumps), panel.tz)
    tables = {"daily": pa.table(daily | exposure.columns), "jumps": pa.table(jumps)}

    others = []
    for label in sorted(set(found.detections) - {DECIDER}):
        table = pa.table(_flagged(panel, found.detections[label]))
        others.append(table.add_column(0, "method", pa.repeat(label, len(table))))
    return tables | ({"detections": _in_order(pa.concat_tables(others))} if others else {})


def joined(stretches: list[dict[str, pa.Table]]) -> dict[str, pa.Table]:
    """The tables of consecutive stretches of dates, as if they had been one."""
    if len(stretches) == 1:
        return stretches[0]
    return {n: _in_order(pa.concat_tables(one[n] for one in stretches)) for n in stretches[0]}


def repairs_table(panel: Panel) -> pa.Table:
    table = panel._repairs.to_arrow(panel.tz)
    return table.drop_columns("date").append_column("date", date_column(panel._repairs.date))


def symbol_column(panel: Panel, rows: np.ndarray | slice) -> pa.Array:
    return pa.array(panel.names, pa.string()).take(panel.codes[rows])


def close_times(panel: Panel, rows: np.ndarray) -> np.ndarray:
    return panel._clock.at(rows, np.full(len(rows), panel.shape[1]))


def _in_order(table: pa.Table) -> pa.Table:
    time = "start" if "start" in table.column_names else "date"
    return table.sort_by([("symbol", "ascending"), (time, "ascending")])


def _daily(panel: Panel, job: Job, found: Evaluation, survey: Survey) -> dict[str, object]:
    decided = found.detections[DECIDER]
    n, n_zero = survey.n.astype(np.int64), (survey.n - survey.moves).astype(np.int64)
    n_jumps = np.bincount(decided.jump_row, minlength=len(panel))
    rv = found.columns[PLAIN_RV]
    assert decided.jump_variation is not None and decided.note is not None
    variation = np.minimum(np.where(n_jumps > 0, decided.jump_variation, 0), rv)
    notes = pa.array(job.decider._notes, pa.string())
    return {
        "symbol": symbol_column(panel, slice(None)),
        "date": date_column(panel.dates),
        "n": n,
        "n_zero": n_zero,
        "status": _status(panel, job, found.columns, survey),
        **{name: found.columns[name] for name in column_names(job.methods)},
        "jump": n_jumps > 0,
        "n_jumps": n_jumps,
        "continuous": rv - variation,
        "jump_variation": variation,
        "profile": notes.take(pa.array(decided.note, mask=np.isnan(decided.pvalue))),
    }


def _flagged(panel: Panel, detection: Detection) -> dict[str, object]:
    rows, columns = detection.jump_row, detection.jump_column
    instants = pa.timestamp("ns", panel.tz)
    return {
        "symbol": symbol_column(panel, rows),
        "date": date_column(panel.dates[rows]),
        "start": pa.array(panel._clock.at(rows, columns), instants),
        "end": pa.array(panel._clock.at(rows, columns + 1), instants),
        "return": detection.returns_in(panel.returns),
        "stat": detection.jump_stat.astype(np.float64),
        "pvalue": detection.jump_pvalue.astype(np.float64),
        "interval": columns.astype(np.int64),
    }


def _night_events(
    panel: Panel, gaps: np.ndarray, context: Context, last_closes: np.ndarray | None
) -> pa.Array:
    """For each gap, the event between the close before and the open."""
    if context.events is None:
        return pa.nulls(len(panel), pa.string())
    rows = np.arange(len(panel))
    opens, before = panel._clock.at(rows, rows * 0) + 1, np.roll(close_times(panel, rows), 1)
    if last_closes is not None:
        before[np.diff(panel.codes, prepend=-1) > 0] = np.nan_to_num(last_closes) * SECOND
    after = np.where(np.isnan(gaps), opens, before)
    return context.labels(symbol_column(panel, rows), after, opens, panel.tz)


def _status(panel: Panel, job: Job, columns: Mapping[str, np.ndarray], survey: Survey) -> pa.Array:
    """The first reason that applies, or "ok"."""
    untested, n, n_zero = np.isnan(columns[PVALUE]), survey.n, survey.n - survey.moves
    reasons = {
        "crosses_zero": panel._ends.crosses_zero,
        "non_finite": untested & np.isinf(survey.largest),
        "flat": (n_zero == n) & (n > 2),
        "too_few_returns": untested & ((n_zero == 0) | (n < FEWEST_MOVES)),
        "too_many_zeros": untested,
    }
    # A test that looks across days has none to look at at first, which is no fault of the row.
    for label, method in job.methods.items():
        if isinstance(method, JumpTest) and not method._reach(job.causal):
            reasons[f"{label}_undefined"] = np.isnan(columns[column_name(label, "pvalue")])
    codes = np.select(list(reasons.values()), list(range(len(reasons))), len(reasons))
    return pa.array([*reasons, "ok"], pa.string()).take(codes)
