"""The shuffle: brings together all prices of a range of symbols, which is a partition."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpujump.cluster import Task, task
from gpujump.errors import unknown
from gpujump.panel import Panel
from gpujump.results.price_blocks import Prices
from gpujump.scanning.append_history import history_days
from gpujump.scanning.gather import Gathered
from gpujump.scanning.job import Run
from gpujump.scanning.resume import Start
from gpujump.scanning.sizing import symbol_ranges


@dataclass(frozen=True)
class Partition:
    """`loads` each give a list of prices. Its panel is to have at least `width` columns."""

    names: list[str]
    prices: int
    loads: list[Task]
    width: int
    spills: bool


def by_symbol(prices: Gathered, start: Start, run: Run) -> list[Partition]:
    """The partitions, in order of symbol. There is at least one."""
    if run.job.market and run.previous is None and prices.sizes:
        _refuse_unknown(run.job.market, list(prices.sizes))
    stored_width = run.previous.run["intervals"] if run.previous and len(start.state.dates) else 0
    width = max(prices.width, stored_width)
    history = history_days(start.state)
    sizes = {name: size + history.get(name, 0) * width for name, size in prices.sizes.items()}
    ranges = symbol_ranges(sizes, run.partition_size)
    firsts = [names[0] for names in ranges[1:]]
    partitions = [
        Partition(names, sum(map(sizes.__getitem__, names)), [], width, prices.spills)
        for names in ranges
    ]
    for load, span in zip(prices.loads, prices.spans, strict=True):
        if span is None:
            continue
        low, high = (bisect_right(firsts, name) for name in span)
        slices = [load]
        if low < high:
            cut = task(_sort, load, tuple(firsts[low:high]), spills=prices.spills)
            slices = list(cut.split(high - low + 1))
        for partition, own in zip(partitions[low:], slices, strict=False):
            partition.loads.append(own)
    return partitions


def _refuse_unknown(market: str, names: list[str]) -> None:
    if market not in names:
        raise unknown("--market symbol", market, sorted(names))


def _sort(load: list[Prices], firsts: tuple[str, ...]) -> list[list[Prices]]:
    """Cut by symbol: each of `firsts` starts a slice."""
    cuts = [_cut(p, firsts) if isinstance(p, Panel) else p.joined().split(firsts) for p in load]
    return [list(own) for own in zip(*cuts, strict=True)]


def _cut(panel: Panel, firsts: tuple[str, ...]) -> list[Panel]:
    codes = np.searchsorted(np.array(panel.names, object), np.array(firsts, object))
    ends = [0, *np.searchsorted(panel.codes, codes), len(panel)]
    return [panel[first:last] for first, last in pairwise(ends)]
