"""The way of the data through a scan. Each stage is a function in the file of its name."""

from __future__ import annotations

from gpujump.results import ScanResult
from gpujump.scanning.across_assets import across_assets
from gpujump.scanning.by_symbol import by_symbol
from gpujump.scanning.commit import commit
from gpujump.scanning.job import Run
from gpujump.scanning.measure import measure
from gpujump.scanning.read import Source, read
from gpujump.scanning.resume import resume
from gpujump.scanning.sample import sample
from gpujump.scanning.share import share
from gpujump.scanning.write import write


def scan_graph(source: Source, run: Run) -> ScanResult:
    """From the input to the result, as one graph of tasks that is built in two steps.

    Reading runs first, since nothing else can tell which symbols there are, and what has changed.
    Its prices stay where they were read. The other stages only add tasks, which `write` runs.
    """
    reading = read(source, run)  # a task per run of files: the last price of each interval
    prices, start = resume(reading, run)  # in an append: from the earliest date that changed
    partitions = by_symbol(prices, start, run)  # the one shuffle
    panels = sample(partitions, reading, start, run)  # repairs, cleaning and the grid
    shared = share(
        partitions, panels, start, run
    )  # small, a row per date: periodicity and the market
    measured = measure(partitions, panels, shared, start, run)  # the kernels, on whole assets
    ranked = across_assets(panels, measured, shared, start, run)  # q-values and cojumps
    written = write(panels, measured, ranked, shared, start, run)  # Parquet parts
    return commit(written, reading, prices, start, run)  # all of it at once, or nothing
