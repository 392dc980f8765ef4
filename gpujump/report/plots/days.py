"""Plots of the price through one day."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.errors import InputError
from gpujump.panel import Panel
from gpujump.panel.storage import on_host
from gpujump.report.findings import checked
from gpujump.report.plots import axes as style
from gpujump.report.plots.axes import as_percent, axes, legend, literal, nothing
from gpujump.report.time_of_day import DEVIATIONS, Paths, interval_texts, members_of, optional

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.axes import Axes

    from gpujump.results import ScanResult


def jump_path(result: ScanResult, *, rank: int = 0, ax: Axes | None = None) -> Axes:
    """The day of one of the 100 largest jumps. `rank` 0 is the largest.

    The band reaches twice the spot volatility to each side of the price at each step's start.
    """
    jumps = checked(result)._overview.shown("largest")
    if not len(jumps):
        return nothing(axes(ax), "No jump was found")
    _check_rank(rank, len(jumps), "jumps")
    ax, jump = axes(ax), jumps.slice(rank, 1)
    paths = Paths.of(jump, result.run)
    _draw_stored(ax, paths, 0, from_jump=False)
    title = f"{literal(paths.symbols[0])} {paths.returns[0]:+.2%}, {_when(jump, result)}"
    return _finish(ax, title, "Log return since the open")


def cojump_paths(result: ScanResult, *, rank: int = 0, ax: Axes | None = None) -> Axes:
    """The day of one of the 25 widest cojumps, for up to 12 symbols. `rank` 0 is the widest."""
    members = members_of(checked(result), "widest")
    if not members:
        return nothing(axes(ax), "No cojump was found")
    _check_rank(rank, len(members), "cojumps")
    ax, cojump = axes(ax), result._overview.shown("widest").slice(rank, 1)
    count, among = (cojump[name][0].as_py() for name in ("count", "n_assets"))
    title = f"{count:,} of {among:,} jumped, {_when(cojump, result)}"
    if not members[rank]:
        ax.set_title(title)
        return nothing(ax, "The move shows only in the mean of the symbols")
    paths = Paths.of(result._overview.top["paths"], result.run)
    for member in members[rank]:
        _draw_stored(ax, paths, member, from_jump=True)
    return _finish(ax, title, "Log price, 0 before the jump")


def price_path(
    panel: Panel,
    symbol: str,
    date: Any,
    *,
    result: ScanResult | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Any day of a panel. With the `result` of its scan, the day's jumps are marked."""
    if not isinstance(panel, Panel):
        raise InputError(f"price_path takes a Panel, not a {type(panel).__name__}")
    day = panel.select(symbols=symbol, start=date, end=date)
    if not len(day):
        raise InputError(f"the panel has no returns of {symbol} on {date}")
    ax, returns = axes(ax), on_host(day.returns[0])
    exist = np.flatnonzero(~np.isnan(returns))
    starts, ends = day.intervals(np.zeros_like(exist), exist)
    # Both ends of every return, so that a break in trading is flat.
    times = np.column_stack([starts.tz_localize(None), ends.tz_localize(None)])
    levels = np.cumsum(returns[exist])
    values = np.column_stack([levels - returns[exist], levels])
    ax.plot(times.ravel(), values.ravel(), color=style.LINE, linewidth=1.2)
    if result is not None:
        jumps = checked(result).jumps
        for i in np.flatnonzero(starts.isin(jumps["start"][jumps["symbol"] == symbol])):
            _mark(ax, times[i], values[i])
    return _finish(ax, f"{literal(symbol)}, {day.dates[0]}", "Log return since the open")


def _check_rank(rank: Any, count: int, what: str) -> None:
    if not isinstance(rank, Integral) or not 0 <= int(rank) < count:
        raise InputError(
            f"rank must be from 0 to {count - 1}, not {rank!r}: the result keeps the paths of "
            f"{count} {what}. price_path draws any day of a panel"
        )


def _draw_stored(ax: Axes, paths: Paths, day: int, from_jump: bool) -> None:
    seconds, values, spreads = paths.points(day)
    times = paths.dates[day] + np.rint(seconds * 1e6).astype("m8[us]")
    first = paths.jump_point(day)
    values = values - values[first] if from_jump else values
    ax.plot(times, values, color=style.LINE, linewidth=1.2, alpha=0.5 if from_jump else 1)
    _mark(ax, times[first : first + 2], values[first : first + 2])
    if not from_jump and np.isfinite(spreads).any():
        # A box for each step, from its start to its end.
        middle, reach = values[:-1].repeat(2), DEVIATIONS * spreads[:-1].repeat(2)
        label = f"Spot volatility, ±{DEVIATIONS} standard deviations"
        band: dict[str, Any] = {"color": style.BAR, "alpha": 0.4, "linewidth": 0, "label": label}
        ax.fill_between(times.repeat(2)[1:-1], middle - reach, middle + reach, **band)
        legend(ax)


def _mark(ax: Axes, times: np.ndarray, values: np.ndarray) -> None:
    colour = style.UP if values[1] > values[0] else style.DOWN
    ax.plot(times, values, color=colour, linewidth=2.5, zorder=3)


def _when(row: pa.Table, result: ScanResult) -> str:
    (interval,), (event,) = interval_texts(row, result.run["tz"]), optional(row, "event")
    interval += " (suspect)" if optional(row, "suspect")[0] else ""
    return f"{interval}\n{literal(event)}" if event else interval


def _finish(ax: Axes, title: str, measure: str) -> Axes:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    as_percent(ax.yaxis)
    ax.set(title=title, ylabel=measure)
    return ax
