"""Calendar-time sampling: thinned prices from any split of the input become one panel."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.threads import run_tasks
from gpujump.hours import limits
from gpujump.hours.durations import HOUR
from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel
from gpujump.sampling import reasons
from gpujump.sampling.day_ends import with_day_ends
from gpujump.sampling.kernels.grid_returns import GRID_RETURNS, returns_launch
from gpujump.sampling.kernels.place_prices import PLACE_PRICES, place_launch
from gpujump.sampling.panel_rows import Visits
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned
from gpujump.sampling.ticks import Columns, concat, run_bounds, take

_CELLS_PER_TASK = 1 << 17  # stays in the cache between the logarithm and the differences
_LONGEST_LULL = HOUR  # a day whose prices stop earlier than this before its close has ended

MayJoin = Callable[[Sequence[str], np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""Whether a return may span the start of each day, from names, symbols, dates and price ratios."""


def sample_on_grid(
    blocks: Sequence[Thinned],
    scheme: Scheme,
    width: int,
    causal: bool,
    backend: Backend,
    may_join: MayJoin | None = None,
) -> Panel:
    """The panel of the blocks, which are in file order."""
    visits = Visits(blocks, scheme)
    width = max(width, int(visits.table.widths[visits.days].max()))
    limits.check_memory(len(visits.days), width)
    cells = np.zeros((len(visits.days), width))
    repeated = _place(blocks, visits, cells, backend)
    stretches = visits.by_stretch()
    spent = np.zeros(len(cells), bool)
    if not causal:
        spent = _close_at_midnight(visits, stretches, cells, may_join)
    opens, closes = _first_and_last_prices(visits, stretches, cells)
    _difference(cells, _spans(visits, stretches), scheme.sampling == "fresh", backend)
    panel = Panel(
        returns=cells,
        codes=visits.codes,
        names=visits.names,
        dates=visits.table.dates[visits.days].astype("M8[D]"),
        every=scheme.step,
        tz=scheme.tz,
        _clock=visits.table.clock(visits.days, width, scheme.hours.usual_length),
        notes=Notes(dropped={reasons.REPEATED_TIME: repeated}),
    )
    starts = np.where(stretches["seen"], stretches["open_time"], np.iinfo(np.int64).max)
    times = starts.min(axis=1), stretches["last"].max(axis=1)
    panel = with_day_ends(panel, scheme, (opens, closes), times)
    return panel[~spent] if spent.any() else panel


def _first_and_last_prices(
    visits: Visits, stretches: Columns, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rows, seen = np.arange(len(cells)), stretches["seen"]
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    times = stretches["last"][rows, last]
    columns = visits.table.column_ending_by(visits.days, last, times)
    in_a_cell = times > visits.table.opens[visits.days, last]
    closes = np.where(in_a_cell, cells[rows, columns * in_a_cell], stretches["open"][rows, last])
    return stretches["open"][rows, first], closes


def _place(blocks: Sequence[Thinned], visits: Visits, cells: np.ndarray, backend: Backend) -> int:
    """Write each interval's last price. Returns the number of repeated timestamps met."""
    stops, tangled, repeated = visits.precedence()
    row_starts = visits.rows * cells.shape[1]

    def place(number: int) -> None:
        block, own = blocks[number], visits.of_block(number)
        launch = place_launch(block.strips, block.prices, row_starts[own], stops[own], cells)
        backend.launch(PLACE_PRICES, launch)

    run_tasks(place, len(blocks), _threads(backend, cells.size))
    if not tangled.any():
        return repeated
    parts = []
    for number, block in enumerate(blocks):
        own = visits.of_block(number)
        if not tangled[own].any():
            continue
        kept = block.unrolled()
        kept = take(kept, tangled[own][kept["visit"]])
        parts.append(kept | {"cell": row_starts[own][kept["visit"]] + kept["column"]})
    return repeated + _place_by_time(concat(parts), cells)


def _place_by_time(kept: Columns, cells: np.ndarray) -> int:
    """The general way, for days whose prices came out of order."""
    kept = take(kept, np.lexsort((kept["time"], kept["cell"])))
    lasts = run_bounds(kept["cell"])[1] - 1
    cells.ravel()[kept["cell"][lasts]] = kept["price"][lasts]
    return len(kept["cell"]) - len(run_bounds(kept["cell"], kept["time"])[0])


def _close_at_midnight(
    visits: Visits, stretches: Columns, cells: np.ndarray, may_join: MayJoin | None
) -> np.ndarray:
    """Where one day closes as the next opens, let a tick at that instant close the first too.

    Returns a mask of the rows that held nothing but that tick.
    """
    table, days = visits.table, visits.days
    close = table.closes[days[:-1], -1]
    rows = np.flatnonzero(
        (visits.codes[1:] == visits.codes[:-1])
        & (stretches["seen"][1:, 0] & stretches["seen"][:-1, -1])
        & (stretches["first"][1:, 0] == close)
        & (stretches["last"][:-1, -1] >= close - max(table.every, _LONGEST_LULL))
    )
    if may_join and len(rows):
        opens, closes = _first_and_last_prices(visits, stretches, cells)
        dates = table.dates[days[rows + 1]]
        rows = rows[
            may_join(visits.names, visits.codes[rows], dates, opens[rows + 1] / closes[rows])
        ]
    spent = np.zeros(len(cells), bool)
    spent[rows + 1] = stretches["last"][rows + 1].max(axis=1) == close[rows]
    columns = table.column_ending_by(days[rows], -1, close[rows])
    cells[rows, columns] = stretches["open"][rows + 1, 0]
    stretches["last"][rows, -1] = close[rows]
    return spent


def _spans(visits: Visits, stretches: Columns) -> Columns:
    """The columns of each stretch that lie between the day's first and last observation."""
    table, seen = visits.table, stretches["seen"]
    days, numbers = visits.days[:, None], np.arange(table.stretches_per_day)
    opens, closes = table.opens[visits.days], table.closes[visits.days]
    starts = np.where(seen, stretches["open_time"], closes[:, -1:]).min(axis=1, keepdims=True)
    stops = stretches["last"].max(axis=1, keepdims=True)
    starts, stops = np.clip(starts, opens, closes), np.clip(stops, opens, closes)
    exists = seen & (starts < stops)
    return {
        "begins": (table.column_ending_by(days, numbers, starts + 1) * exists).astype(np.int32),
        "ends": ((table.column_ending_by(days, numbers, stops) + 1) * exists).astype(np.int32),
        "bases": np.log(np.where(seen, stretches["open"], 1)),
    }


def _difference(cells: np.ndarray, spans: Columns, fresh_only: bool, backend: Backend) -> None:
    step = max(_CELLS_PER_TASK // cells.shape[1], 1)

    def difference(number: int) -> None:
        rows = slice(number * step, (number + 1) * step)
        with np.errstate(divide="ignore"):
            np.log(cells[rows], out=cells[rows])
        backend.launch(GRID_RETURNS, returns_launch(cells[rows], take(spans, rows), fresh_only))

    run_tasks(difference, -(-len(cells) // step), _threads(backend, cells.size))


def _threads(backend: Backend, cells: int) -> int:
    return getattr(backend, "threads", 1) if cells > _CELLS_PER_TASK else 1
