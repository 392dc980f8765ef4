"""Runs the cells of a grid, here or on a cluster, and stores each as it finishes."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpujump.cluster import Runner, active_client, open_runner
from gpujump.engine.backend import Backend
from gpujump.engine.choice import BACKENDS, get_backend
from gpujump.simulation.studies import figures, tally
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.grid import Grid, GridSource, load_grid
from gpujump.simulation.studies.result import StudyResult
from gpujump.simulation.studies.store import CellStore
from gpujump.simulation.studies.tally import Tally
from gpujump.simulation.studies.task import Task, run_task, split

if TYPE_CHECKING:
    import pandas as pd


def study(
    grid: GridSource = None,
    *,
    out: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> StudyResult:
    """Size, power, bias and agreement of methods over a grid of simulations.

    Every combination of `models`, `jumps` and `frictions` is a cell. Its paths are simulated
    once, sampled at each of `every` and given to each of `methods`. The whole grid is checked
    before any work starts, and memory does not grow with `days`.

    Parameters
    ----------
    grid : path or mapping, optional
        A TOML file, or its keys as a mapping.
    out : path, optional
        A folder for ``table.csv``, ``pairs.csv`` and the finished cells. A study that finds
        its cells there does not run them again.
    backend : {"auto", "cuda", "cpu", "numpy"}
    workers, scheduler : optional
        Start a local Dask cluster of this many processes, or join the one at this address. With
        neither, cells run on the active Dask client, or else on threads.
    progress : bool, optional
        By default there is a progress bar in a terminal and in a notebook.
    **keys
        Keys of the grid, which replace those in `grid`: `models`, `jumps`, `frictions`, `every`,
        `methods`, `alpha`, `measures`, `days`, `path_days`, `burn_in`, `seed`, `step`, `day`,
        `parts`, `top`, `assets` and `covariances`.

        A model may be a Panel, of whose full days jump-free copies are drawn as by `calibrate`. Or
        it may be a function ``(rng, days, n)`` that draws one path from a NumPy generator: log
        returns of shape ``(days, n)``, or a tuple of those and their true variances. Without the
        variances, a day's realized variance before any jump stands for its truth.

    Examples
    --------
    >>> result = study(models="ll1f", jumps=["none", "poisson"], methods=["bns", "bv"], days=200)
    >>> list(result.summary("power").index)
    ['bns']
    """
    checked = load_grid(grid, keys)
    with open_study_runner(out, backend, workers, scheduler, progress) as runner:
        rows, resumed = runner.run(checked, "study")
    paired = rows["versus"].notna()
    table = rows[~paired].drop(columns="versus").reset_index(drop=True)
    pairs = rows[paired].drop(columns="part").reset_index(drop=True)
    if runner.store:
        runner.store.write_tables({"table": table, "pairs": pairs})
    return StudyResult(table, pairs, checked.days, checked.seed, resumed)


@dataclass(frozen=True)
class StudyRunner:
    """Where grids are run and stored."""

    cluster: Runner
    store: CellStore | None
    backend: str
    local: Backend
    """What sizes the tasks: `backend`, unless only a cluster's workers have that."""
    progress: bool

    def run(self, grid: Grid, label: str) -> tuple[pd.DataFrame, int]:
        """The grid's tidy rows, and the number of cells that were already stored."""
        nulls = [figures.null_of(cell, grid.measures) for cell in grid.cells.values()]
        cells = dict.fromkeys([*grid.cells.values(), *filter(None, nulls)])
        stored = {cell: self.store and self.store.load(cell.description) for cell in cells}
        tallies: dict[Cell, Tally] = {cell: found or {} for cell, found in stored.items()}
        missing = [cell for cell in cells if not stored[cell]]
        tasks = [task for cell in missing for task in split(cell, self.local, self.backend)]
        if tasks:
            self._tally(tasks, tallies, label)
        return figures.tidy(grid, tallies), len(cells) - len(missing)

    def _tally(self, tasks: list[Task], tallies: dict[Cell, Tally], label: str) -> None:
        from tqdm import tqdm

        days = sum(task.cell.days_in(task.paths) for task in tasks)
        waiting = iter(tasks)

        def collect(part: Tally) -> None:
            task = next(waiting)
            cell = task.cell
            tallies[cell] = tally.add(tallies[cell], part)
            if self.store and task.paths.stop == cell.paths:
                self.store.save(cell.description, tallies[cell])
            bar.update(cell.days_in(task.paths))

        shown = {"unit": "day", "unit_scale": True, "leave": False, "disable": not self.progress}
        with tqdm(desc=label, total=days, **shown) as bar:
            if self.cluster.remote or self.local.name != "cuda":
                self.cluster.each(run_task, tasks, collect)
            else:  # each task fills the GPU
                for task in tasks:
                    collect(run_task(task))


@contextmanager
def open_study_runner(
    out: str | os.PathLike[str] | None,
    backend: str,
    workers: int | None,
    scheduler: str | None,
    progress: bool | None,
) -> Iterator[StudyRunner]:
    elsewhere = scheduler is not None or (workers is None and active_client() is not None)
    local = get_backend("auto" if elsewhere and backend in BACKENDS else backend)
    gpus = local.xp.cuda.runtime.getDeviceCount() if local.name == "cuda" and workers else 0
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    store = None if out is None else CellStore(out)
    with open_runner(workers=workers, scheduler=scheduler, gpus=gpus, progress=False) as cluster:
        yield StudyRunner(cluster, store, backend, local, progress)
