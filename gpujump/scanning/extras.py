"""The digest of one partition, with what a report needs of the returns themselves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.engine.rows import Rows
from gpujump.methods.base import JumpTest, column_name
from gpujump.methods.evaluation import Evaluation
from gpujump.panel import Panel
from gpujump.panel.labels import sort_keys
from gpujump.scanning import digest
from gpujump.scanning.digest import Digest
from gpujump.scanning.job import DECIDER, Job
from gpujump.scanning.ledger import Ledger
from gpujump.scanning.tables import PLAIN_RV, PVALUE

SIGNATURE_RETURNS = 1 << 18
"""The volatility signature is taken from a sample of about this many returns."""
_MULTIPLES = (1, 2, 3, 4, 6, 10, 15, 30, 60, 120, 300, 600, 1800)
_FEWEST_COARSE_RETURNS = 4
_PATH_POINTS = 400


def digest_of(
    panel: Panel,
    rows: Rows,
    job: Job,
    found: Evaluation,
    tables: dict[str, pa.Table],
    sample_one_in: int,
) -> Digest:
    daily = tables["daily"]
    tested = ~np.isnan(found.columns[PVALUE])
    dates, date_of_row = np.unique(panel.dates, return_inverse=True)
    counts = {name: daily[name].to_numpy() for name in ("n", "n_zero", "n_jumps")}
    decided = found.detections[DECIDER]

    outcomes = np.zeros((len(panel.names), len(dates)), np.uint8)
    outcomes[panel.codes, date_of_row] = digest.UNTESTED + tested + (counts["n_jumps"] > 0)
    variances = {
        "rv": found.columns[PLAIN_RV],
        "jump_variation": daily["jump_variation"].to_numpy(),
    }
    summed = counts | {name: np.where(tested, values, 0) for name, values in variances.items()}
    assert decided.profile is not None
    assets = Ledger(
        np.array(panel.names, object),
        {k: np.add.reduceat(v, rows.starts[:-1]) for k, v in summed.items()}
        | {"outcomes": outcomes},
        {
            "profile": decided.profile.astype(np.float32),
            "last_n": counts["n"][rows.starts[1:] - 1].astype(np.float64),
        },
    )

    jumps = np.zeros((len(dates), rows.width), np.int32)
    np.add.at(jumps, (date_of_row[decided.jump_row], decided.jump_column), 1)
    by_date = {k: np.bincount(date_of_row, counts[k]).astype(np.int64) for k in ("n", "n_zero")}
    by_date |= {"jumps": jumps, "trading": _trading(panel, counts["n"], tested, date_of_row)}

    totals = {
        "status": _tally(daily["status"]),
        "profile": _tally(daily["profile"].drop_null()),
        "signature": _signature(panel, tested & _sampled(rows.ids, sample_one_in), sample_one_in),
        "agreement": _agreement(job, found, counts["n_jumps"] > 0),
    }
    largest = digest.largest_first(tables["jumps"])[: digest.LARGEST_JUMPS]
    return Digest(assets, Ledger(dates, by_date), totals, with_paths(largest, panel))


def with_paths(jumps: pa.Table, panel: Panel) -> pa.Table:
    """Add to each jump its day's cumulative log return at up to about 400 instants."""
    codes = pc.index_in(jumps["symbol"], pa.array(panel.names, pa.string())).to_numpy()
    dates, jumped = jumps["date"].to_numpy().astype("M8[D]"), jumps["interval"].to_numpy()
    rows = np.searchsorted(sort_keys(panel.codes, panel.dates), sort_keys(codes, dates))
    returns, points = panel.returns[rows], np.arange(panel.shape[1] + 1)
    exists = np.pad(~np.isnan(returns), ((0, 0), (1, 1)))
    opens, closes = exists[:, 1:], exists[:, :-1]  # whether a point has a return after, before it
    thinned = (opens & closes) & (points % -(-panel.shape[1] // _PATH_POINTS) == 0)
    shown = thinned | (opens ^ closes) | np.isin(points - jumped[:, None], (0, 1))
    which, point = np.nonzero(shown)
    levels = np.pad(np.nancumsum(returns, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    offsets = np.append(0, np.cumsum(shown.sum(axis=1))).astype(np.int32)
    times = pa.array(panel._clock.at(rows[which], point), jumps["start"].type)
    jumps = jumps.append_column("times", pa.ListArray.from_arrays(offsets, times))
    return jumps.append_column("path", pa.ListArray.from_arrays(offsets, levels[shown]))


def clock_of(panel: Panel, n: np.ndarray) -> tuple[int, list[list[float]]]:
    """The fullest day's number of returns, and its [first interval, seconds after midnight] for
    each stretch of trading; none if the intervals have no fixed length."""
    row = int(n.argmax())
    if panel.every is None:
        return 0, []
    start, end = panel.intervals(row, np.arange(panel.shape[1]))
    wall, step = start.tz_localize(None).to_numpy(), np.timedelta64(panel.every)
    firsts = np.flatnonzero(np.append(True, np.diff(wall) != step) & (end > start))
    seconds = (wall - wall.astype("M8[D]")) / np.timedelta64(1, "s")
    return int(n[row]), [[int(first), float(seconds[first])] for first in firsts]


def _trading(
    panel: Panel, n: np.ndarray, tested: np.ndarray, date_of_row: np.ndarray
) -> np.ndarray:
    """How many tested assets have a return, by date and interval."""
    per_date = np.bincount(date_of_row, tested).astype(np.int32)
    trading = np.repeat(per_date[:, None], panel.shape[1], axis=1)
    short = np.flatnonzero(tested & (n < panel.shape[1]))
    short = short[np.argsort(date_of_row[short], kind="stable")]
    dates, firsts = np.unique(date_of_row[short], return_index=True)
    trading[dates] -= np.add.reduceat(np.isnan(panel.returns[short]), firsts, dtype=np.int32)
    return trading


def _tally(column: pa.ChunkedArray) -> dict[str, int]:
    return {entry["values"]: entry["counts"] for entry in pc.value_counts(column).to_pylist()}


def _sampled(ids: np.ndarray, one_in: int) -> np.ndarray:
    """By the row's identity, so in any partitioning; mixed, so not always on one weekday."""
    return ((ids * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) % np.uint64(one_in) == 0


def _signature(panel: Panel, chosen: np.ndarray, weight: int) -> dict[str, Any]:
    width = panel.shape[1]
    path = np.zeros((np.count_nonzero(chosen), width + 1))
    np.nancumsum(panel.returns[chosen], axis=1, dtype=np.float64, out=path[:, 1:])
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
