"""The work of a study: simulate some paths of a cell, run the methods, and tally."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, ReturnTest
from gpujump.methods.evaluation import evaluate
from gpujump.simulation.batch import Batch, simulate_batch
from gpujump.simulation.studies import return_tallies, tally, universe_tallies
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.daily_tallies import DailyTallies
from gpujump.simulation.studies.tally import Tally

_HOST_BLOCK_VALUES = 1 << 22
_HOST_BLOCK_DAYS = 4000


@dataclass(frozen=True)
class Task:
    cell: Cell
    paths: range
    backend: str


def split(cell: Cell, backend: Backend, backend_name: str) -> list[Task]:
    """Runs of whole parity samples, each enough to fill a block of the backend."""
    samples = max(1, _paths_per_block(cell, backend) // cell.paths_per_sample)
    runs = _runs(range(cell.paths), samples * cell.paths_per_sample)
    return [Task(cell, paths, backend_name) for paths in runs]


def run_task(task: Task) -> Tally:
    """Tallies named FREQUENCY/KIND."""
    cell, backend, daily = task.cell, get_backend(task.backend), DailyTallies(task.cell)
    totals: list[Tally] = [{} for _ in cell.schedule.every]
    tables: list[list[Array]] = [[] for _ in cell.schedule.every]
    with np.errstate(all="ignore"):
        for paths in _runs(task.paths, _paths_per_block(cell, backend)):
            batch = simulate_batch(
                cell.design,
                cell.schedule,
                assets=paths,
                days=cell.burn_in + cell.path_days,
                seed=cell.seed,
                backend=backend,
                universe=cell.assets,
            )
            for frequency, blocks in enumerate(tables):
                columns, found = _tested(cell, batch, frequency)
                blocks.append(daily.table(batch, columns))
                totals[frequency] = tally.add(totals[frequency], found)
            del batch  # or two blocks would be held at once
        for total, blocks in zip(totals, tables, strict=True):
            if cell.methods:
                table = blocks[0] if len(blocks) == 1 else backend.xp.concatenate(blocks, axis=1)
                total |= daily.of(table, cell.days_in(task.paths), backend)
    return {f"{k}/{name}": sums for k, total in enumerate(totals) for name, sums in total.items()}


def _tested(cell: Cell, batch: Batch, frequency: int) -> tuple[dict[str, Array], Tally]:
    """The methods' columns, left on the backend's side, and the tallies that the host makes."""
    rows, backend = Rows(batch.returns[frequency], batch.starts, batch.ids), batch.backend
    methods = {str(k): method for k, method in enumerate(cell.methods)}
    alphas = cell.alphas if return_tallies.KINDS & set(cell.tallies) else ()
    columns: dict[str, Array] = {}
    found: Tally = {}
    if methods:
        first = evaluate(rows, methods, backend, alphas[0] if alphas else None)
        columns = first.columns
    if alphas:
        tests = {str(k): cell.methods[k] for k in cell.return_tests}
        levels = [first, *(evaluate(rows, tests, backend, alpha) for alpha in alphas[1:])]
        detections = [[_on_host(one.detections[k], backend) for k in tests] for one in levels]
        found |= return_tallies.return_tallies(cell, batch, frequency, detections)
    if universe_tallies.KINDS & set(cell.tallies):
        found |= universe_tallies.universe_tallies(cell, batch, frequency)
    return columns, found


def _on_host(detection: Detection, backend: Backend) -> Detection:
    arrays = {name: values for name, values in vars(detection).items() if values is not None}
    return Detection(**dict(zip(arrays, backend.fetch(*arrays.values()), strict=True)))


def _paths_per_block(cell: Cell, backend: Backend) -> int:
    """Always whole markets."""
    days = cell.burn_in + cell.path_days
    one_path = Rows.of_one_asset(np.empty((days, 0)))
    pools = any(isinstance(m, ReturnTest) and m._needs_pool(one_path) for m in cell.methods)
    if pools or "gaps" in cell.tallies:
        return cell.paths_per_sample  # a test learns from the block, so no backend may resize it
    per_day = sum(cell.schedule.widths) + 8 * len(cell.methods)
    if backend.xp is np:
        paths = min(_HOST_BLOCK_VALUES // per_day, _HOST_BLOCK_DAYS) // days
    else:
        paths = backend.block_values() // (per_day * days)
    return max(paths // cell.assets, 1) * cell.assets


def _runs(paths: range, length: int) -> list[range]:
    return [paths[first : first + length] for first in range(0, len(paths), length)]
