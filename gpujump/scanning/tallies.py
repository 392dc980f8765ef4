"""Some asset-days summed up: by symbol, by date and in all."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.crosssection.exposure import Exposure
from gpujump.engine.rows import Rows
from gpujump.hours.durations import SECOND
from gpujump.methods.base import JumpTest, column_name
from gpujump.methods.evaluation import Evaluation
from gpujump.panel import Panel
from gpujump.results.overview import DECIDER, RECENT_DATES, UNTESTED, Overview
from gpujump.results.parts import value_counts
from gpujump.results.totals import Totals
from gpujump.scanning.job import Job
from gpujump.scanning.row_facts import RowFacts
from gpujump.scanning.tables import LAST_CLOSE, PLAIN_RV, PVALUE, close_times

_WHOLE_DAY = 0.75  # of the intervals; a shorter day's variance would mislead a forecast


def tally(
    panel: Panel,
    rows: Rows,
    job: Job,
    found: Evaluation,
    daily: pa.Table,
    exposure: Exposure,
    facts: RowFacts,
) -> Overview:
    tested, decided = ~np.isnan(found.columns[PVALUE]), found.detections[DECIDER]
    dates, date_of_row = np.unique(panel.dates, return_inverse=True)
    counts = {name: daily[name].to_numpy() for name in ("n", "n_zero", "n_jumps")}

    outcomes = np.zeros((len(panel.names), len(dates)), np.uint8)
    outcomes[panel.codes, date_of_row] = UNTESTED + tested + (counts["n_jumps"] > 0)
    variances = {
        "rv": found.columns[PLAIN_RV],
        "jump_variation": daily["jump_variation"].to_numpy(),
    }
    summed = counts | {name: np.where(tested, values, 0) for name, values in variances.items()}
    sums = {name: np.add.reduceat(values, rows.starts[:-1]) for name, values in summed.items()}
    whole = np.flatnonzero(tested & (counts["n"] >= _WHOLE_DAY * rows.width))
    whole = whole[date_of_row[whole] >= len(dates) - RECENT_DATES]
    recent = np.zeros((len(panel.names), min(len(dates), RECENT_DATES)), np.float32)
    recent[panel.codes[whole], date_of_row[whole] - len(dates)] = variances["rv"][whole]
    assert decided.profile is not None
    lasts = rows.starts[1:] - 1
    assets = Totals(
        np.array(panel.names, object),
        sums | {"outcomes": outcomes, "recent_rv": recent, "beta_terms": exposure.terms},
        {
            "profile": decided.profile.astype(np.float32),
            "last_n": counts["n"][lasts].astype(np.float64),
            LAST_CLOSE: close_times(panel, lasts) / SECOND,
        },
    )

    by_row = {"n": counts["n"], "n_zero": counts["n_zero"]}
    by_row |= {
        "gaps": daily["overnight_jump"].to_numpy(),
        "splits": daily["likely_split"].to_numpy(),
    }
    by_row["nights"] = ~np.isnan(daily["overnight_pvalue"].to_numpy())
    by_date = {k: np.bincount(date_of_row, values).astype(np.int64) for k, values in by_row.items()}

    totals = {
        "status": value_counts(daily["status"]),
        "profile": value_counts(daily["profile"].drop_null()),
        "signature": facts.signature(tested),
        "agreement": _agreement(job, found, counts["n_jumps"] > 0),
    }
    return Overview(assets, Totals(dates, by_date | dict(exposure.counts.arrays)), totals)


def _agreement(job: Job, found: Evaluation, jumped: np.ndarray) -> dict[str, Any]:
    pvalues = {
        label: found.columns[column_name(label, "pvalue")]
        for label, method in job.methods.items()
        if isinstance(method, JumpTest)
    }
    masks = {
        "tested": {label: ~np.isnan(values) for label, values in pvalues.items()},
        "flagged": {k: values < job.alpha for k, values in pvalues.items()} | {DECIDER: jumped},
    }
    return {
        what: {a: {b: int(np.count_nonzero(mask[a] & mask[b])) for b in mask} for a in mask}
        for what, mask in masks.items()
    }
