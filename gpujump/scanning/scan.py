"""`gpujump.scan`: checks the request, locks the folder, finds the workers and runs the graph."""

from __future__ import annotations

import datetime
import os
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Never

from gpujump.cluster import active_client, open_runner
from gpujump.engine.choice import get_backend
from gpujump.engine.device_arrays import on_device_of
from gpujump.errors import GpujumpWarning, InputError, brief, unknown
from gpujump.hours.durations import Duration
from gpujump.methods.registry import Methods
from gpujump.readers import ReadOptions
from gpujump.readers.reading import Column, Date
from gpujump.results import ScanResult
from gpujump.results.folder import Draft, drafting
from gpujump.results.location import Location
from gpujump.results.migration import migrated
from gpujump.results.publishing import Report
from gpujump.results.result import opened
from gpujump.scanning.append_rules import continued, refuse_changes
from gpujump.scanning.context import Context
from gpujump.scanning.graph import scan_graph
from gpujump.scanning.job import Job, Run
from gpujump.scanning.read import Source

FORMATS = ("parquet", "csv")

Where = str | os.PathLike[str]


def scan(
    data: Any,
    methods: Methods | None = None,
    *,
    alpha: float = 0.01,
    causal: bool = False,
    market: str | None = None,
    cojumps: str | None = None,
    events: Any = None,
    adjustments: Any = None,
    backend: str = "auto",
    out: Where | None = None,
    format: str = "parquet",
    append: bool = False,
    revise: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    scratch: Where | None = None,
    partition_size: int | None = None,
    start: Date | None = None,
    end: Date | None = None,
    symbols: str | Iterable[str] | None = None,
    every: Duration | None = None,
    calendar: str | None = None,
    session: str | None = None,
    tz: str | datetime.tzinfo | None = None,
    bar_time: str | None = None,
    time: Column | None = None,
    price: Column | None = None,
    symbol: Column | None = None,
    size: Column | None = None,
    wide: bool = False,
    day_first: bool = False,
    month_first: bool = False,
    year_first: bool = False,
    date: Date | None = None,
    time_unit: str | None = None,
    repeated_hour: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    repair: str | None = None,
    clean: str | None = None,
    exchange: str | None = None,
    sampling: str | None = None,
    ticks: int | None = None,
    intervals: int | None = None,
    skip_bad_files: bool = False,
    **misspelt: Never,
) -> ScanResult:
    """Measure and test every asset-day of a universe, and list its jumps, gaps and cojumps.

    The keywords from `start` on are those of `gpujump.read`.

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
    market
        The symbol of the market. Without it, a large enough universe supplies its own.
    cojumps
        "market" (the default) allows for correlated prices. "independent" does not, and is the
        test of result format 1.
    events
        A file or table of ``time``, ``label`` and maybe ``symbol``, to name jumps and gaps by.
    adjustments
        A file or table of ``symbol``, ``date`` and ``factor``, which multiplies the close before
        that date: 0.5 for a 2-for-1 split, and 1 - dividend / close for a dividend.
    backend
        "cuda", "cpu", "numpy", or "auto" for the fastest that works.
    out, format
        A folder to write the result to, whole or not at all, as "parquet" or "csv". Without
        `out`, the tables stay in memory.
    append
        Add the input to the result in `out`, which must have the same options.
    revise
        Whether a causal append changes stored rows when their prices have changed.
    workers, scheduler
        Start a local Dask cluster of so many processes, or use the one at an address. With
        neither, an active ``distributed.Client`` is used, or else threads.
    scratch
        A local folder to spill to. By default it is inside `out`, or the system's. The workers of
        an existing cluster use their own.
    partition_size
        About how many prices a partition holds after sampling. It changes memory, not results.

    Examples
    --------
    >>> result = scan("bars/*.parquet", every="5min", calendar="XNYS")  # doctest: +SKIP
    >>> result.daily[result.daily.jump]  # doctest: +SKIP
    """
    given = dict(locals())
    for name in sorted(misspelt):
        raise unknown("option", name, [known for known in given if known != "misspelt"])
    job = Job.checked(methods, alpha, causal, backend, market, cojumps)
    output = Output(out, format, append, revise)
    resources = Resources(workers, scheduler, scratch, partition_size)
    source = Source.of(data, {name: given[name] for name in ReadOptions().to_dict()})
    result = run_scan(source, job, Context.read(events, adjustments), output, resources)
    skipped = [f"skipped {path}: {why}" for path, why in result.notes.skipped_files.items()]
    for text in (*skipped, *result.notes.warnings):
        warnings.warn(text, GpujumpWarning, stacklevel=2)
    # An append's parts can be left in the folder, unless the next one may revise them.
    if result.run["appended"] and not (causal and result._stored and result._stored.root.local):
        return result
    return result._held_if_small()


@dataclass(frozen=True)
class Output:
    """Where the result goes. `report` makes report.html, which is published with the rest."""

    out: Where | None = None
    format: str = "parquet"
    append: bool = False
    revise: bool = True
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
            raise InputError(
                f"--partition-size must be at least 1, not {brief(self.partition_size)}"
            )


def run_scan(
    source: Source, job: Job, context: Context, output: Output, resources: Resources
) -> ScanResult:
    """The scan behind both the function and the command. Its warnings are in the result's notes."""
    gpus = _count_gpus(job.backend, resources)
    with ExitStack() as stack:
        stack.enter_context(on_device_of(None if source.panel is None else source.panel.returns))
        draft = previous = None
        if output.out is not None:
            draft = stack.enter_context(drafting(Location.parse(output.out)))
        if draft and draft.previous and output.append:
            previous = migrated(opened(draft.previous))
            job, context = continued(job, previous), context.over(Context.stored_in(draft.previous))
        options = job.options() | {"format": output.format}
        options |= source.options(previous.run["every"] if previous else None)
        if previous:
            refuse_changes(options, previous)
            options |= previous.run["options"]

        spill = _spill_folder(resources.scratch, draft)
        runner = stack.enter_context(
            open_runner(
                workers=resources.workers, scheduler=resources.scheduler, gpus=gpus, scratch=spill
            )
        )
        run = Run(
            job,
            options,
            runner,
            context,
            draft,
            previous,
            appending=output.append,
            revising=job.causal and output.revise,
            partition_size=resources.partition_size,
            report=output.report,
        )
        return scan_graph(source, run)


def _count_gpus(name: str, resources: Resources) -> int:
    """How many GPUs a new cluster gets. A backend that cannot run here fails now, and not later."""
    if resources.workers is None and (resources.scheduler or active_client()):
        return 0  # it has to run on the workers, not here
    backend = get_backend(name)
    return backend.xp.cuda.runtime.getDeviceCount() if backend.name == "cuda" else 0


def _spill_folder(told: Where | None, draft: Draft | None) -> str | None:
    """Beside the result rather than in the system's folder, which is often memory."""
    folder = Location.parse(told) if told is not None else draft and draft.scratch
    return folder.path if folder and folder.local else None
