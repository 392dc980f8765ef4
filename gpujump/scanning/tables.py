"""The tables of one partition: its asset-days, and the returns that were flagged."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from gpujump.engine.intraday.day import FEWEST_MOVES
from gpujump.methods.base import Detection, JumpTest, column_name
from gpujump.methods.evaluation import Evaluation, column_names
from gpujump.panel import Panel
from gpujump.scanning.job import DECIDER, Job
from gpujump.scanning.parts import date_column

PVALUE = column_name(DECIDER, "pvalue")
PLAIN_RV = "plain rv"
"""The label of the realized variance that is split, whatever options the ``rv`` column has."""


def daily_table(panel: Panel, job: Job, found: Evaluation) -> pa.Table:
    """All columns but ``qvalue``, which needs the other partitions."""
    decided = found.detections[DECIDER]
    n = np.count_nonzero(panel.returns == panel.returns, axis=1)
    n_zero = np.count_nonzero(panel.returns == 0, axis=1)
    n_jumps = np.bincount(decided.jump_row, minlength=len(panel))
    rv = found.columns[PLAIN_RV]
    assert decided.jump_variation is not None and decided.note is not None
    variation = np.minimum(np.where(n_jumps > 0, decided.jump_variation, 0), rv)
    notes = pa.array(job.return_tests[DECIDER]._notes, pa.string())
    return pa.table(
        {
            "symbol": symbol_column(panel, slice(None)),
            "date": date_column(panel.dates),
            "n": n,
            "n_zero": n_zero,
            "status": _status(panel, job, found.columns, n, n_zero),
            **{name: found.columns[name] for name in column_names(job.methods)},
            "jump": n_jumps > 0,
            "n_jumps": n_jumps,
            "continuous": rv - variation,
            "jump_variation": variation,
            "profile": notes.take(pa.array(decided.note, mask=np.isnan(decided.pvalue))),
        }
    )


def jumps_table(panel: Panel, detection: Detection) -> pa.Table:
    rows, columns = detection.jump_row, detection.jump_column
    start, end = panel.intervals(rows, columns)
    instants = pa.timestamp("ns", panel.tz)
    return pa.table(
        {
            "symbol": symbol_column(panel, rows),
            "date": date_column(panel.dates[rows]),
            "start": pa.array(start.asi8, instants),
            "end": pa.array(end.asi8, instants),
            "return": panel.returns[rows, columns].astype(np.float64),
            "stat": detection.jump_stat.astype(np.float64),
            "pvalue": detection.jump_pvalue.astype(np.float64),
            "interval": columns.astype(np.int64),
        }
    )


def detections_table(panel: Panel, detections: Mapping[str, Detection]) -> pa.Table | None:
    """The returns flagged by the other per-return tests, if there are any such tests."""
    tables = []
    for label in sorted(set(detections) - {DECIDER}):
        table = jumps_table(panel, detections[label])
        tables.append(table.add_column(0, "method", pa.repeat(label, len(table))))
    if not tables:
        return None
    return pa.concat_tables(tables).sort_by([("symbol", "ascending"), ("start", "ascending")])


def symbol_column(panel: Panel, rows: np.ndarray | slice) -> pa.Array:
    return pa.array(panel.names, pa.string()).take(panel.codes[rows])


def _status(
    panel: Panel, job: Job, columns: Mapping[str, np.ndarray], n: np.ndarray, n_zero: np.ndarray
) -> pa.Array:
    """The first reason that applies, or "ok"."""
    untested = np.isnan(columns[PVALUE])
    infinite = np.zeros(len(panel), bool)
    infinite[untested] = np.isinf(panel.returns[untested]).any(axis=1)
    reasons = {
        "non_finite": infinite,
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
