"""Plots of a whole scan."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.errors import unknown
from gpujump.report import wording
from gpujump.report.findings import AVERAGE_DATES, Findings, checked, group_starts, ratio
from gpujump.report.markup import percent
from gpujump.report.plots import axes as style
from gpujump.report.plots.axes import as_dates, as_percent, axes, legend, literal, nothing
from gpujump.report.time_of_day import Day
from gpujump.results import overview

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gpujump.results import ScanResult

_MAP_ROWS, _MAP_COLUMNS, _NAMED_ROWS = 100, 260, 24


def jump_share(result: ScanResult, *, ax: Axes | None = None) -> Axes:
    """The share of tested symbols that jumped on each date, beside what chance gives."""
    found, ax = Findings(checked(result)), axes(ax)
    dates, share = found.dates, found.by_date.share
    _bars(ax, _date_edges(dates), share, "Each date")
    ax.axhline(found.alpha, label=f"Chance ({wording.level(found.alpha)})", **style.REFERENCE)
    if (average := found.average_share()) is not None:
        ax.plot(dates, average, color=style.LINE, label=f"Last {AVERAGE_DATES} dates")
    if (cojumps := found.of_dates("cojumps") > 0).any():
        ax.plot(dates[cojumps], share[cojumps], ".", color=style.JUMP, label="Cojump")
    # The headroom is for the legend.
    ax.set_ylim(0, 1.35 * np.nanmax([*share, 4 * found.alpha]))
    ax.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
    ticks = np.array([0, 0.01, 0.05, 0.1, 0.25, 0.5, 1])
    ax.set_yticks(ticks[ticks <= ax.get_ylim()[1]])
    ax.set(title="Jumps over time", ylabel="Symbols with a jump")
    as_percent(ax.yaxis)
    _over_dates(ax, dates)
    legend(ax, ncols=4, loc="upper left")
    return ax


def heat_map(result: ScanResult, *, ax: Axes | None = None) -> Axes:
    """Symbols by dates, those with most jump days on top. Many are put together in blocks."""
    found, ax = Findings(checked(result)), axes(ax, (8, 4.5), grid=False)
    from matplotlib.colors import LinearSegmentedColormap

    ranking, dates = found.ranking(), found.dates
    rows, columns = group_starts(len(ranking), _MAP_ROWS), group_starts(len(dates), _MAP_COLUMNS)
    bands = (result._overview.outcomes[some] for some in np.split(ranking, rows[1:]))
    levels = np.array([overview.JUMPED, overview.QUIET])[:, None, None]
    counts = [np.add.reduceat((band >= levels).sum(axis=1), columns, axis=1) for band in bands]
    share = ratio(*np.stack(counts, axis=1))
    in_blocks = share.size < len(ranking) * len(dates)
    full = np.quantile(np.nan_to_num(share), 0.995) if in_blocks else 1
    mesh = ax.pcolormesh(
        _date_edges(dates)[[*columns, -1]],
        np.arange(len(rows) + 1),
        share,
        cmap=LinearSegmentedColormap.from_list("jumps", [style.QUIET, style.JUMP]),
        vmin=0,
        vmax=min(max(full, 10 * found.alpha), 1),
    )
    if in_blocks:
        as_percent(ax.figure.colorbar(mesh, ax=ax, label="Days with a jump", pad=0.02).ax.yaxis)
    named = group_starts(len(rows), _NAMED_ROWS if len(rows) <= _NAMED_ROWS else 15)
    names = [literal(name) for name in found.symbols[ranking[rows[named]]]]
    ax.set_yticks(named + 0.5, names, fontsize="small")
    ax.set(title="Days with a jump, by symbol", ylim=(len(rows), 0))
    _over_dates(ax, dates)
    return ax


def periodicity(result: ScanResult, *, symbol: str | None = None, ax: Axes | None = None) -> Axes:
    """Volatility by time of day as ``robust`` estimated it: of one `symbol`, or across all."""
    day, symbols, rows = Day(checked(result)), Findings(result).symbols.tolist(), None
    if symbol is not None:
        if symbol not in symbols:
            raise unknown("symbol", symbol, symbols)
        rows = slice(symbols.index(symbol), symbols.index(symbol) + 1)
    ax, (low, median, high) = axes(ax), day.profile(rows)
    ax.set_title("Periodicity profile")
    if np.isnan(median).all():
        return nothing(ax, "No profile was estimated")
    if symbol is None and len(symbols) > 1:
        ax.plot(day.middles, median, color=style.LINE, label="Median symbol")
        band: dict[str, Any] = {"color": style.BAR, "alpha": 0.4, "linewidth": 0}
        ax.fill_between(day.middles, low, high, label="Middle 80% of symbols", **band)
    else:
        ax.plot(day.middles, median, label=literal(symbol or symbols[0]))
    ax.set_ylabel("Relative volatility")
    _over_the_day(ax, day)
    legend(ax)
    return ax


def jump_times(result: ScanResult, *, ax: Axes | None = None) -> Axes:
    """The share of returns that are jumps, by time of day."""
    day, ax = Day(checked(result)), axes(ax)
    ax.set_title("Jumps by time of day")
    rate = day.jump_rate()
    if not (rate > 0).any():
        return nothing(ax, "No jump was found")
    _bars(ax, day.edges, rate, None)
    ax.set_ylabel("Returns flagged")
    as_percent(ax.yaxis)
    _over_the_day(ax, day)
    return ax


def signature(result: ScanResult, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Daily volatility against the length of a return. Noise lifts the left end."""
    curve, ax = Findings(checked(result)).signature(), axes(ax)
    ax.set_title("Volatility signature")
    if not (curve.volatility > 0).any():
        return nothing(ax, "No asset-day could be tested")
    # In seconds where there is a clock, so that scans at different intervals share an axis.
    ax.plot(curve.lengths, curve.volatility, "o-", label=label, markersize=4)
    ax.set(xscale="log", xlabel="Length of a return", ylabel="Daily volatility")
    ax.set_ylim(0, 1.15 * ax.dataLim.ymax)
    named = group_starts(len(curve.labels), 8)
    ax.set_xticks(curve.lengths[named], [curve.labels[i] for i in named])
    ax.minorticks_off()
    as_percent(ax.yaxis)
    if label:
        legend(ax)
    return ax


