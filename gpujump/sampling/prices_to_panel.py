"""The two stages from batches of prices to a panel: gather each piece, then sample them all."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.hours.clock import Clock
from gpujump.hours.timetable import Timetable
from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel
from gpujump.sampling import cleaning, diagnostics, reasons
from gpujump.sampling.event_time import sample_in_event_time
from gpujump.sampling.gathered_prices import Partial
from gpujump.sampling.grid import sample_on_grid
from gpujump.sampling.kernels import host_backend
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned, thin
from gpujump.sampling.ticks import Ticks, compact, is_usable

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_ROWS = 1 << 22  # at a time: the kernels count in 32 bits


def gather(
    batches: Iterable[pa.RecordBatch],
    scheme: Scheme,
    *,
    order: int = 0,
    notes: Notes | None = None,
    backend: str | Backend = "auto",
) -> Partial:
    """Keep what matters of one piece of the input, whose place among the pieces is `order`.

    A batch has ``symbol``, ``time`` (UTC ns), ``price`` and any of `SamplingOptions.columns`.
    """
    host = host_backend(backend)
    slices = (
        batch.slice(start, _MOST_ROWS)
        for batch in batches
        for start in range(0, batch.num_rows, _MOST_ROWS)
    )
    parts = [_gather(batch, scheme, (order, number), host) for number, batch in enumerate(slices)]
    return Partial.merge([Partial((), notes or Notes(), scheme.usual_width), *parts])


def _gather(
    batch: pa.RecordBatch, scheme: Scheme, place: tuple[int, int], backend: Backend
) -> Partial:
    ticks = Ticks.from_batch(batch)
    first, last = ticks.span()
    table = scheme.timetable(first, last)
    block: Thinned | Ticks
    if scheme.needs_ticks or not len(table.present):
        block, dropped = _in_hours(cleaning.annotate(ticks, batch, scheme), table, scheme)
        dates = block["date"]
    else:
        block, dropped = thin(ticks, table, scheme, backend)
        dates = block.visits["date"]
    notes = Notes(
        dropped=dropped,
        cleaning=cleaning.first_steps(len(ticks), dropped, scheme),
        counts={"rows": len(ticks)},
        warnings=diagnostics.beyond_calendar(scheme, first, last),
    )
    if not len(dates):
        return Partial(notes=notes)
    width = table.widths[np.searchsorted(table.dates, dates)].max() if scheme.every else 0
    return Partial(((place, block),), notes, int(width))


def _in_hours(ticks: Ticks, table: Timetable, scheme: Scheme) -> tuple[Ticks, dict[str, int]]:
    """The usable ticks in trading hours, with their ``date``, ``stretch`` and true ``time``."""
    usable, not_positive = is_usable(ticks["price"]), ticks["price"] <= 0
    stretches = table.locate(ticks["time"], scheme.before, scheme.after)
    keep = usable & (stretches >= 0)
    days, stretch = np.divmod(stretches[keep], table.stretches_per_day)
    kept = ticks.take(keep)
    kept = kept.with_columns(
        time=kept["time"] + scheme.after,
        date=table.dates[days].astype(np.int32),
        stretch=stretch.astype(np.int16),
    )
    dropped = {
        reasons.MISSING_PRICE: int(np.count_nonzero(~usable & ~not_positive)),
        reasons.NOT_POSITIVE: int(np.count_nonzero(not_positive)),
        reasons.OUTSIDE_HOURS: int(np.count_nonzero(usable & ~keep)),
    }
    return Ticks(*compact(kept.names, kept.columns)), dropped


def sample(
    partials: Iterable[Partial],
    scheme: Scheme,
    *,
    causal: bool = False,
    width: int = 0,
    backend: str | Backend = "auto",
) -> Panel:
    """The panel, sorted by symbol and date, of partials that hold all the prices of its symbols.

    It has at least `width` columns. With `causal`, a 24-hour day is not closed by a tick stamped
    at the very start of the next day, which a nightly file would not yet hold.
    """
    host = host_backend(backend)
    merged = Partial.merge(partials)
    width = max(width, merged.width, scheme.usual_width)
    notes = merged.notes
    ticks = [block for _, block in merged.blocks if isinstance(block, Ticks)]
    thinned = [block for _, block in merged.blocks if isinstance(block, Thinned)]
    panel = _empty(scheme, width)
    if ticks:
        kept, cleaned = cleaning.clean(cleaning.together(ticks), scheme)
        notes += cleaned
        if scheme.every is not None:
            thinned = _thin_cleaned(kept, scheme, host)
        elif len(kept):
            panel = sample_in_event_time(kept, scheme).widen(width)
    if thinned:
        panel = sample_on_grid(thinned, scheme, width, causal, host)
    return replace(panel, notes=notes + panel.notes + diagnostics.tally(panel, host))


def _thin_cleaned(ticks: Ticks, scheme: Scheme, backend: Backend) -> list[Thinned]:
    slices = (
        ticks.take(slice(start, start + _MOST_ROWS)) for start in range(0, len(ticks), _MOST_ROWS)
    )
    return [thin(part, scheme.timetable(*part.span()), scheme, backend)[0] for part in slices]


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
