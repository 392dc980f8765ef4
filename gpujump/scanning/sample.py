"""From a partition's prices to the panel of the days that this run computes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from gpujump import sampling
from gpujump.cluster import Task, task
from gpujump.panel import Notes, Panel
from gpujump.results.overview import Overview
from gpujump.results.price_blocks import Prices
from gpujump.sampling import Scheme
from gpujump.scanning.append_history import state_of
from gpujump.scanning.by_symbol import Partition
from gpujump.scanning.job import Run
from gpujump.scanning.read import Reading
from gpujump.scanning.resume import DAWN, Start, left_days
from gpujump.scanning.unfinished_day import UnfinishedDay


def sample(partitions: list[Partition], reading: Reading, start: Start, run: Run) -> list[Task]:
    """For each partition, its panel sorted by symbol and date. It may have no rows."""
    job, scheme = run.job, cast(Scheme, reading.scheme)  # there are no prices without one
    to_panel = partial(sampling.sample, scheme=scheme, causal=job.causal, backend=job.backend)
    # Stored prices were chosen by the limits of their own runs.
    select = reading.source.told.select if reading.plan and not run.keeps_prices else None
    tasks = []
    for partition in partitions:
        stored = state_of(start.state, partition.names, ["last_n"]) if start.since is None else None
        sampler = _Sample(to_panel, select, start.after, stored, start.unfinished, job.causal)
        tasks.append(task(sampler, partition.loads, partition.width, spills=partition.spills))
    return tasks


@dataclass(frozen=True)
class _Sample:
    """`stored` has the asset-days that stay as they are, in a run that only adds rows."""

    to_panel: Callable[..., Panel]
    select: Callable[[Panel], Panel] | None
    after: np.datetime64
    stored: Overview | None
    unfinished: UnfinishedDay | None
    causal: bool

    def __call__(self, loads: list[list[Prices]], width: int) -> Panel:
        prices = [one for load in loads for one in load]
        panels = [one for one in prices if isinstance(one, Panel) and len(one)]
        if partials := [p for p in prices if isinstance(p, sampling.Partial) and _holds(p)]:
            panels.append(self.to_panel(partials, width=width))
        if not panels:
            return Panel.from_returns(np.empty((0, max(width, 1))))
        panel = (Panel.concat(panels).sorted() if len(panels) > 1 else panels[0]).widen(width)
        if self.select is not None:
            panel = self.select(panel)
        if self.after > DAWN:
            panel = panel.select(start=self.after + 1)
        if self.unfinished is not None:
            panel = self.unfinished.left_out(panel)
        if self.stored is not None and len(self.stored.assets) and len(panel):
            panel = _not_stored(panel, self.stored, self.causal)
        return panel


def _holds(prices: sampling.Partial) -> bool:
    return bool(prices.blocks or prices.marks or len(prices.repairs))


def _not_stored(panel: Panel, stored: Overview, causal: bool) -> Panel:
    """The rows that can be added. A causal asset's days can only be added in order."""
    names = np.array(panel.names, object)
    held, last = stored.holds(panel.symbols, panel.dates), stored.last_dates(names)[panel.codes]
    late = ~held & (panel.dates < last) & causal
    again = np.flatnonzero(panel.dates == last)
    n = np.count_nonzero(~np.isnan(panel[again].to_frame().to_numpy()), axis=1)
    grown = n > stored.assets["last_n"][stored.assets.find(panel.symbols[again])]
    notes = panel.notes + left_days("late", panel.symbols[late], panel.dates[late])
    if not causal:  # a causal result compares prices, and has counted these
        notes += Notes(counts={"skipped_days": int(held.sum()), "grown_days": int(grown.sum())})
    return replace(panel[~held & ~late] if (held | late).any() else panel, notes=notes)
