"""Writes the outcome of repairs on the panel of the mended prices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpujump.panel.panel import Panel
from gpujump.panel.repair_log import RepairLog
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.asset_days import AssetDays
from gpujump.sampling.repair.mending import Mended
from gpujump.sampling.repair.rebasing import NO_GAP, TEN
from gpujump.sampling.repair.rows import Findings
from gpujump.sampling.repair.thresholds import CONTEXT_DAYS
from gpujump.sampling.ticks import run_starts

_NEAR_A_POWER = 0.25  # in logs: a night's move comes on top of the change of unit


def labelled(panel: Panel, days: AssetDays, mended: Mended) -> tuple[Panel, np.ndarray]:
    """The panel with its repairs, suspects and true ends; and the cells that volume vouches for."""
    own = days.find(panel.names, panel.codes, panel.dates)
    crossing = mended.crosses_zero[own]
    panel.returns[crossing] = np.nan
    opens = np.where(crossing, np.nan, panel.open / mended.splice[own])
    closes = np.where(crossing, np.nan, panel.close)

    # Filled days may lie between two rows, and a roll may fall on one of them.
    reach = np.where(run_starts(panel.codes), 1, np.diff(own, prepend=0))
    rolls = np.cumsum(np.append(0, mended.rolled))
    rolled = rolls[own + 1] > rolls[own + 1 - np.minimum(reach, CONTEXT_DAYS - 1)]
    follows = ~run_starts(panel.codes) & (reach < CONTEXT_DAYS)
    new_unit = follows & _changes_unit(opens / np.roll(closes, 1), own, days, mended)
    ends = replace(
        panel._ends, open=opens, close=closes, rebased=rolled | new_unit, crosses_zero=crossing
    )
    suspects, vouched = (
        _cells(panel, own, crossing, found)
        for found in (mended.findings.suspect, mended.findings.vouched)
    )
    marks, nights = days.marks, Findings()
    firsts = np.searchsorted(marks["day"], own[new_unit])
    nights.record(marks, firsts, kinds.UNIT, NO_GAP, marks.start[firsts])
    log = RepairLog.concat([mended.log, *nights.repairs])
    return replace(panel, _ends=ends, _repairs=log, _suspects=suspects), vouched


def may_join(
    days: AssetDays,
    mended: Mended,
    names: Sequence[str],
    symbols: np.ndarray,
    dates: np.ndarray,
    ratios: np.ndarray,
) -> np.ndarray:
    """Whether each day starts in the contract and the unit in which the day before ended."""
    own = days.find(names, symbols, dates)
    is_apart = mended.rolled | mended.crosses_zero | (mended.splice != 1)
    return ~is_apart[own] & ~mended.crosses_zero[own - 1] & (np.abs(np.log(ratios)) < TEN - 1)


def _changes_unit(
    ratios: np.ndarray, own: np.ndarray, days: AssetDays, mended: Mended
) -> np.ndarray:
    """Whether a night's gap is a power of ten. Ten itself is a split, unless units are slipping."""
    powers = np.rint(np.log(ratios) / TEN)
    log = mended.log.take(mended.log.kind == kinds.UNIT)
    slips = days.mask(days.find(log.symbol.tolist(), np.arange(len(log)), log.date))[own]
    least = np.where(slips | np.roll(slips, 1), 1, 2)
    return (np.abs(np.log(ratios) - powers * TEN) < _NEAR_A_POWER) & (np.abs(powers) >= least)


def _cells(
    panel: Panel, own: np.ndarray, void: np.ndarray, found: list[tuple[int, int]]
) -> np.ndarray:
    """The row and column of the interval that holds each (day, time)."""
    clock, cells = panel._clock, set()
    for day, time in found:
        row = int(np.searchsorted(own, day))
        if row < len(own) and own[row] == day and not void[row]:
            points = clock.offsets[clock.shapes[row]]
            column = np.searchsorted(points, min(time - clock.origins[row], points[-1])) - 1
            cells.add((row, max(int(column), 0)))
    return np.array(sorted(cells), np.int64).reshape(-1, 2)
