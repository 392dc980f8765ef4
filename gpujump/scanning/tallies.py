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
from gpujump.panel.storage import on_host
from gpujump.results.overview import DECIDER, RECENT_DATES, UNTESTED, Overview
from gpujump.results.parts import value_counts
from gpujump.results.totals import Totals
from gpujump.scanning.job import Job
from gpujump.scanning.share import Sums
from gpujump.scanning.tables import LAST_CLOSE, PLAIN_RV, PVALUE, close_times

_SIGNATURE_RETURNS = 1 << 18  # the volatility signature is from a sample of about this many
_MULTIPLES = (1, 2, 3, 4, 6, 10, 15, 30, 60, 120, 300, 600, 1800)
_FEWEST_COARSE_RETURNS = 4
_WHOLE_DAY = 0.75  # of the intervals; a shorter day's variance would mislead a forecast


def tally(
    panel: Panel,
    rows: Rows,
    job: Job,
    found: Evaluation,
    daily: pa.Table,
    exposure: Exposure,
    whole_run: Sums,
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

    jumps = np.zeros((len(dates), rows.width), np.int32)
    np.add.at(jumps, (date_of_row[decided.jump_row], decided.jump_column), 1)
    by_row = {"n": counts["n"], "n_zero": counts["n_zero"]}
    by_row |= {
        "gaps": daily["overnight_jump"].to_numpy(),
        "splits": daily["likely_split"].to_numpy(),
    }
    by_row["nights"] = ~np.isnan(daily["overnight_pvalue"].to_numpy())
    by_date = {k: np.bincount(date_of_row, values).astype(np.int64) for k, values in by_row.items()}
    by_date |= {"jumps": jumps, "trading": _trading(panel, counts["n"], tested, date_of_row)}

    one_in = -(-int(whole_run.dates["assets"].sum()) * rows.width // _SIGNATURE_RETURNS)
    totals = {
        "status": value_counts(daily["status"]),
        "profile": value_counts(daily["profile"].drop_null()),
        "signature": _signature(panel, tested & _sampled(rows.ids, one_in), one_in),
        "agreement": _agreement(job, found, counts["n_jumps"] > 0),
    }
    return Overview(assets, Totals(dates, by_date | dict(exposure.counts.arrays)), totals)


def _trading(
    panel: Panel, n: np.ndarray, tested: np.ndarray, date_of_row: np.ndarray
) -> np.ndarray:
    """How many tested assets have a return, by date and interval."""
    per_date = np.bincount(date_of_row, tested).astype(np.int32)
    trading = np.repeat(per_date[:, None], panel.shape[1], axis=1)
    short = np.flatnonzero(tested & (n < panel.shape[1]))
    short = short[np.argsort(date_of_row[short], kind="stable")]
    dates, firsts = np.unique(date_of_row[short], return_index=True)
    trading[dates] -= np.add.reduceat(
        np.isnan(on_host(panel.returns[short])), firsts, dtype=np.int32
    )
    return trading


def _sampled(ids: np.ndarray, one_in: int) -> np.ndarray:
    """By the row's identity, so in any partitioning; mixed, so not always on one weekday."""
    return ((ids * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) % np.uint64(one_in) == 0


def _signature(panel: Panel, chosen: np.ndarray, weight: int) -> dict[str, Any]:
    width = panel.shape[1]
    path = np.zeros((np.count_nonzero(chosen), width + 1))
    np.nancumsum(on_host(panel.returns[chosen]), axis=1, dtype=np.float64, out=path[:, 1:])
    signature = {}
    for multiple in _MULTIPLES:
        if multiple == 1 or multiple * _FEWEST_COARSE_RETURNS <= width:
            coarse = np.diff(path[:, np.append(np.arange(0, width, multiple), width)], axis=1)
            rv = float(np.einsum("ij,ij->", coarse, coarse))
            signature[str(multiple)] = {"rv": rv * weight, "days": len(path) * weight}
    return signature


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
