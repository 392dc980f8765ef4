"""The market, betas and cojumps of a panel that is all in memory, as a scan would find them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from gpujump.crosssection.betas import betas_table
from gpujump.crosssection.cojumps import Cojumps
from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.exposure import net_of_market
from gpujump.crosssection.market import Market, find_market, market_sums, shares_a_clock
from gpujump.engine.backend import Backend
from gpujump.engine.rows import Rows
from gpujump.errors import unknown
from gpujump.methods.base import Detection
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import evaluate, pool_of
from gpujump.methods.intraday.robust import Robust
from gpujump.panel import Panel


@dataclass(frozen=True)
class CrossSection:
    """Rows are in order of symbol and date."""

    columns: dict[str, np.ndarray]
    detection: Detection
    jump_columns: dict[str, Any]
    betas: pa.Table
    market: Market
    cojumps: Cojumps


def cross_section(
    panel: Panel,
    *,
    backend: Backend,
    market: str | None = None,
    alpha: float = 0.01,
    causal: bool = False,
    cojumps: Literal["market", "independent"] = "market",
) -> CrossSection:
    if market is not None and market not in panel.names:
        raise unknown("market", market, panel.names)
    named, robust = None if market is None else panel.names.index(market), Robust()
    rows, _ = panel_rows(panel, causal=causal)
    pool = pool_of(rows, robust, backend)
    tested = evaluate(replace(rows, pool=pool), {"robust": robust}, backend, alpha)
    detection = tested.detections["robust"]

    sums = DateSums(np.unique(panel.dates), {})
    if shares_a_clock(panel):
        sums = market_sums(rows, backend, named)
    found = find_market(
        sums, rows.width, robust, backend, alpha=alpha, causal=causal, symbol=market, pool=pool
    )
    exposure = net_of_market(rows, found, detection, robust, backend, named=named)
    counts = DateSums.total([jump_counts(rows, detection), exposure.counts])
    null = None if cojumps == "independent" else found
    return CrossSection(
        {"robust_pvalue": detection.pvalue} | exposure.columns,
        detection,
        exposure.jump_columns,
        betas_table(panel.names, exposure.terms),
        found,
        Cojumps.find(counts, null, counts.dates, alpha=alpha, causal=causal),
    )


def jump_counts(rows: Rows, detection: Detection) -> DateSums:
    """By date and interval, the tested assets that are ``trading``, and their ``jumps``."""
    assert rows.dates is not None
    dates, date_of_row = np.unique(rows.dates, return_inverse=True)
    jumps = np.zeros((len(dates), rows.width), np.int32)
    np.add.at(jumps, (date_of_row[detection.jump_row], detection.jump_column), 1)
    order = np.argsort(date_of_row, kind="stable")
    exists = ~(np.isnan(rows.returns) | np.isnan(detection.pvalue)[:, None])[order]
    firsts = np.searchsorted(date_of_row[order], np.arange(len(dates)))
    trading = np.add.reduceat(exists, firsts, dtype=np.int32)
    return DateSums(dates, {"jumps": jumps, "trading": trading})
