"""`gpujump.scan`: checks the request, locks the folder, runs the pipeline and publishes."""

from __future__ import annotations

import inspect
import os
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from gpujump.engine.choice import get_backend
from gpujump.engine.cluster import active_client, open_runner
from gpujump.errors import GpujumpWarning, InputError, unknown
from gpujump.methods.registry import Methods
from gpujump.panel import Notes
from gpujump.readers import ReadOptions
from gpujump.scanning.appending import (
    append_notes,
    in_stored_order,
    past_of,
    refuse_changes,
    to_append_to,
)
from gpujump.scanning.folder import Draft, drafting
from gpujump.scanning.job import Job
from gpujump.scanning.location import Location
from gpujump.scanning.partitions import Partitioner
from gpujump.scanning.parts import Sink
from gpujump.scanning.pipeline import Pipeline
from gpujump.scanning.result import ScanResult
from gpujump.scanning.saving import Report, assemble, publish
from gpujump.scanning.scratch import Scratch
from gpujump.scanning.sources import Source, source_of

FORMATS = ("parquet", "csv")
MEMORY_BYTES = 64 << 20
"""What the stages may keep in memory for each other before they use scratch files."""

Where = str | os.PathLike[str]


def scan(
    data: Any,
    methods: Methods | None = None,
    *,
    alpha: float = 0.01,
    causal: bool = False,
    backend: str = "auto",
    out: Where | None = None,
    format: str = "parquet",
    append: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    scratch: Where | None = None,
    partition_size: int | None = None,
    **read_options: Any,
) -> ScanResult:
    """Measure and test every asset-day of a universe, and list its jumps and cojumps.

    Parameters
    ----------
    data
        A `Panel`, or anything that `gpujump.read` takes: paths, globs, URLs or a table.
    methods
        The columns to compute, as in `gpujump.compute`; by default the core measures and tests.
        ``rv`` and ``robust``, which decides the ``jump`` column, are always among them.
    alpha
        The share of jump-free asset-days that may be flagged, and of dates with a false cojump.
    causal
        Whether a day's results use only that day and earlier ones.
    backend
        "cuda", "cpu", "numpy", or "auto" for the fastest that works.
    out, format
        A folder to write the result to, whole or not at all, as "parquet" or "csv". Without
        `out`, the tables stay in memory.
    append
        Add the new days to the result in `out`, which must have the same options.
    workers, scheduler
        Start a local Dask cluster of so many processes, or use the one at an address. With
        neither, an active ``distributed.Client`` is used, or else threads.
    scratch
        A folder for temporary files, which all workers can reach. By default it is inside `out`,
        or the system's.
    partition_size
        About how many prices a partition holds after sampling. It changes memory, not results.
    **read_options
        Those of `gpujump.read`, such as ``every`` and ``calendar``.

    Examples
    --------
    >>> result = scan("bars/*.parquet", every="5min", calendar="XNYS")  # doctest: +SKIP
    >>> result.daily[result.daily.jump]  # doctest: +SKIP
    """
    known = [*inspect.signature(scan).parameters, *ReadOptions().to_dict()]
    for name in sorted(set(read_options) - set(known)):
        raise unknown("option", name, known)
    job = Job.checked(methods, alpha, causal, backend)
    output = Output(out, format, append)
    resources = Resources(workers, scheduler, scratch, partition_size)
    result = run_scan(source_of(data, read_options), job, output, resources)
    skipped = [f"skipped {path}: {why}" for path, why in result.notes.skipped_files.items()]
    for text in (*skipped, *result.notes.warnings):
        warnings.warn(text, GpujumpWarning, stacklevel=2)
    return result if result.run["appended"] else result._held_if_small()


@dataclass(frozen=True)
class Output:
    """Where the result goes. `report` makes report.html, which is published with the rest."""

    out: Where | None = None
    format: str = "parquet"
    append: bool = False
    report: Report | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise unknown("format", self.format, FORMATS)
        if self.append and self.out is None:
            raise InputError("--append adds to a result folder: name it with --out")


@dataclass(frozen=True)
class Resources:
    """What the scan runs on. None of it changes the result."""

    workers: int | None = None
    scheduler: str | None = None
    scratch: Where | None = None
    partition_size: int | None = None

    def __post_init__(self) -> None:
        if self.partition_size is not None and not self.partition_size >= 1:
            raise InputError(f"--partition-size must be at least 1, not {self.partition_size}")


def run_scan(source: Source, job: Job, output: Output, resources: Resources) -> ScanResult:
    """The scan behind both the function and the command. Its warnings are in the result's notes."""
    gpus = _count_gpus(job.backend, resources)
    with ExitStack() as stack:
        draft = None
        if output.out is not None:
            draft = stack.enter_context(drafting(Location.parse(output.out)))
        previous = to_append_to(draft) if draft and output.append else None
        options = job.options() | {"format": output.format} | source.options(previous)
        if previous:
            refuse_changes(options, previous)
            job, options = in_stored_order(job, previous), options | previous.run["options"]

        folder = stack.enter_context(_scratch_folder(resources.scratch, draft))
        runner = stack.enter_context(
            open_runner(workers=resources.workers, scheduler=resources.scheduler, gpus=gpus)
        )
        scratch = Scratch(folder, 0 if runner.remote else MEMORY_BYTES)
        cutter = Partitioner(
            runner, scratch, past_of(previous), job.causal, resources.partition_size, output.append
        )
        read = source.partition(cutter, job, previous)
        notes = read.data.notes
        if previous:
            notes = append_notes(read.data, previous)
            if not read.data.partitions:
                return replace(previous, run=previous.run | notes.to_dict() | {"appended": True})
            refuse_changes(read.grid, previous, among=previous.run)

        runs = previous.run["runs"] if previous else 0
        sink = Sink(draft.staging if draft else None, runs, output.format == "csv")
        outcome = Pipeline(job, runner, scratch, sink, previous).run(read.data)
        notes += _slow_path(job, outcome.backends)
        settings = {"options": options, **read.grid, "reading": read.reading}
        result = assemble(outcome, previous, settings, notes)
        if draft is None:
            return result
        return publish(result, draft, read.files(previous), output.report)


def _count_gpus(name: str, resources: Resources) -> int:
    """How many GPUs a new cluster gets. A backend that cannot run here fails now, and not later."""
    if resources.workers is None and (resources.scheduler or active_client()):
        return 0  # it has to run on the workers, not here
    backend = get_backend(name)
    return backend.xp.cuda.runtime.getDeviceCount() if backend.name == "cuda" else 0


@contextmanager
def _scratch_folder(told: Where | None, draft: Draft | None) -> Iterator[Location]:
    """A folder that is made when first written to, and is gone at the end."""
    if told is None and draft is not None:
        yield draft.scratch
        return
    parent = Location.parse(tempfile.gettempdir() if told is None else told)
    folder = parent / f"gpujump-scratch-{uuid.uuid4().hex}"
    try:
        yield folder
    finally:
        folder.remove_tree()


def _slow_path(job: Job, backends: dict[str, str]) -> Notes:
    if job.backend != "auto" or "numpy" not in backends:
        return Notes()
    text = (
        "this scan ran on the slow NumPy path, because the compiled kernels are not available; "
        "`gpujump doctor` says why, and reinstalling with a C++ compiler builds them"
    )
    return Notes(warnings=(text,))
