"""What all assets of a date have in common: their periodicity, their nights and the market."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gpujump.cluster import Task, task
from gpujump.cluster.tasks import reduced
from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.market import Market, find_market, market_sums, shares_a_clock
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Pool
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import pool_of
from gpujump.methods.overnight import pool_nights
from gpujump.panel import Notes, Panel
from gpujump.results.checkpoints import checkpoint_dates
from gpujump.results.overview import DECIDER, Overview
from gpujump.results.totals import Totals
from gpujump.scanning.append_history import CARRY, NIGHTS, POOL, state_of, wide_pools
from gpujump.scanning.by_symbol import Partition
from gpujump.scanning.context import Context
from gpujump.scanning.job import Job, Run, turn_on
from gpujump.scanning.resume import Start


@dataclass(frozen=True)
class Sums:
    """Of some panels: by date, their ``assets`` and what they add to the pools and the market."""

    dates: Totals
    width: int
    notes: Notes


@dataclass(frozen=True)
class Shared:
    """What every partition needs of the others.

    Attributes
    ----------
    added
        The sums of this run's panels.
    pools
        By label, for the stored dates too.
    market
        None if the run has no rows.
    cuts
        The dates after which each asset's state is to be kept, but for the last.
    """

    added: Sums
    context: Context
    pools: dict[str, Pool] = field(default_factory=dict)
    market: Market | None = None
    cuts: np.ndarray = field(default_factory=lambda: np.empty(0, "M8[D]"))


def share(partitions: list[Partition], panels: list[Task], start: Start, run: Run) -> Task:
    """The task that gives `Shared`."""
    job, states = (
        run.job,
        (state_of(start.state, one.names, [CARRY + NIGHTS]) for one in partitions),
    )
    sums = [task(_pool, *one, job, run.context) for one in zip(panels, states, strict=True)]
    total = reduced(partial(_add, job), sums)
    return task(_share, total, start.state.dates, job, run.context, start.since is not None)


def _pool(panel: Panel, state: Overview, job: Job, context: Context) -> Sums:
    """A later append may need these sums, even if this run does not."""
    dates, counts = np.unique(panel.dates, return_counts=True)
    parts = [Totals(dates, {"assets": counts})]
    if len(panel):
        backend, (rows, _) = get_backend(job.backend), panel_rows(panel, causal=job.causal)
        with turn_on(backend, panel.returns):
            pools = {k: pool_of(rows, test, backend) for k, test in job.return_tests.items()}
            if shares_a_clock(panel):
                market = market_sums(rows, backend, job.market_in(panel.names))
                parts.append(Totals(market.dates, dict(market.arrays)))
            names = np.array(panel.names, object)
            prices = context.daily_prices(panel, state.last_dates(names))
            pools[NIGHTS] = pool_nights(prices, state.assets.lookup(CARRY + NIGHTS, names))
        parts += [Totals(p.dates, {POOL + k: p.values}) for k, p in pools.items() if p is not None]
    return Sums(Totals.merge(parts), panel.shape[1], panel.notes)


def _add(job: Job, parts: list[Sums]) -> Sums:
    width = max(part.width for part in parts)
    dates = Totals.merge([wide_pools(part.dates, job, width) for part in parts])
    return Sums(dates, width, Notes.merge(part.notes for part in parts))


def _share(added: Sums, stored: Totals, job: Job, context: Context, with_cuts: bool) -> Shared:
    if not len(added.dates):
        return Shared(added, context)
    dates = Totals.merge([wide_pools(stored, job, added.width), added.dates])
    pools = {
        name.removeprefix(POOL): Pool(dates.keys, values)
        for name, values in dates.sums.items()
        if name.startswith(POOL)
    }
    market = find_market(
        DateSums(dates.keys, dates.sums),
        added.width,
        job.decider,
        get_backend(job.backend),
        alpha=job.alpha,
        causal=job.causal,
        symbol=job.market,
        pool=pools[DECIDER],
    )
    cuts = checkpoint_dates(dates.keys)
    return Shared(added, context, pools, market, cuts[(cuts >= added.dates.keys[0]) & with_cuts])
