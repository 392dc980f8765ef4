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
from gpujump.report.plots.axes import as_percent, axes, literal, nothing
from gpujump.report.time_of_day import Paths, cojump_days, moment_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gpujump.results import ScanResult


def jump_path(result: ScanResult, *, rank: int = 0, ax: Axes | None = None) -> Axes:
    """The day of one of the 100 largest jumps. `rank` 0 is the largest."""
    paths = Paths.of(checked(result)._overview.shown("largest"), result.run["tz"])
    if not paths.symbols:
        return nothing(axes(ax), "No jump was found")
    _check_rank(rank, len(paths.symbols), "jumps")
    ax = axes(ax)
    _draw_stored(ax, paths, rank, from_jump=False)
    title = f"{literal(paths.symbols[rank])} {paths.returns[rank]:+.2%}, {_when(paths, rank)}"
    return _finish(ax, title, "Log return since the open")


def cojump_paths(result: ScanResult, *, rank: int = 0, ax: Axes | None = None) -> Axes:
    """The day of one of the 25 widest cojumps, for up to 12 symbols. `rank` 0 is the widest."""
    paths, members = cojump_days(checked(result))
    if not members:
        return nothing(axes(ax), "No cojump was found")
    _check_rank(rank, len(members), "cojumps")
    ax = axes(ax)
    for member in members[rank]:
        _draw_stored(ax, paths, member, from_jump=True)
    assert result._overview.shown("widest") is not None
    count, among = (
        result._overview.shown("widest")[name][rank].as_py() for name in ("count", "n_assets")
    )
    title = f"{count:,} of {among:,} jumped, {_when(paths, members[rank][0])}"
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
    seconds, values = paths.points(day)
    times = paths.dates[day] + np.rint(seconds * 1e6).astype("m8[us]")
    first = int(np.searchsorted(seconds, paths.starts[day]))
    values = values - values[first] if from_jump else values
    ax.plot(times, values, color=style.LINE, linewidth=1.2, alpha=0.5 if from_jump else 1)
    _mark(ax, times[first : first + 2], values[first : first + 2])


def _mark(ax: Axes, times: np.ndarray, values: np.ndarray) -> None:
    colour = style.UP if values[1] > values[0] else style.DOWN
    ax.plot(times, values, color=colour, linewidth=2.5, zorder=3)


def _when(paths: Paths, day: int) -> str:
    start, end = (moment_text(paths.dates[day], at[day]) for at in (paths.starts, paths.ends))
    return f"{start}-{end.split()[1]}"


def _finish(ax: Axes, title: str, measure: str) -> Axes:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    as_percent(ax.yaxis)
    ax.set(title=title, ylabel=measure)
    return ax
