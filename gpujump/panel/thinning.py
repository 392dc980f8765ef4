"""Reduces ticks to the prices that a calendar-time grid can use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.panel import reasons
from gpujump.panel.kernels.thin_ticks import COUNTS, THIN_TICKS, thin_launch
from gpujump.panel.scheme import Scheme
from gpujump.panel.ticks import Columns, Ticks, compact, is_usable, rows_by_group, take
from gpujump.panel.timetable import Timetable

_FEW_VISITS = 1000


@dataclass(frozen=True, eq=False)
class Thinned:
    """The last price of each grid interval, for some rows of the input.

    A visit is a run of one symbol's prices that stays in one stretch of trading and never goes
    back in time. `visits` has its ``symbol``, ``date`` and ``stretch`` of the day, the times of
    its ``first`` and ``last`` price, and the ``open`` price with its ``open_time``, which for a
    bar come before the first close. `kept` has ``visit``, ``column``, ``time`` and ``price``.
    """

    names: Sequence[str]
    visits: Columns
    kept: Columns

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in (*self.visits.values(), *self.kept.values()))

    def sizes(self) -> np.ndarray:
        """The number of prices held for each name."""
        held = np.bincount(self.kept["visit"], minlength=len(self.visits["symbol"])) + 1
        return np.bincount(self.visits["symbol"], held, len(self.names)).astype(np.int64)

    def split(self, groups: np.ndarray) -> dict[int, Thinned]:
        """The prices of each group, given the group of each name."""
        visit_groups = groups[self.visits["symbol"]]
        kept_rows = rows_by_group(visit_groups[self.kept["visit"]])
        renumbered = np.empty(len(visit_groups), np.int32)
        parts = {}
        for group, visits in rows_by_group(visit_groups).items():
            renumbered[visits] = np.arange(len(visits))
            kept = take(self.kept, kept_rows.get(group, slice(0)))
            kept["visit"] = renumbered[kept["visit"]]
            parts[group] = Thinned(*compact(self.names, take(self.visits, visits)), kept)
        return parts


def thin(
    ticks: Ticks, table: Timetable, scheme: Scheme, backend: Backend
) -> tuple[Thinned, dict[str, int]]:
    """The prices that matter, and the number of rows dropped for each reason."""
    launch = thin_launch(ticks, table, scheme.before, scheme.after)
    backend.launch(THIN_TICKS, launch)
    if launch.fields["counts"][COUNTS.index("visits")] > len(ticks) // 8 + _FEW_VISITS:
        ticks = ticks.by_symbol_and_time()  # newest first or shuffled, so that nothing was thinned
        launch = thin_launch(ticks, table, scheme.before, scheme.after)
        backend.launch(THIN_TICKS, launch)
    found = launch.fields
    counts = dict(zip(COUNTS, found["counts"].tolist(), strict=True))
    stretches, firsts, lasts = (
        found[f"visit_{name}"][: counts["visits"]] for name in ("stretches", "firsts", "lasts")
    )
    days, stretch = np.divmod(table.present[stretches], table.stretches_per_day)
    visits = {
        "symbol": ticks["symbol"][firsts],
        "date": table.dates[days],
        "stretch": stretch,
        "first": ticks["time"][firsts] + scheme.after,
        "last": ticks["time"][lasts] + scheme.after,
        **_opens(ticks, firsts, scheme),
    }
    kept = {
        name: _shrunk(found[f"kept_{name}s"], counts["kept"])
        for name in ("visit", "column", "time", "price")
    }
    dropped = {
        reasons.MISSING_PRICE: counts["missing"],
        reasons.NOT_POSITIVE: counts["not_positive"],
        reasons.OUTSIDE_HOURS: counts["outside"],
        reasons.REPEATED_TIME: counts["repeated"],
    }
    return Thinned(*compact(ticks.names, visits), kept), dropped


def _opens(ticks: Ticks, rows: np.ndarray, scheme: Scheme) -> Columns:
    """A bar's open at its start, where it has one, or else the price at its own time."""
    stamps, prices = ticks["time"][rows], ticks["price"][rows]
    is_bar = "open" in ticks and bool(scheme.before or scheme.after)
    opens = ticks["open"][rows] if is_bar else np.zeros(len(rows))
    has_open = is_usable(opens)
    return {
        "open": np.where(has_open, opens, prices),
        "open_time": stamps + np.where(has_open, -scheme.before, scheme.after),
    }


def _shrunk(values: np.ndarray, count: int) -> np.ndarray:
    return values[:count] if 2 * count > len(values) else values[:count].copy()
