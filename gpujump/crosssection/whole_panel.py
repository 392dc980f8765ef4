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
    counts: DateSums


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
    null = None if cojumps == "independent" else found
    return CrossSection(
        {"robust_pvalue": detection.pvalue} | exposure.columns,
        detection,
        exposure.jump_columns,
        betas_table(panel.names, exposure.terms),
        found,
        Cojumps.find(exposure.counts, null, sums.dates, alpha=alpha, causal=causal),
        exposure.counts,
    )
