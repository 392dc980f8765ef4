"""Finds the days that may hold a fault, and applies the rules to them in order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpujump.panel.repair_log import RepairLog
from gpujump.sampling.repair import bad_prints, daily_rows, filled_bars, rebasing, zero_prices
from gpujump.sampling.repair.asset_days import AssetDays
from gpujump.sampling.repair.rows import Findings, Rows
from gpujump.sampling.ticks import run_bounds

_ALWAYS_LARGE = np.log(1.5)


class Prices(Protocol):
    """What is held of the input. Both methods take a mask of the days."""

    def scales(self, chosen: np.ndarray) -> np.ndarray:
        """For every day, `day_scales` if it is chosen."""

    def rows(self, chosen: np.ndarray) -> Rows:
        """The marks and the other prices of some of the days that `scales` was asked for."""


@dataclass(frozen=True)
class Mended:
    """The outcome of repairs. All but `rows`, `log` and `findings` have a value per day.

    Attributes
    ----------
    changed, rows
        The days whose prices are no longer as read, and their new prices.
    splice
        The factor by which the day's first price was scaled to a later contract.
    """

    changed: np.ndarray
    rows: Rows
    splice: np.ndarray
    rolled: np.ndarray
    crosses_zero: np.ndarray
    log: RepairLog
    findings: Findings


def mend(days: AssetDays, prices: Prices) -> Mended:
    """Repair the days. Few have anything to look at, and only those are unpacked."""
    findings = Findings()
    troubled = _troubled(days, prices)
    rows = prices.rows(troubled) if troubled.any() else days.marks.take(slice(0))
    rows = rows.with_columns(splice=np.ones(len(rows)))
    for rule in (
        daily_rows.drop_daily_rows,
        zero_prices.drop_placeholders,
        filled_bars.drop_filled,
        rebasing.splice_contracts,
        rebasing.unify_units,
        bad_prints.drop_bad_prints,
    ):
        rows = rule(rows, findings) if len(rows) else rows
    crossing = zero_prices.crossing_days(rows, days.not_positive, len(days))
    changed = days.mask(*findings.repaired_days) | crossing
    zero_prices.record_missing_opens(rows, findings)
    # Near zero every move is large, so that what the rules made of such a day is void.
    void = zip(findings.repairs, findings.repaired_days, strict=True)
    findings.repairs = [log.take(~crossing[own]) for log, own in void]
    zero_prices.record_not_positive(days.not_positive, crossing, findings)
    rolled = days.mask(rebasing.rolls_overnight(days.marks, findings))

    splice, firsts = np.ones(len(days)), run_bounds(rows["day"])[0]
    splice[rows["day"][firsts]] = rows["splice"][firsts]
    return Mended(
        changed=changed,
        rows=rows.take(changed[rows["day"]]),
        splice=splice,
        rolled=rolled,
        crosses_zero=crossing,
        log=RepairLog.concat(findings.repairs),
        findings=findings,
    )


def _troubled(days: AssetDays, prices: Prices) -> np.ndarray:
    """The days to unpack. It notes their scales in the segments."""
    marks, not_positive = days.marks, days.not_positive
    if not len(marks):
        return days.mask()
    troubled = days.mask(
        filled_bars.idle_days(marks),
        marks["day"][daily_rows.stands_apart(marks)],
        marks["day"][rebasing.rolls_within_days(marks)],
        marks["day"][zero_prices.missing_opens(marks)],
        not_positive["day"][not_positive["price"] < 0],
        marks["day"][np.maximum(np.abs(marks.gap), np.abs(marks.body)) > _ALWAYS_LARGE],
    )
    steps = np.abs(bad_prints.steps(marks)[0])
    at = np.flatnonzero(steps > bad_prints.LARGE[1])
    at = at[~bad_prints.plain_openings(marks, at)]
    repeating = days.mask(filled_bars.repeating_days(marks))
    chosen = troubled | repeating | days.mask(marks["day"][at])
    if not chosen.any():
        return chosen
    scales = prices.scales(chosen)
    days.segments["scale"] = scales[days.segments["day"]]
    if repeating.any():
        troubled |= days.mask(filled_bars.stale_days(marks.take(repeating[marks["day"]])))
    is_large = steps[at] > bad_prints.LARGE[0] * scales[marks["day"][at]]
    return troubled | days.mask(marks["day"][at[is_large]])