def agreement(result: ScanResult, *, ax: Axes | None = None) -> Axes:
    """Tests by tests: the share of the row's flagged days that the column also flags."""
    tests, ax = Findings(checked(result)).agreement(), axes(ax, (6, 4), grid=False)
    names = [literal(label) for label in tests.labels]
    ax.imshow(tests.shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(tests.shares):
        colour = "white" if share > 0.55 else "black"
        ax.text(column, row, percent(share, 0), ha="center", va="center", color=colour)
    counted = [f"{name} ({days:,})" for name, days in zip(names, tests.flagged, strict=True)]
    ax.set_xticks(range(len(names)), names)
    ax.set_yticks(range(len(names)), counted)
    ax.set(title="Agreement between tests", xlabel="Also flagged by", ylabel="Days flagged by")
    return ax


def data_quality(result: ScanResult, *, ax: Axes | None = None) -> Axes:
    """By date, the share of returns that are zero and of symbols that could not be tested."""
    found, ax = Findings(checked(result)), axes(ax)
    dates = found.dates
    marker = "o" if len(dates) == 1 else ""
    ax.plot(dates, found.zero_share(), color=style.LINE, marker=marker, label="Zero returns")
    _bars(ax, _date_edges(dates), found.untested_share(), "Untested symbols")
    ax.set(title="Data quality", ylim=(0, max(1.2 * ax.dataLim.ymax, 0.01)))
    as_percent(ax.yaxis)
    _over_dates(ax, dates)
    legend(ax, ncols=2, loc="upper left")
    return ax


def _bars(ax: Axes, edges: np.ndarray, heights: np.ndarray, label: str | None) -> None:
    ax.stairs(np.nan_to_num(heights), edges, fill=True, color=style.BAR, label=label)


def _date_edges(dates: np.ndarray) -> np.ndarray:
    """Each date reaches halfway to its neighbours, so that weekends leave no gaps."""
    hours, half = dates.astype("M8[h]"), np.timedelta64(12, "h")
    return np.concatenate([hours[:1] - half, hours[:-1] + np.diff(hours) // 2, hours[-1:] + half])


def _over_dates(ax: Axes, dates: np.ndarray) -> None:
    ax.set_xlim(*_date_edges(dates)[[0, -1]])
    as_dates(ax.xaxis, int((dates[-1] - dates[0]).astype(int)))


def _over_the_day(ax: Axes, day: Day) -> None:
    ax.set(xlabel=day.axis_name, xlim=day.edges[[0, -1]], ylim=(0, 1.08 * ax.dataLim.ymax))
    if ticks := day.ticks():
        ax.set_xticks([at for at, _ in ticks], [label for _, label in ticks])
