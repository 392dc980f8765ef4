"""Price columns that have no names: bars, quotes or trades, told apart by their values."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from gpujump.errors import InputError
from gpujump.readers.layout.series import Paths, Series
from gpujump.readers.problems import AmbiguousError


def series_by_values(paths: Paths, columns: list[int]) -> Series:
    """The series in numeric columns whose names, if any, say nothing."""
    sample = paths.sample
    prices = paths.price_like(columns)
    if not prices:
        raise InputError(
            f"{sample.label}: found no column of prices among "
            f"{sample.titles(list(range(len(sample.names))))}; name it with --price"
        )
    group = [c for c in columns if c == prices[0] or paths.near(c, prices[0])]
    group = [c for c in group if c in prices or (c < prices[0] + 4 and len(group) >= 4)]
    series = _book(paths, group) or _bars(paths, group) or _quotes(paths, group)
    if series is None and len(prices) > 1:
        raise AmbiguousError(
            f"{sample.label}: {sample.titles(prices)} could each be the price; choose one with "
            "--price, or give --wide if each is an asset"
        )
    sizes = [c for c in columns if c not in group and sample.has_prices(c)]
    size = next((c for c in sizes if c > group[0]), sizes[-1] if sizes else None)
    series = series or Series("prices" if size is None else "trades", (prices[0],))
    return series if series.kind == "quotes" else replace(series, size=size)


def _book(paths: Paths, group: list[int]) -> Series | None:
    """Levels of an order book never change places, as an open and a close do."""
    if len(group) < 4 or len(group) % 2 or paths.sample.rows < 30:
        return None
    levels = sorted(group, key=lambda column: np.nanmean(paths.logs(column) - paths.logs(group[0])))
    if any((paths.logs(low) < paths.logs(high)).mean() < 0.9 for low, high in pairwise(levels)):
        return None
    return Series("quotes", (levels[len(levels) // 2 - 1], levels[len(levels) // 2]))


def _bars(paths: Paths, group: list[int]) -> Series | None:
    if len(group) < 4 or (bar := _fields(paths, group[:4])) is None:
        return None
    ask = _fields(paths, group[4:8]) if len(group) >= 8 else None
    opens, highs, lows, closes = zip(*([bar, ask] if ask else [bar]), strict=True)
    return Series("bars", closes, opens, high=highs, low=lows)


def _fields(paths: Paths, four: list[int]) -> tuple[int, int, int, int] | None:
    """Open, high, low and close. Two bound the others, and an open is near the close before."""
    orders = [(0, 1, 2, 3), (0, 2, 3, 1), *permutations(range(4))]
    for first, high, low, second in ([four[i] for i in order] for order in orders):
        inside = (paths.at_most(low, c) and paths.at_most(c, high) for c in (first, second))
        if all(inside):
            break
    else:
        return None
    first, second = sorted((first, second))
    forward, backward = paths.steps(first, second), paths.steps(second, first)
    if len(forward) >= 5 and backward.sum() < forward.sum() * 0.6:
        return second, high, low, first
    return first, high, low, second


def _quotes(paths: Paths, group: list[int]) -> Series | None:
    """A bid and an ask, or a trade price with the quotes around it."""
    if len(group) == 2:
        for bid, ask in permutations(group):
            if paths.at_most(bid, ask):
                return Series("quotes", (bid, ask))
    if len(group) == 3:
        for price, bid, ask in permutations(group):
            if paths.at_most(bid, price) and paths.at_most(price, ask):
                return Series("trades", (price,))
        first, bid, ask = group
        if paths.at_most(bid, ask) and not paths.at_most(first, bid):
            return Series("trades", (first,))
    return None
