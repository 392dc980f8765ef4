"""What a scan can start from: a panel, or prices in files or tables."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from typing import Any, TypeAlias

import pyarrow as pa

from gpujump.engine.cluster import Runner
from gpujump.errors import InputError, NoPricesError
from gpujump.hours.durations import format_duration, parse_duration
from gpujump.methods.compute import warn_if_prices
from gpujump.panel import Notes, Panel
from gpujump.readers import (
    Conventions,
    InputFile,
    Plan,
    ReadOptions,
    already_sampled,
    inspect,
    origins_of,
)
from gpujump.sampling import sample
from gpujump.sampling.infer_options import DEFAULT_EVERY
from gpujump.scanning.digest import arrow_bytes, read_arrow
from gpujump.scanning.job import Job
from gpujump.scanning.partitions import Partitioned, Partitioner, runs_of
from gpujump.scanning.result import ScanResult
from gpujump.scanning.unfinished import UnfinishedDay, was_held_back

TASK_ROWS = 1 << 20
"""About how many input rows one task reads, once there are enough tasks to keep threads busy."""
_ENOUGH_TASKS = 16
_INPUTS = "details/inputs.arrow"


@dataclass(frozen=True)
class Read:
    """The partitions, and what the result records of where they came from."""

    data: Partitioned
    grid: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] | None = None
    inputs: Sequence[InputFile] = ()

    def files(self, previous: ScanResult | None) -> dict[str, bytes]:
        """The list of all files that have been read, for the next append."""
        known = {file.path: file for file in (*_inputs_of(previous), *self.inputs)}
        schema = pa.schema({"path": pa.binary(), "size": pa.int64(), "mtime": pa.int64()})
        rows = [vars(file) | {"path": os.fsencode(path)} for path, file in known.items()]
        return {_INPUTS: arrow_bytes(pa.Table.from_pylist(rows, schema))}


@dataclass(frozen=True)
class PanelSource:
    panel: Panel

    def options(self, previous: ScanResult | None) -> dict[str, Any]:
        return {}

    def partition(self, cutter: Partitioner, job: Job, previous: ScanResult | None) -> Read:
        if not self.panel.returns.size:
            raise InputError(f"the panel holds no returns: its shape is {self.panel.shape}")
        warn_if_prices(self.panel.returns)
        reading = previous.run["reading"] if previous else None
        return Read(cutter.of_panel(self.panel), _grid(self.panel.every, self.panel.tz), reading)


@dataclass(frozen=True)
class PriceSource:
    origins: Sequence[Any]
    told: ReadOptions

    def options(self, previous: ScanResult | None) -> dict[str, Any]:
        """Those that decide the numbers. The others describe files, and may change with them."""
        options = vars(self.told.for_sampling()) | {"tz": self.told.tz, "price": self.told.price}
        options["sampling"] = options["sampling"] or "calendar"
        if previous and previous.run["every"] == (
            options["every"] or format_duration(DEFAULT_EVERY)
        ):
            del options["every"]  # the same grid, whether it was told or chosen
        return options

    def partition(self, cutter: Partitioner, job: Job, previous: ScanResult | None) -> Read:
        try:
            return self._partition_new(cutter, job, previous)
        except NoPricesError as error:
            if previous is None:
                raise
            return Read(Partitioned(notes=Notes(warnings=(f"nothing was appended: {error}",))))

    def _partition_new(self, cutter: Partitioner, job: Job, previous: ScanResult | None) -> Read:
        known = _inputs_of(previous)
        seen = {file for file in known if file.mtime}
        origins = [one for one in self.origins if not (isinstance(one, InputFile) and one in seen)]
        files = [origin for origin in origins if isinstance(origin, InputFile)]
        counts = {"files": len(files), "seen_files": len(self.origins) - len(origins)}
        if not origins:
            return Read(Partitioned(notes=Notes(counts=counts)))

        stored = previous.run["reading"] if previous else None
        plan = inspect(
            origins,
            self.told,
            conventions=Conventions.from_dict(stored) if stored else None,
            earlier=[file.path for file in known] if cutter.appending else None,
            piece_rows=TASK_ROWS,
        )
        data, unfinished = _sampled(plan, cutter, job, in_files=bool(files))
        data.notes = plan.review(data.notes) + Notes(counts=counts)
        if not (previous or data.partitions):
            raise InputError(f"there is nothing to store yet: {'; '.join(data.notes.warnings)}")
        bad = {piece.path for piece in plan.pieces if piece.label in data.notes.skipped_files}
        # A file with no time of change is read again.
        files = [replace(file, mtime=0) if file.path in unfinished else file for file in files]
        return Read(
            data,
            _grid(plan.scheme.step, plan.scheme.tz),
            plan.conventions.to_dict(),
            [file for file in files if file.path not in bad],
        )


def _sampled(
    plan: Plan, cutter: Partitioner, job: Job, in_files: bool
) -> tuple[Partitioned, set[str]]:
    """The partitions, and the paths that have prices of a day that an append held back."""
    rows = [piece.rows for piece in plan.pieces]
    size = min(max(sum(rows) // _ENOUGH_TASKS, TASK_ROWS // _ENOUGH_TASKS), TASK_ROWS)
    tasks = runs_of(plan.pieces, rows, size)
    # A table in this process would travel whole with each of its pieces.
    reader = cutter.runner if in_files else Runner(progress=cutter.runner.progress)
    gathered, sizes = cutter.gather(tasks, partial(plan.reader.gather, backend=job.backend), reader)
    sampler = partial(sample, scheme=plan.scheme, causal=job.causal, backend=job.backend)

    ends = {number: one.last for number, one in enumerate(gathered) if one.last is not None}
    day = None
    if cutter.appending and ends:
        zones = plan.scheme.tz, plan.conventions.tz
        day = UnfinishedDay.find(plan.scheme, max(ends.values()), zones)
    data = cutter.of_gathered(gathered, sizes, partial(day.left_out, sampler) if day else sampler)
    if day is None or not was_held_back(data.notes):
        return data, set()
    return data, {piece.path for k, end in ends.items() if end >= day.open for piece in tasks[k]}


Source: TypeAlias = PanelSource | PriceSource


def source_of(data: Any, read_options: Mapping[str, Any]) -> Source:
    told = ReadOptions.from_dict(read_options)
    panel = already_sampled(data, told)
    return PriceSource(origins_of(data), told) if panel is None else PanelSource(panel)


def _grid(every: timedelta | None, tz: str) -> dict[str, Any]:
    return {"every": None if every is None else format_duration(parse_duration(every)), "tz": tz}


def _inputs_of(result: ScanResult | None) -> list[InputFile]:
    if result is None or result._stored is None:
        return []
    columns = read_arrow(result._stored.open(_INPUTS)).to_pydict().values()
    return [InputFile(os.fsdecode(path), *rest) for path, *rest in zip(*columns, strict=True)]
