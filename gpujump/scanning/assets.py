"""The tasks that work on one partition, which holds every day of some assets."""

from __future__ import annotations

import threading
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Pool, Rows
from gpujump.methods.base import Detection, Method, ReturnTest
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import Evaluation, evaluate, pool_of, reach_of
from gpujump.methods.registry import parse_method
from gpujump.panel import Panel
from gpujump.scanning.digest import Digest
from gpujump.scanning.extras import clock_of, digest_of
from gpujump.scanning.job import DECIDER, Job
from gpujump.scanning.partitions import Partition
from gpujump.scanning.past import CARRY, HISTORY_FROM, history_starts, history_table
from gpujump.scanning.scratch import Parked, Scratch
from gpujump.scanning.tables import PLAIN_RV, PVALUE, daily_table, detections_table, jumps_table

_GPU = threading.Lock()


@dataclass(frozen=True)
class Tested:
    """A partition's tables, and its dates and p-values cut into blocks of dates."""

    tables: Parked[dict[str, pa.Table]]
    pvalues: list[Parked[tuple[np.ndarray, np.ndarray]]]
    backend: tuple[str, str]
    clock: tuple[int, list[list[float]]]


def pool_partition(job: Job, partition: Partition) -> dict[str, Pool]:
    """What the partition adds to each test's pool. A later append may need it, if this run not."""
    backend = get_backend(job.backend)
    rows, _ = panel_rows(partition.panel(), causal=job.causal)
    with _turn(backend):
        pools = {label: pool_of(rows, test, backend) for label, test in job.return_tests.items()}
    return {label: pool for label, pool in pools.items() if pool is not None}


@dataclass(frozen=True)
class Tester:
    """Runs the methods on a partition. `cuts` are the dates that start a new block of dates."""

    job: Job
    scratch: Scratch
    pools: Parked[dict[str, Pool]]
    cuts: np.ndarray
    sample_one_in: int

    def __call__(self, partition: Partition) -> tuple[Tested, Digest]:
        job, backend, panel = self.job, get_backend(self.job.backend), partition.panel()
        rows, _ = panel_rows(panel, causal=job.causal)
        with _turn(backend):
            found, since = self._evaluate(partition, panel, rows, backend)

        tables = {
            "daily": daily_table(panel, job, found),
            "jumps": jumps_table(panel, found.detections[DECIDER]),
        }
        if (detections := detections_table(panel, found.detections)) is not None:
            tables["detections"] = detections
        digest = digest_of(panel, rows, job, found, tables, self.sample_one_in)
        for label, detection in found.detections.items():
            if detection.carry is not None:
                digest.assets.latest[CARRY + label] = detection.carry
        if since is not None:
            tables["history"] = history_table(panel, since)
            digest.assets.latest[HISTORY_FROM] = since.view(np.int64).astype(np.float64)

        block = np.searchsorted(self.cuts, panel.dates, side="right")
        masks = [block == number for number in range(len(self.cuts) + 1)]
        pieces = [(panel.dates[mask], found.columns[PVALUE][mask]) for mask in masks]
        tested = Tested(
            self.scratch.park(tables, sum(table.nbytes for table in tables.values())),
            self.scratch.park_all(pieces, [2 * dates.nbytes for dates, _ in pieces]),
            (backend.name, backend.describe()),
            clock_of(panel, tables["daily"]["n"].to_numpy()),
        )
        return tested, digest

    def _evaluate(
        self, partition: Partition, panel: Panel, rows: Rows, backend: Backend
    ) -> tuple[Evaluation, np.ndarray | None]:
        """The methods' values, and for each asset the first date that a next append will need."""
        job, pools, past = self.job, self.pools.get(), partition.past()
        methods = job.methods | {PLAIN_RV: parse_method("rv")}
        reaching = {
            label: method
            for label, method in methods.items()
            if method._reach(job.causal) and label not in job.carrying
        }
        found = Evaluation()

        def add(chosen: dict[str, Method], on: Rows, wanted: np.ndarray | None = None) -> None:
            if chosen:
                part = evaluate(on, chosen, backend, job.alpha)
                part = part if wanted is None else _restricted(part, wanted)
                found.columns |= part.columns
                found.detections |= part.detections

        add({k: m for k, m in methods.items() if k not in {*job.carrying, *reaching}}, rows)
        for label, test in job.carrying.items():
            carried = (
                test._widen_carry(past.lookup(CARRY + label, panel), rows.width) if past else None
            )
            add({label: test}, replace(rows, pool=pools.get(label), carried=carried))
        if not reaching:
            return found, None
        extended, wanted = past.with_history(panel, job.causal) if past else (rows, None)
        add({k: m for k, m in reaching.items() if not isinstance(m, ReturnTest)}, extended, wanted)
        for label, method in reaching.items():
            if isinstance(method, ReturnTest):
                add({label: method}, replace(extended, pool=pools.get(label)), wanted)
        assert extended.dates is not None
        return found, extended.dates[history_starts(extended, reach_of(reaching, job.causal))]


def _restricted(found: Evaluation, wanted: np.ndarray) -> Evaluation:
    """The evaluation of the rows `wanted`, which are in order."""
    detections = {}
    for label, all_rows in found.detections.items():
        keep = np.isin(all_rows.jump_row, wanted)
        detections[label] = Detection(
            stat=all_rows.stat[wanted],
            pvalue=all_rows.pvalue[wanted],
            jump_row=np.searchsorted(wanted, all_rows.jump_row[keep]),
            jump_column=all_rows.jump_column[keep],
            jump_stat=all_rows.jump_stat[keep],
            jump_pvalue=all_rows.jump_pvalue[keep],
        )
    return Evaluation({name: values[wanted] for name, values in found.columns.items()}, detections)


def _turn(backend: Backend) -> AbstractContextManager[Any]:
    """Blocks are sized by the GPU's free memory, so threads take turns on it."""
    return _GPU if backend.name == "cuda" else nullcontext()
