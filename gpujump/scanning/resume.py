"""Finds where a run starts: at the first date, after the stored ones, or at a changed one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from gpujump.cluster import task
from gpujump.panel import Notes
from gpujump.results import ScanResult
from gpujump.results.checkpoints import Checkpoints
from gpujump.results.input_files import seen_files
from gpujump.results.kept_prices import Change, KeptPrices
from gpujump.results.overview import ABSENT, Overview
from gpujump.results.price_blocks import load_from
from gpujump.sampling import CONTEXT_DAYS
from gpujump.scanning.append_rules import refuse_changes
from gpujump.scanning.context import Context
from gpujump.scanning.gather import Gathered, gather
from gpujump.scanning.job import Run
from gpujump.scanning.read import Reading, of_origins
from gpujump.scanning.sizing import runs_of
from gpujump.scanning.unfinished_day import UnfinishedDay

if TYPE_CHECKING:
    import pandas as pd

DAWN = np.datetime64("1000-01-01")
"""A date before all others."""
_TASK_BYTES = 8 << 20
_WEEK = np.timedelta64(7, "D")


@dataclass(frozen=True)
class Start:
    """What a run builds on.

    Attributes
    ----------
    state
        The overview of the asset-days that are not computed again.
    after
        Prices up to this date only give context to the days that follow.
    since
        The date from which this run's rows replace all stored ones; None if it only adds rows.
    kept, checkpoints
        Those of a causal result.
    unfinished
        A day to leave for the next run.
    is_news
        Whether there is something to store even if no row is added.
    """

    state: Overview = field(default_factory=Overview.empty)
    after: np.datetime64 = DAWN
    since: np.datetime64 | None = None
    kept: KeptPrices | None = None
    checkpoints: Checkpoints | None = None
    unfinished: UnfinishedDay | None = None
    is_news: bool = False


def resume(reading: Reading, run: Run) -> tuple[Gathered, Start]:
    """Run the reading tasks, and return the prices that are to be sampled."""
    previous = run.previous
    if previous and not reading.afresh:
        refuse_changes(reading.grid, previous, among=previous.run)
    if previous and run.keeps_prices and not reading.afresh:
        prices, start = _from_kept_prices(reading, previous, run)
    else:
        prices, start = gather(reading.tasks, run, store=run.keeps_prices, hold=True), Start()
        if run.keeps_prices:
            start = Start(since=DAWN, kept=KeptPrices(prices.blocks), checkpoints=Checkpoints({}))
        elif previous:
            start = Start(previous._overview)

    ends = [last for last in prices.lasts if last]
    if run.appending and not run.revising and ends and reading.conventions and reading.scheme:
        zones = reading.scheme.tz, reading.conventions.tz
        start = replace(start, unfinished=UnfinishedDay.find(reading.scheme, max(ends), zones))
    return prices, start


def _from_kept_prices(reading: Reading, previous: ScanResult, run: Run) -> tuple[Gathered, Start]:
    assert previous._stored is not None
    now, points = previous._overview, Checkpoints.from_run(previous.run)
    last, new = now.dates.keys[-1], gather(reading.tasks, run, store=True, hold=False)
    kept, change = _take_in(KeptPrices.of(previous._stored), new, reading, run)
    symbols, dates = change.days["symbol"].to_numpy(object), change.days["date"].to_numpy("M8[D]")
    told = run.context.changed_dates(Context.stored_in(previous._stored))
    changed = np.array([*np.unique(dates), *told, *filter(None, [points.stale])], "M8[D]")
    if run.revising and points.frozen and (changed <= points.frozen).any():
        kept, points = _thawed(kept, points, reading, now, run)

    # No revision reaches a frozen date, so an asset that comes late for one is only added.
    frozen = points.frozen or DAWN
    joins = ((dates <= frozen) & ~(dates <= now.last_dates(symbols))).any()
    held = now.holds(symbols, dates)
    since = changed[changed > frozen].min(initial=last + 1)
    if joins or (since <= last and not run.revising):
        points = replace(points.before(since), stale=since)
        start = Start(now, dates.min(initial=last + 1) - 1, None, kept, points)
        notes, skipped = left_days("kept", symbols[held], dates[held]), int(held.sum())
    else:
        points = replace(points.before(since), stale=None)
        state = now.until(last, now.assets, now.counts)
        if since <= last:
            state = points.latest(previous._stored, now)
        after = state.dates.keys[-1] if len(state.dates) else DAWN
        start = Start(state, after, since, kept, points)
        notes = left_days("frozen", symbols[dates <= frozen], dates[dates <= frozen])
        skipped = int((held & (dates <= frozen)).sum())

    prices = Gathered()
    if len(changed):
        prices = _load(kept, _first_needed(now, start.after, symbols), run)
    prices.notes = new.notes + notes + Notes(counts={"skipped_days": change.repeated + skipped})
    is_news = len(changed) > 0 or any(block.origin for block in new.blocks)
    return prices, replace(start, is_news=is_news)


def left_days(what: str, symbols: np.ndarray, dates: np.ndarray) -> Notes:
    """The count of some asset-days that are left as they are, and the first of them."""
    if not len(dates):
        return Notes()
    example = {f"{what}_day": f"{symbols[0]} on {dates[0]}"}
    return Notes(counts={f"{what}_days": len(dates)}, examples=example)


def _take_in(
    kept: KeptPrices, new: Gathered, reading: Reading, run: Run
) -> tuple[KeptPrices, Change]:
    assert run.draft is not None
    listed = [file.path for file in reading.source.files]
    return kept.updated(new.blocks, new.days, listed, reading.source.told.selects, run.draft)


def _thawed(
    kept: KeptPrices, points: Checkpoints, reading: Reading, now: Overview, run: Run
) -> tuple[KeptPrices, Checkpoints]:
    """With no frozen dates, if the input still has the prices of all their asset-days."""
    assert run.draft is not None and points.frozen is not None
    seen, known = seen_files(run.draft.previous), kept.origins.union(*reading.paths)
    files = [file for file in reading.source.files if file.path not in known]
    if files and seen.keys() <= {file.path for file in reading.source.files}:
        tasks = of_origins(reading, files, run, list(seen)).tasks
        kept, _ = _take_in(kept, gather(tasks, run, store=True, hold=False), reading, run)
    early = [n for n, block in enumerate(kept.blocks) if block.first <= str(points.frozen)]
    if not early:
        return kept, points
    days: pd.DataFrame = kept.days(run.draft.stored, early)[["symbol", "date"]].drop_duplicates()
    symbols, dates = days["symbol"].to_numpy(object), days["date"].to_numpy("M8[D]")
    present = np.count_nonzero(now.holds(symbols, dates) & (dates <= points.frozen))
    if present < np.count_nonzero(now.outcomes[:, now.dates.keys <= points.frozen]):
        return kept, points
    return kept, Checkpoints({}, stale=now.dates.keys[0])


def _first_needed(now: Overview, after: np.datetime64, symbols: np.ndarray) -> np.datetime64:
    """The date from which each asset with days to compute has its context."""
    split = now.dates.keys.searchsorted(after, side="right")
    rows = now.assets.find(np.unique(symbols))
    active = np.count_nonzero(now.outcomes[:, split:], axis=1) > 0
    active[rows[rows >= 0]] = True
    present = now.outcomes[active, :split][:, ::-1] != ABSENT
    # Rows are counted in a short window first, as few assets need a longer one.
    present = present[present[:, :CONTEXT_DAYS].sum(axis=1) < CONTEXT_DAYS]
    needed = (present & (present.cumsum(axis=1, dtype=np.int32) <= CONTEXT_DAYS)).any(axis=0)
    needed[:CONTEXT_DAYS] = True
    return now.dates.keys[:split][needed[::-1]].min(initial=after - _WEEK)


def _load(kept: KeptPrices, first: np.datetime64, run: Run) -> Gathered:
    assert run.draft is not None
    blocks = [block for block in kept.blocks if block.last >= str(first)]
    tasks, rank = [], 0
    for own in runs_of(blocks, [block.length for block in blocks], _TASK_BYTES):
        stored, here = run.draft.stored, run.store_is_private
        tasks.append(task(load_from, tuple(own), stored, rank, first, here=here))
        rank += len(own)
    return gather(tasks, run, store=False, hold=True)
