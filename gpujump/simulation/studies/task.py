"""The work of a study: simulate some paths of a cell, run the methods, and tally."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, ReturnTest, column_name
from gpujump.methods.evaluation import evaluate
from gpujump.simulation.batch import Batch, simulate_batch
from gpujump.simulation.studies import indices, tally
from gpujump.simulation.studies.cell import Cell, estimated_power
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
    """Tallies named FREQUENCY/KIND. They are all that comes back from the backend's side."""
    cell, backend = task.cell, get_backend(task.backend)
    total: Tally = {}
    scores: list[list[Any]] = [[] for _ in cell.schedule.every]
    with np.errstate(all="ignore"):
        for paths in _runs(task.paths, _paths_per_block(cell, backend)):
            batch = simulate_batch(
                cell.design,
                cell.schedule,
                assets=paths,
                days=cell.burn_in + cell.path_days,
                seed=cell.seed,
                backend=backend,
            )
            for frequency, found in enumerate(scores):
                block = _Block(cell, batch, frequency, backend)
                total = tally.add(total, block.tallies())
                if "parity" in cell.tallies:
                    found.append(block.scores)
            del batch, block  # or two blocks would be held at once
        for frequency, found in enumerate(scores):
            if found:
                joined = backend.xp.concatenate(found, axis=1)
                sums = tally.parity(joined, cell.top, cell.paths_per_sample, backend.xp)
                total[f"{frequency}/parity"] = sums
    return {name: backend.to_host(sums) for name, sums in total.items()}


