"""The first stage: each piece of the input is reduced, on its own, to what can still matter."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import host_backend
from gpujump.hours import limits
from gpujump.hours.timetable import Timetable
from gpujump.panel.notes import Notes
from gpujump.sampling import cleaning, diagnostics, reasons
from gpujump.sampling.gathered_prices import Partial, Place
from gpujump.sampling.repair.marks import mark
from gpujump.sampling.repair.outside_hours import record_outside_hours
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned, thin
from gpujump.sampling.ticks import Ticks, is_usable

if TYPE_CHECKING:
    import pyarrow as pa

MOST_ROWS = 1 << 22  # at a time: the kernels count in 32 bits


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
        batch.slice(start, MOST_ROWS)
        for batch in batches
        for start in range(0, batch.num_rows, MOST_ROWS)
    )
    parts = [_gather(batch, scheme, (order, number), host) for number, batch in enumerate(slices)]
    return Partial.merge([Partial((), notes or Notes(), scheme.usual_width), *parts])


def _gather(batch: pa.RecordBatch, scheme: Scheme, place: Place, backend: Backend) -> Partial:
    ticks = Ticks.from_batch(batch)
    first, last = ticks.span()
    if not limits.are_plausible(np.array([first, last])).all():
        return _without_strays(batch, limits.are_plausible(ticks["time"]), scheme, place, backend)
    table = scheme.timetable_of(ticks["time"], (first, last))
    block: Thinned | Ticks
    if scheme.needs_ticks or not len(table.present):
        block, dropped = _in_hours(cleaning.annotate(ticks, batch, scheme), table, scheme)
        dates = block["date"]
        # The others are marked once they are cleaned.
        unseen = ticks.take(np.flatnonzero(ticks["price"] <= 0))
    else:
        block, dropped = thin(ticks, table, scheme, backend)
        dates, unseen = block.visits["date"], ticks
    marks = mark(unseen, table, scheme, backend) if len(unseen) and len(table.present) else None
    steps = cleaning.first_steps(len(ticks), dropped, scheme)
    repairs = record_outside_hours(ticks, table, scheme, dropped)
    notes = Notes(
        dropped=dropped,
        cleaning=steps,
        counts={"rows": len(ticks)},
        warnings=diagnostics.beyond_calendar(scheme, first, last),
    )
    widths = table.widths[np.searchsorted(table.dates, dates)] if scheme.every else np.zeros(0)
    return Partial(
        blocks=((place, block),) if len(dates) else (),
        notes=notes,
        width=int(widths.max(initial=0)),
        marks=((place, marks),) if marks else (),
        repairs=repairs,
    )


def _without_strays(
    batch: pa.RecordBatch, plausible: np.ndarray, scheme: Scheme, place: Place, backend: Backend
) -> Partial:
    strays = int(np.count_nonzero(~plausible))
    notes = Notes(dropped={reasons.STRAY_TIME: strays}, counts={"rows": strays})
    rest = [_gather(batch.filter(plausible), scheme, place, backend)] if plausible.any() else []
    return Partial.merge([Partial(notes=notes), *rest])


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
    return kept.compacted(), dropped
