"""The first stage: tasks that read what is new of the input, a panel or prices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from typing import Any
from zlib import crc32

import numpy as np

from gpujump.cluster import Task, task
from gpujump.errors import InputError, NoPricesError
from gpujump.hours.durations import format_duration, parse_duration
from gpujump.methods.compute import warn_if_prices
from gpujump.panel import Notes, Panel
from gpujump.readers import (
    Conventions,
    InputFile,
    Piece,
    Plan,
    Reader,
    ReadOptions,
    already_sampled,
    inspect,
    origins_of,
)
from gpujump.results.input_files import Seen, seen_files
from gpujump.results.kept_prices import KeptPrices
from gpujump.results.price_blocks import Prices
from gpujump.sampling import Scheme
from gpujump.sampling.infer_options import DEFAULT_EVERY
from gpujump.scanning.job import Run
from gpujump.scanning.sizing import runs_of, symbol_ranges

TASK_ROWS = 1 << 20
"""About how many input rows one task reads, once there are enough tasks to keep threads busy."""
_ENOUGH_TASKS, _MANY_TASKS = 16, 256  # the shuffle cuts each task's prices for each partition
_YOUNG_DATES = 25


@dataclass(frozen=True)
class Source:
    """A panel, or the files and tables to read prices from."""

    told: ReadOptions
    panel: Panel | None = None
    origins: Sequence[Any] = ()
    why_empty: NoPricesError | None = None

    @classmethod
    def of(cls, data: Any, read_options: Mapping[str, Any]) -> Source:
        told = ReadOptions.from_dict(read_options)
        panel = already_sampled(data, told)
        try:
            return cls(told, panel, origins_of(data) if panel is None else ())
        except NoPricesError as error:
            return cls(told, why_empty=error)

    @property
    def files(self) -> list[InputFile]:
        return [origin for origin in self.origins if isinstance(origin, InputFile)]

    def options(self, stored_every: str | None) -> dict[str, Any]:
        """Those that decide the numbers. The others describe files, and may change with them."""
        if self.panel is not None:
            return {}
        options = vars(self.told.for_sampling()) | {"tz": self.told.tz, "price": self.told.price}
        options["sampling"] = options["sampling"] or "calendar"
        if stored_every == (options["every"] or format_duration(DEFAULT_EVERY)):
            del options["every"]  # the same grid, whether it was told or chosen
        return options

    def as_seen(self, file: InputFile) -> Seen:
        limits = self.told.start, self.told.end, self.told.symbols
        return Seen(
            file.size, file.mtime, f"{crc32(repr(limits).encode()):x}" if any(limits) else ""
        )


@dataclass(frozen=True)
class Reading:
    """What is read in this run.

    Attributes
    ----------
    tasks
        Each gives a list of (the path of a file or "", its prices).
    paths
        For each task, the files that it reads.
    grid
        The ``every`` and ``tz`` of the input, if any of it is read.
    afresh
        Whether the guesses of earlier runs were dropped, so that all is read again.
    """

    source: Source
    conventions: Conventions | None
    tasks: Sequence[Task] = ()
    paths: Sequence[set[str]] = ()
    plan: Plan | None = None
    grid: dict[str, Any] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    afresh: bool = False

    @property
    def scheme(self) -> Scheme | None:
        return self.conventions.scheme if self.conventions else None


def read(source: Source, run: Run) -> Reading:
    stored = run.previous.run["reading"] if run.previous else None
    conventions = Conventions.from_dict(stored) if stored else None
    if source.panel is not None:
        return _of_panel(source, source.panel, conventions, run)

    seen = seen_files(run.previous._stored) if run.previous else {}
    unchanged = {f.path for f in source.files if f.mtime and seen.get(f.path) == source.as_seen(f)}
    new = [o for o in source.origins if not (isinstance(o, InputFile) and o.path in unchanged)]
    counts = {"files": len(source.files) - len(unchanged), "seen_files": len(unchanged)}
    nothing = Reading(source, conventions, notes=Notes(counts=counts))
    if source.origins and not new:
        return nothing
    if (plan := _guessed_otherwise(source, conventions, unchanged, run)) is not None:
        counted = replace(nothing, notes=Notes(counts={"files": len(source.files)}), afresh=True)
        return _of_plan(counted, plan, run)
    try:
        if source.why_empty:
            raise source.why_empty
        return of_origins(nothing, new, run, list(seen))
    except NoPricesError as error:
        if run.previous is None:
            raise
        return replace(nothing, notes=Notes(warnings=(f"nothing was appended: {error}",)))


def of_origins(reading: Reading, origins: Sequence[Any], run: Run, earlier: list[str]) -> Reading:
    """`reading`, with the tasks that read these files or tables."""
    with run.runner.computing_there():
        plan = inspect(
            origins,
            reading.source.told,
            conventions=reading.conventions,
            earlier=earlier if run.appending else None,
            piece_rows=TASK_ROWS,
        )
    return _of_plan(reading, plan, run)


def _guessed_otherwise(
    source: Source, stored: Conventions | None, unchanged: set[str], run: Run
) -> Plan | None:
    """The plan of a fresh scan, if that guesses otherwise than a young result, and loses no day."""
    if not (run.revising and run.previous and run.previous._stored and stored and stored.scheme):
        return None
    if len(run.previous._overview.dates) > (_YOUNG_DATES if stored.scheme.hours_inferred else 1):
        return None
    blocks = KeptPrices.of(run.previous._stored).blocks
    firsts = {block.origin: block.first for block in sorted(blocks, key=lambda b: b.first)[::-1]}
    is_whole = firsts.keys() <= {file.path for file in source.files} and not source.told.limits
    if not is_whole or "frozen" in run.previous.run["checkpoints"]:
        return None
    try:
        plan = inspect(source.origins, source.told, earlier=[], piece_rows=TASK_ROWS)
        if plan.conventions.to_dict() == stored.to_dict():
            return None
        for path in firsts.keys() - unchanged:
            prices = plan.reader.gather([piece for piece in plan.pieces if piece.path == path])
            if not (prices.days()["date"] <= np.datetime64(firsts[path])).any():
                return None
    except InputError:
        return None  # reading the new files names what is wrong with them
    return plan


def _of_plan(reading: Reading, plan: Plan, run: Run) -> Reading:
    rows = [piece.rows for piece in plan.pieces]
    size = min(max(sum(rows) // _ENOUGH_TASKS, TASK_ROWS // _ENOUGH_TASKS), TASK_ROWS)
    runs = runs_of(plan.pieces, rows, max(size, sum(rows) // _MANY_TASKS))
    gather = partial(_read_pieces, plan.reader, run.keeps_prices, run.job.backend)
    tasks = [
        task(
            gather,
            tuple(pieces),
            [piece.delayed for piece in pieces],
            here=any(piece.in_memory for piece in pieces),  # else each piece takes the table along
        )
        for pieces in runs
    ]
    paths = [{piece.path for piece in pieces} for pieces in runs]
    grid = _grid(plan.scheme.step, plan.scheme.tz)
    return replace(
        reading, conventions=plan.conventions, tasks=tasks, paths=paths, plan=plan, grid=grid
    )


def _read_pieces(
    reader: Reader, by_file: bool, backend: str, pieces: Sequence[Piece], frames: list[Any]
) -> list[tuple[str, Prices]]:
    fed = [p if f is None else p.with_frame(f) for p, f in zip(pieces, frames, strict=True)]
    if not by_file:
        return [("", reader.gather(fed, backend))]
    files = {piece.path for piece in fed if isinstance(piece.origin, InputFile)}
    return [(path * (path in files), found) for path, found in reader.gather_by_file(fed, backend)]


def _of_panel(source: Source, panel: Panel, conventions: Conventions | None, run: Run) -> Reading:
    if not panel.returns.size:
        raise InputError(f"the panel holds no returns: its shape is {panel.shape}")
    warn_if_prices(panel.returns)
    plain = {item.name: getattr(panel, item.name) for item in fields(Panel)}  # of a subclass
    whole = replace(Panel(**plain), notes=Notes()).sorted()
    sizes = np.bincount(whole.codes, minlength=len(whole.names)) * whole.shape[1]
    ranges = symbol_ranges(dict(zip(whole.names, sizes.tolist(), strict=True)), run.partition_size)
    ends = np.searchsorted(whole.codes, np.cumsum([0, *map(len, ranges)]))
    tasks = [task(_read_panel, whole[first:last], spills=False) for first, last in pairwise(ends)]
    grid = _grid(panel.every, panel.tz)
    return Reading(source, conventions, tasks, grid=grid, notes=panel.notes)


def _read_panel(panel: Panel) -> list[tuple[str, Prices]]:
    return [("", panel)]


def _grid(every: timedelta | None, tz: str) -> dict[str, Any]:
    return {"every": None if every is None else format_duration(parse_duration(every)), "tz": tz}
