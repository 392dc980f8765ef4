"""The second stage: all that was gathered of some symbols is cleaned, repaired and sampled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import host_backend
from gpujump.hours.clock import Clock
from gpujump.panel.panel import Panel
from gpujump.panel.repair_log import RepairLog
from gpujump.sampling import cleaning, diagnostics
from gpujump.sampling.event_time import sample_in_event_time
from gpujump.sampling.gathered_prices import Partial
from gpujump.sampling.gathering import MOST_ROWS
from gpujump.sampling.grid import MayJoin, sample_on_grid
from gpujump.sampling.repair import labelling
from gpujump.sampling.repair.asset_days import AssetDays
from gpujump.sampling.repair.held_prices import GridPrices, TickPrices
from gpujump.sampling.repair.marks import mark
from gpujump.sampling.repair.mending import mend
from gpujump.sampling.repair.outside_hours import once_a_day
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned, thin
from gpujump.sampling.ticks import Ticks

_NO_CELLS = np.empty((0, 2), np.int64)

Sampled = tuple[Panel, np.ndarray]
"""A panel, and its cells whose moves volume vouches for."""


def sample(
    partials: Iterable[Partial],
    scheme: Scheme,
    *,
    causal: bool = False,
    width: int = 0,
    backend: str | Backend = "auto",
) -> Panel:
    """The panel, sorted by symbol and date, of partials that hold all the prices of its symbols.

    It has at least `width` columns. With `causal`, a day depends on no later one, and on at most
    `CONTEXT_DAYS` earlier ones. So a 24-hour day is then not closed by a tick stamped at the very
    start of the next day, which a nightly file would not yet hold.
    """
    host = host_backend(backend)
    merged = Partial.merge(partials)
    width = max(width, merged.width, scheme.usual_width)
    notes, marks = merged.notes, [block for _, block in merged.marks]
    thinned = [block for _, block in merged.blocks if isinstance(block, Thinned)]
    kept = None
    if ticks := [block for _, block in merged.blocks if isinstance(block, Ticks)]:
        kept, cleaned = cleaning.clean(cleaning.together(ticks), scheme)
        notes += cleaned
        for part in _as_stamped(kept, scheme):
            table = scheme.timetable_of(part["time"])
            marks += [mark(part, table, scheme, host)] if scheme.repairs else []
            thinned += [thin(part, table, scheme, host)[0]] if scheme.every else []
    days = AssetDays(marks, causal) if scheme.repairs and any(map(len, marks)) else None
    if scheme.every is None and kept is not None and len(kept):
        panel, vouched = _in_event_time(kept, days, scheme)
    elif scheme.every:
        panel, vouched = _on_grid(thinned, days, scheme, width, causal, host)
    else:
        panel, vouched = _empty(scheme, width), _NO_CELLS
    repairs = RepairLog.concat([panel._repairs, once_a_day(merged.repairs)])
    panel = replace(panel.widen(width), notes=notes + panel.notes, _repairs=repairs)
    return diagnostics.tallied(panel, vouched, host)


def _as_stamped(ticks: Ticks, scheme: Scheme) -> Iterable[Ticks]:
    """The ticks in slices that the kernels take, with the stamps that they were read with."""
    for start in range(0, len(ticks), MOST_ROWS):
        part = ticks.take(slice(start, start + MOST_ROWS))
        yield part.with_columns(time=part["time"] - scheme.after) if scheme.after else part


def _on_grid(
    blocks: Sequence[Thinned],
    days: AssetDays | None,
    scheme: Scheme,
    width: int,
    causal: bool,
    backend: Backend,
) -> Sampled:
    def sampled(blocks: Sequence[Thinned], may_join: MayJoin | None = None) -> Panel:
        if not blocks:
            return _empty(scheme, width)
        return sample_on_grid(blocks, scheme, width, causal, backend, may_join)

    if days is None:
        return sampled(blocks), _NO_CELLS
    prices = GridPrices(blocks, days, scheme, backend)
    mended = mend(days, prices)
    panel = sampled(prices.mended(mended), may_join=partial(labelling.may_join, days, mended))
    return labelling.labelled(panel, days, mended)


def _in_event_time(ticks: Ticks, days: AssetDays | None, scheme: Scheme) -> Sampled:
    if days is None:
        return sample_in_event_time(ticks, scheme), _NO_CELLS
    prices = TickPrices(ticks, days)
    mended = mend(days, prices)
    ticks = prices.mended(mended)
    panel = sample_in_event_time(ticks, scheme) if len(ticks) else _empty(scheme, 0)
    return labelling.labelled(panel, days, mended)


def _empty(scheme: Scheme, width: int) -> Panel:
    return Panel(
        returns=np.empty((0, width)),
        codes=np.empty(0, np.int32),
        names=(),
        dates=np.empty(0, "M8[D]"),
        every=scheme.step,
        tz=scheme.tz,
        _clock=Clock.uniform(np.empty(0, np.int64), np.zeros(width + 1, np.int64)),
    )
