"""Scores of jump tests that studies and agreement tables share."""

from __future__ import annotations

import math
from typing import Any

# -log of the smallest positive double: where a p-value underflows to zero.
UNDERFLOW = 745.0


def evidence(stat: Any, pvalue: Any, xp: Any) -> Any:
    """-log(p), which orders days alike for every tail. NaN where a day was not tested.

    Days whose p-value underflows are ordered by the size of their statistic.
    """
    underflows = pvalue == 0
    return xp.where(underflows, UNDERFLOW + xp.abs(stat), -xp.log(xp.where(underflows, 1, pvalue)))


def strongest(scores: Any, share: float, xp: Any) -> Any:
    """Marks the highest `share` of the scores in each row of [tests, days], NaNs aside."""
    tested = ~xp.isnan(scores)
    order = xp.argsort(xp.where(tested, -scores, math.inf), axis=-1, kind="stable")
    rank = xp.argsort(order, axis=-1)
    wanted = xp.maximum(xp.floor(share * tested.sum(axis=-1) + 0.5), 1)
    return tested & (rank < wanted[:, None])


def zhang_mueller(hit_rate: float, false_alarm_rate: float) -> float:
    """The sensitivity index A of Zhang and Mueller (2005): 1 is perfect, 0.5 is chance.

    A is defined for hit rates at or above the false-alarm rate. Below it, the usual convention
    applies: one minus the index with the two rates swapped.
    """
    hits, alarms = hit_rate, false_alarm_rate
    if math.isnan(hits) or math.isnan(alarms):
        return math.nan
    if hits == alarms:
        return 0.5
    if hits < alarms:
        return 1 - zhang_mueller(alarms, hits)
    if hits < 0.5:
        shortfall = alarms / (4 * hits)
    elif alarms > 0.5:
        shortfall = (1 - hits) / (4 * (1 - alarms))
    else:
        shortfall = alarms * (1 - hits)
    return 0.75 + (hits - alarms) / 4 - shortfall