def _paths_per_block(cell: Cell, backend: Backend) -> int:
    days = cell.burn_in + cell.path_days
    one_path = Rows.of_one_asset(np.empty((days, 0)))
    if any(isinstance(m, ReturnTest) and m._needs_pool(one_path) for m in cell.methods):
        return cell.paths_per_sample  # a test learns from the block, so no backend may resize it
    per_day = sum(cell.schedule.widths) + 8 * len(cell.methods)
    if backend.xp is not np:
        return max(1, backend.block_values() // (per_day * days))
    return max(1, min(_HOST_BLOCK_VALUES // per_day, _HOST_BLOCK_DAYS) // days)


def _runs(paths: range, length: int) -> list[range]:
    return [paths[first : first + length] for first in range(0, len(paths), length)]


class _Block:
    """The methods' results on a batch at one frequency, as arrays that end in [paths, days]."""

    def __init__(self, cell: Cell, batch: Batch, frequency: int, backend: Backend) -> None:
        self.cell, self.batch, self.frequency, self.backend = cell, batch, frequency, backend
        self.xp = xp = backend.xp
        self.rows = Rows(batch.returns[frequency], batch.starts, batch.ids)
        needs_detections = {"returns", "profile"} & set(cell.tallies)
        methods = {str(k): method for k, method in enumerate(cell.methods)}
        alpha = cell.alphas[0] if needs_detections else None
        self.found = evaluate(self.rows, methods, backend, alpha)
        # The last path may reach past the days that were asked for.
        day = xp.arange(len(batch.assets) * cell.path_days).reshape(-1, cell.path_days)
        self.counted = day < cell.days_in(batch.assets)
        self.jumped = self._by_path(batch.n_jumps) > 0

    def tallies(self) -> Tally:
        makers = {
            "untested": self._untested,
            "rates": lambda: self._by_level_and_truth(tally.rate),
            "joint": lambda: self._by_level_and_truth(tally.joint_rates),
            "evidence": self._evidence,
            "errors": self._errors,
            "means": lambda: tally.mean(self.values, self.xp),
            "powers": lambda: tally.power_sums(self.values, self.xp),
            "returns": self._returns,
            "profile": self._profile,
        }
        kinds = [kind for kind in self.cell.tallies if kind in makers]
        return {f"{self.frequency}/{kind}": makers[kind]() for kind in kinds}

    @cached_property
    def values(self) -> Any:
        """Each method's estimate or statistic; NaN on days that are not counted."""
        methods = enumerate(self.cell.methods)
        return self.xp.stack([self._column(k, method._suffixes[0]) for k, method in methods])

    @cached_property
    def pvalues(self) -> Any:
        return self.xp.stack([self._column(k, "pvalue") for k in self.cell.tests])

    @cached_property
    def scores(self) -> Any:
        stats = self.xp.stack([self.values[k] for k in self.cell.tests])
        return indices.evidence(stats, self.pvalues, self.xp)

    @cached_property
    def tested_by_truth(self) -> tuple[Any, Any]:
        """For each test, the jump-free days and the jump days that it could judge."""
        tested = ~self.xp.isnan(self.pvalues)
        return tested & ~self.jumped, tested & self.jumped

    def _by_path(self, per_row: Any) -> Any:
        shape = (len(self.batch.assets), len(self.batch.days), *per_row.shape[1:])
        return per_row.reshape(shape)[:, self.cell.burn_in :]

    def _column(self, method: int, suffix: str) -> Any:
        column = self.found.columns[column_name(str(method), suffix)]
        return self.xp.where(self.counted, self._by_path(column), math.nan)

    def _untested(self) -> Any:
        return tally.rate(self.xp.isnan(self.values), self.counted, self.xp)

    def _by_level_and_truth(self, count: Any) -> Any:
        xp = self.xp
        return xp.stack(
            [
                xp.stack([count(self.pvalues < alpha, days, xp) for days in self.tested_by_truth])
                for alpha in self.cell.alphas
            ]
        )

    def _evidence(self) -> Any:
        counts = [tally.histogram(self.scores, days, self.xp) for days in self.tested_by_truth]
        return self.xp.stack(counts)

    def _errors(self) -> Any:
        xp, errors = self.xp, []
        for k in self.cell.estimators:
            power = estimated_power(self.cell.methods[k]) or 0
            truth = self.batch.iq if power == 4 else self.batch.iv ** (power / 2)
            errors.append(self.values[k] / self._by_path(truth) - 1)
        relative = xp.stack(errors)
        return xp.stack([tally.mean(relative, xp), tally.mean(relative * relative, xp)])

    def _returns(self) -> Any:
        """[levels, per-return tests, jump-free or not, parts of the day]."""
        cell, xp = self.cell, self.xp
        tests = {str(k): cell.methods[k] for k in cell.return_tests}
        others = (evaluate(self.rows, tests, self.backend, alpha) for alpha in cell.alphas[1:])
        holds_jump = self._by_path(self.backend.asarray(self.batch.jump_mask(self.frequency)))
        return xp.stack(
            [
                xp.stack([self._flagged(found.detections[k], holds_jump) for k in tests])
                for found in (self.found, *others)
            ]
        )

    def _flagged(self, found: Detection, holds_jump: Any) -> Any:
        xp = self.xp
        flagged = xp.zeros(self.rows.returns.shape, dtype=bool)
        flagged[found.jump_row, found.jump_column] = True
        tested = (self.counted & ~xp.isnan(self._by_path(found.pvalue)))[..., None]
        classes = (tested & ~holds_jump, tested & holds_jump)
        events, parts = self._by_path(flagged), self.cell.parts
        return xp.stack([tally.rate_by_part(events, among, parts, xp) for among in classes])

    def _profile(self) -> Any:
        """Squared errors of each path's periodic factor; a test that estimates none assumes 1."""
        xp = self.xp
        factor = self.cell.design.periodicity(self.cell.schedule, self.frequency)
        truth = self.backend.asarray(factor / np.sqrt(np.mean(factor**2)))
        squares = []
        for k in self.cell.return_tests:
            profile = self.found.detections[str(k)].profile
            if profile is None:
                profile = xp.ones((self.rows.assets, self.rows.width))
            squares.append((profile - truth) ** 2)
        return tally.mean(xp.stack(squares), xp)
