"""Cuts the input into partitions, each of which holds every day of a range of symbols."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gpujump.engine.cluster import Runner
from gpujump.panel import Notes, Panel
from gpujump.panel.storage import on_host
from gpujump.sampling import Partial
from gpujump.scanning.ledger import Ledger
from gpujump.scanning.past import Past
from gpujump.scanning.scratch import Parked, Scratch

Item = TypeVar("Item")

# Beyond this many, partitions grow instead: a shuffle cuts every file into a slice for each.
_MANY_PARTITIONS = 256
_SMALLEST, _LARGEST = 1 << 20, 1 << 24


@dataclass(frozen=True)
class Partition:
    """A panel sorted by symbol and date, and what is stored of its assets."""

    parked: Parked[Panel]
    parked_past: Parked[Past] | None
    width: int

    def panel(self) -> Panel:
        return self.parked.get().widen(self.width)

    def past(self) -> Past | None:
        return self.parked_past.get() if self.parked_past else None


@dataclass
class Partitioned:
    """The partitions that hold new days, in order of symbol, and what they add up to."""

    partitions: list[Partition] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    dates: Ledger = field(default_factory=lambda: Ledger(np.empty(0, "M8[D]")))

    def add(self, part: Partitioned) -> None:
        self.partitions += part.partitions
        self.notes += part.notes
        self.dates = Ledger.merge([self.dates, part.dates])


@dataclass(frozen=True)
class Partitioner:
    """`size` is the number of prices that a partition should hold, or None to choose."""

    runner: Runner
    scratch: Scratch
    past: Past | None
    causal: bool
    size: int | None
    appending: bool = False

    def of_panel(self, panel: Panel) -> Partitioned:
        plain = {item.name: getattr(panel, item.name) for item in fields(Panel)}  # of a subclass
        whole = replace(Panel(**plain), returns=on_host(panel.returns), notes=Notes()).sorted()
        sizes = np.bincount(whole.codes, minlength=len(whole.names)) * whole.shape[1]
        ranges = self._ranges(dict(zip(whole.names, sizes.tolist(), strict=True)), whole.shape[1])
        ends = np.searchsorted(whole.codes, np.cumsum([0, *map(len, ranges)]))
        found = Partitioned(notes=panel.notes)
        for names, first, last in zip(ranges, ends[:-1], ends[1:], strict=True):
            past = self._past_of(names)
            found.add(_keep(whole[first:last], past, self.scratch, self.causal, own_memory=False))
        return found

    def gather(
        self, tasks: Sequence[Item], gather: Callable[[Item], Partial], reader: Runner
    ) -> tuple[list[Gathered], Counter[str]]:
        """Each task's prices, read on `reader`, and how many each symbol has."""
        gathered: list[Gathered] = []
        sizes: Counter[str] = Counter()

        def collect(value: tuple[Gathered, Mapping[str, int]]) -> None:
            gathered.append(value[0])
            sizes.update(value[1])

        reader.each(partial(_gather, gather, self.scratch), tasks, "reading", collect)
        return gathered, sizes

    def of_gathered(
        self, gathered: list[Gathered], sizes: Mapping[str, int], sample: Callable[..., Panel]
    ) -> Partitioned:
        """Bring each symbol's prices together, and sample them."""
        width = max(item.width for item in gathered)
        ranges = self._ranges(sizes, width)
        slices = self._shuffle(gathered, [names[0] for names in ranges[1:]])

        found = Partitioned()
        items = [(own, self._past_of(names)) for own, names in zip(slices, ranges, strict=True)]
        task = partial(_sample, partial(sample, width=width), self.scratch, self.causal)
        self.runner.each(task, items, "sampling", found.add)
        self.scratch.discard([parked for own in slices for parked in own])
        return found

    def _ranges(self, sizes: Mapping[str, int], width: int) -> list[list[str]]:
        """The symbols of each partition. There is at least one partition."""
        history = self.past.history_days() if self.past else {}
        names = sorted(sizes)
        weights = [sizes[name] + history.get(name, 0) * width for name in names]
        size = self.size or min(max(sum(weights) // _MANY_PARTITIONS, _SMALLEST), _LARGEST)
        return runs_of(names, weights, size) or [[]]

    def _shuffle(self, gathered: list[Gathered], firsts: list[str]) -> list[list[Parked[Partial]]]:
        """For each partition, the slices of the gathered prices that belong to it."""
        slices: list[list[Parked[Partial]]] = [[] for _ in range(len(firsts) + 1)]
        straddling, starts = [], []
        for item in gathered:
            low, high = (bisect_right(firsts, name) for name in item.span)
            if low == high:
                slices[low].append(item.parked)
            else:
                straddling.append((item.parked, firsts[low:high]))
                starts.append(low)
        split = self.runner.map(partial(_split, self.scratch), straddling, "sorting")
        for low, pieces in zip(starts, split, strict=True):
            for offset, parked in enumerate(pieces):
                slices[low + offset].append(parked)
        self.scratch.discard([parked for parked, _ in straddling])
        return slices

    def _past_of(self, names: list[str]) -> Parked[Past] | None:
        if self.past is None:
            return None
        past = self.past.of(names)
        return self.scratch.park(past, past.nbytes)


def runs_of(items: Sequence[Item], weights: Sequence[float], size: float) -> list[list[Item]]:
    """Consecutive items in runs of about equal weight, near `size` if no one item exceeds it."""
    total = max(sum(weights), 1)
    middles = np.cumsum(weights) - np.divide(weights, 2)
    runs: dict[float, list[Item]] = {}
    for item, run in zip(items, middles * np.ceil(total / size) // total, strict=True):
        runs.setdefault(run, []).append(item)
    return list(runs.values())


@dataclass(frozen=True)
class Gathered:
    parked: Parked[Partial]
    span: tuple[str, str]
    width: int
    last: int | None


def _gather(
    gather: Callable[[Any], Partial], scratch: Scratch, task: Any
) -> tuple[Gathered, Mapping[str, int]]:
    prices = gather(task)
    sizes = prices.sizes()
    span = min(sizes, default=""), max(sizes, default="")
    return Gathered(scratch.park(prices, prices.nbytes), span, prices.width, prices.last), sizes


def _split(scratch: Scratch, item: tuple[Parked[Partial], list[str]]) -> list[Parked[Partial]]:
    parked, firsts = item
    pieces = parked.get().joined().split(firsts)
    scratch.release(parked)
    return scratch.park_all(pieces, [piece.nbytes for piece in pieces])


def _sample(
    sample: Callable[[list[Partial]], Panel],
    scratch: Scratch,
    causal: bool,
    item: tuple[list[Parked[Partial]], Parked[Past] | None],
) -> Partitioned:
    slices, past = item
    panel = sample([parked.get() for parked in slices])
    for parked in slices:
        scratch.release(parked)
    return _keep(panel, past, scratch, causal, own_memory=True)


def _keep(
    panel: Panel, past: Parked[Past] | None, scratch: Scratch, causal: bool, *, own_memory: bool
) -> Partitioned:
    if past is not None:
        panel = past.get().new_days(panel, causal)
    if not len(panel):
        return Partitioned(notes=panel.notes)
    parked = scratch.park(panel, panel.returns.nbytes * own_memory)
    dates, counts = np.unique(panel.dates, return_counts=True)
    partition = Partition(parked, past, panel.shape[1])
    return Partitioned([partition], panel.notes, Ledger(dates, {"assets": counts}))
