"""What the trading hours say about the two ends of each row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpujump.hours.durations import MINUTE
from gpujump.hours.sessions import Calendar
from gpujump.panel.panel import Panel
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import run_starts

_SLACK = 30 * MINUTE  # a thinly traded day may start this late and stop this early
_NO_DATE = np.datetime64("NaT", "D")

Pair = tuple[np.ndarray, np.ndarray]


def with_day_ends(panel: Panel, scheme: Scheme, prices: Pair, times: Pair) -> Panel:
    """A sorted panel with its ends, from each row's first and last price and their times."""
    table = scheme.timetable_of(times[1])
    days = np.searchsorted(table.dates, panel.dates.view(np.int64))
    slack = max(_SLACK, scheme.before + scheme.after)
    if isinstance(scheme.hours, Calendar):
        previous = np.where(days > 0, table.dates[days - 1].astype("M8[D]"), _NO_DATE)
    else:
        previous = _date_before(panel)
    ends = replace(
        panel._ends,
        open=prices[0],
        close=prices[1],
        previous_date=previous,
        from_open=times[0] <= table.opens[days, 0] + slack,
        to_close=times[1] >= table.closes[days, -1] - slack,
    )
    return replace(panel, _ends=ends)


def _date_before(panel: Panel) -> np.ndarray:
    """The date of the symbol's row before, if it is the day before or only a weekend is between.

    A session knows no holidays, so it cannot tell one from a day that is missing.
    """
    dates, before = panel.dates, np.roll(panel.dates, 1)
    after_weekend = np.is_busday(dates, "Mon Sun") & np.is_busday(before, "Fri")
    steps = (dates - before).view(np.int64)
    is_known = ~run_starts(panel.codes) & ((steps == 1) | (after_weekend & (steps <= 3)))
    return np.where(is_known, before, _NO_DATE)
