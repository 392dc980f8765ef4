"""What the plots share: colours, new Axes and formats. No global setting is changed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gpujump.report.markup import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

LINE, BAR, JUMP, UP, DOWN = "#1d4f91", "#93b2da", "#cf3f14", "#087a62", "#c22f3c"
QUIET, UNTESTED = "#edf1f6", "#a3abb8"
REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}


def axes(ax: Axes | None, size: tuple[float, float] = (8, 3.6), grid: bool = True) -> Axes:
    """The user's Axes as they are, or new ones."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("gpujump.plots needs matplotlib: pip install matplotlib") from None
    _, new = pyplot.subplots(figsize=size, layout="constrained")
    new.spines[["top", "right"]].set_visible(False)
    if grid:
        new.grid(axis="y", alpha=0.3)
        new.set_axisbelow(True)
    return new


def literal(text: object) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return shown(str(text)).replace("$", r"\$")


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(**{"fontsize": "small", "framealpha": 0.85, "edgecolor": "none"} | options)


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 10):g}%")


def as_dates(axis: Axis, days: int) -> None:
    """For an axis of dates that spans so many days: no tick falls between two of them."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8) if days > 6 else dates.DayLocator()
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def nothing(ax: Axes, words: str) -> Axes:
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", color="0.35")
    ax.set(xticks=[], yticks=[])
    return ax
