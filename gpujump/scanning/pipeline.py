"""From partitions of returns to the parts and the digest of a result.

Threads and clusters run the same four rounds of tasks. Between rounds the caller's process holds
only sums by date and by symbol:

1. pool: each partition's share of the universe's periodicity;
2. test: the methods, on whole assets;
3. rank: the q-values, on blocks of dates;
4. write: each partition's tables, and its members of the cojumps.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from gpujump.engine.cluster import Runner
from gpujump.engine.rows import Pool
from gpujump.scanning.assets import Tested, Tester, pool_partition
from gpujump.scanning.digest import Digest
from gpujump.scanning.extras import SIGNATURE_RETURNS
from gpujump.scanning.job import Job
from gpujump.scanning.ledger import Ledger
from gpujump.scanning.partitions import Partition, Partitioned
from gpujump.scanning.parts import Part, Sink, named
from gpujump.scanning.past import POOL, widened
from gpujump.scanning.result import ScanResult
from gpujump.scanning.scratch import Scratch
from gpujump.scanning.universe import Adjuster, Cojumps, Writer, date_cuts


@dataclass(frozen=True)
class Outcome:
    """`parts` are this run's; `digest` covers the earlier runs too."""

    parts: list[Part]
    digest: Digest
    width: int
    backends: dict[str, str]
    clock: list[list[float]] | None


@dataclass(frozen=True)
class Pipeline:
    """`previous` is the result that is appended to."""

    job: Job
    runner: Runner
    scratch: Scratch
    sink: Sink
    previous: ScanResult | None

    def run(self, data: Partitioned) -> Outcome:
        width = max(partition.width for partition in data.partitions)
        width = max(width, self.previous.run["intervals"] if self.previous else 0)
        stored = [widened(self.previous._digest, self.job, width)] if self.previous else []
        partitions = [replace(partition, width=width) for partition in data.partitions]
        cuts = date_cuts(data.dates)
        revisited = data.dates.keys[:0]
        if stored:
            revisited = np.intersect1d(data.dates.keys, stored[0].dates.keys)

        pooled = self._pool(partitions, data.dates)
        pools = _pools(Ledger.merge([*(digest.dates for digest in stored), pooled]))
        one_in = -(-int(data.dates["assets"].sum()) * width // SIGNATURE_RETURNS)
        tester = Tester(self.job, self.scratch, self.scratch.park(pools, 0), cuts, max(one_in, 1))
        tested, digest = self._test(tester, partitions)
        digest = Digest.merge([*stored, digest])

        adjuster = Adjuster(
            self.job.alpha,
            self.scratch,
            self.previous._stored if self.previous else None,
            named(self.previous._parts, "daily") if self.previous and len(revisited) else [],
            revisited,
        )
        blocks = [list(block) for block in zip(*(one.pvalues for one in tested), strict=True)]
        adjusted, discoveries = zip(*self.runner.map(adjuster, blocks, "ranking"), strict=True)

        cojumps = Cojumps.find(digest.dates, np.setdiff1d(data.dates.keys, revisited), self.job)
        items = [
            (number, partition, tested[number], [block[number] for block in adjusted])
            for number, partition in enumerate(partitions)
        ]
        written = self.runner.map(Writer(self.sink, cuts, cojumps), items, "writing")
        table = cojumps.table(pa.concat_tables(one.members for one in written))
        parts = [part for one in written for part in one.parts]
        parts += self.sink.put_all(0, {"cojumps": table})

        digest = _completed(digest, [pooled, *discoveries], table, [one.paths for one in written])
        clock = max(one.clock for one in tested)[1] or None
        return Outcome(parts, digest, width, dict(one.backend for one in tested), clock)

    def _pool(self, partitions: list[Partition], dates: Ledger) -> Ledger:
        total = dates

        def add(pools: dict[str, Pool]) -> None:
            nonlocal total
            shares = [Ledger(p.dates, {POOL + label: p.values}) for label, p in pools.items()]
            total = Ledger.merge([total, *shares])

        self.runner.each(partial(pool_partition, self.job), partitions, "pooling", add)
        return total

    def _test(self, tester: Tester, partitions: list[Partition]) -> tuple[list[Tested], Digest]:
        tested: list[Tested] = []
        digests: list[Digest] = []

        def add(value: tuple[Tested, Digest]) -> None:
            tested.append(value[0])
            digests.append(value[1])
            if len(digests) == 16:  # each has an array of dates by intervals
                digests[:] = [Digest.merge(digests)]

        self.runner.each(tester, partitions, "testing", add)
        return tested, Digest.merge(digests)


def _pools(dates: Ledger) -> dict[str, Pool]:
    return {
        name.removeprefix(POOL): Pool(dates.keys, values)
        for name, values in dates.sums.items()
        if name.startswith(POOL)
    }


def _completed(
    digest: Digest, by_date: list[Ledger], cojumps: pa.Table, paths: list[pa.Table]
) -> Digest:
    dates, counts = np.unique(cojumps["date"].to_numpy().astype("M8[D]"), return_counts=True)
    ledger = Ledger.merge([digest.dates, *by_date, Ledger(dates, {"cojumps": counts})])
    if digest.widest is not None:
        cojumps, paths = pa.concat_tables([digest.widest, cojumps]), [digest.paths, *paths]
    return replace(digest, dates=ledger).with_cojumps(cojumps, pa.concat_tables(paths))
