"""The cross-section of a panel cut into partitions and appends, as a scan's graph finds it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

import gpujump as gj
from gpujump.crosssection.betas import betas_table
from gpujump.crosssection.cojumps import Cojumps
from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.exposure import net_of_market
from gpujump.crosssection.market import find_market, market_sums, shares_a_clock
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Pool
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import evaluate, pool_of

ROBUST, ALPHA = gj.Robust(), 0.01


@dataclass
class Scan:
    """Each call of `add` appends some dates."""

    symbol: str | None = None
    causal: bool = False
    partitions: int = 1
    backend: str = "auto"
    width: int = 0
    sums: list = field(default_factory=list)
    pools: list = field(default_factory=list)
    carries: dict = field(default_factory=dict)
    states: dict = field(default_factory=dict)
    terms: dict = field(default_factory=dict)
    tables: dict = field(default_factory=lambda: {"daily": [], "jumps": [], "cojumps": []})

    def add(self, panel):
        backend, options = get_backend(self.backend), {"alpha": ALPHA, "causal": self.causal}
        self.width = panel.shape[1]
        groups = [panel.names[k :: self.partitions] for k in range(self.partitions)]
        parts = [panel.select(symbols=names).sorted() for names in groups if names]

        for part in parts:
            rows, _ = panel_rows(part, causal=self.causal)
            self.pools.append(pool_of(rows, ROBUST, backend))
            self.sums.append(DateSums(np.unique(part.dates), {}))
            if shares_a_clock(part):
                self.sums.append(market_sums(rows, backend, self._named(part)))
        pool = Pool.total(
            Pool(pool.dates, ROBUST._widen_pool(pool.values, self.width)) for pool in self.pools
        )
        self.market = find_market(
            self._total(), self.width, ROBUST, backend, symbol=self.symbol, pool=pool, **options
        )
        jumps = pa.concat_tables(self._test(part, pool, backend) for part in parts)
        self.tables["jumps"].append(jumps)

        cojumps = Cojumps.find(self._total(), self.market, np.unique(panel.dates), **options)
        cells = set(zip(cojumps.dates.tolist(), cojumps.intervals.tolist(), strict=True))
        own = zip(jumps["date"].to_pylist(), jumps["interval"].to_pylist(), strict=True)
        members = jumps.filter(np.array([cell in cells for cell in own], bool)).sort_by("symbol")
        times = pa.concat_tables(cojumps.times(part) for part in parts)
        self.tables["cojumps"].append(cojumps.table(members, times))
        return self

    def _test(self, part, pool, backend):
        rows, _ = panel_rows(part, causal=self.causal)
        tested = replace(rows, pool=pool, carried=self._recall(self.carries, part))
        found = evaluate(tested, {"robust": ROBUST}, backend, ALPHA).detections["robust"]
        state, named = self._recall(self.states, part), self._named(part)
        exposure = net_of_market(rows, self.market, found, ROBUST, backend, state, named)

        self.sums.append(exposure.counts)
        self.carries |= zip(part.names, found.carry, strict=True)
        if exposure.state is not None:
            self.states |= zip(part.names, exposure.state, strict=True)
        for name, terms in zip(part.names, exposure.terms, strict=True):
            self.terms[name] = self.terms.get(name, 0) + terms
        daily = {"symbol": part.symbols, "date": part.dates, "robust_pvalue": found.pvalue}
        self.tables["daily"].append(pa.table(daily | exposure.columns))
        row, column = found.jump_row, found.jump_column
        start, end = part.intervals(row, column)
        jumps = {"symbol": pa.array(part.symbols[row], pa.string()), "date": part.dates[row]}
        jumps |= {"start": start, "end": end, "return": part.returns[row, column]}
        return pa.table(jumps | {"interval": column} | exposure.jump_columns)

    def _named(self, part):
        return part.names.index(self.symbol) if self.symbol in part.names else None

    def _total(self):
        def widened(sums):
            arrays = sums.arrays.items()
            return {k: v if v.ndim == 1 else sums.by_interval(k, self.width) for k, v in arrays}

        return DateSums.total(DateSums(sums.dates, widened(sums)) for sums in self.sums)

    def _recall(self, kept, part):
        known = {
            name: ROBUST._widen_carry(kept[name][None], self.width)[0]
            for name in part.names
            if name in kept
        }
        if not known:
            return None
        blank = np.full_like(next(iter(known.values())), np.nan)
        return np.array([known.get(name, blank) for name in part.names])

    def __getitem__(self, name):
        if name == "betas":
            names = sorted(self.terms)
            return betas_table(names, np.array([self.terms[k] for k in names])).to_pandas()
        frame = pd.concat(table.to_pandas() for table in self.tables[name])
        keys = [key for key in ("symbol", "date", "interval") if key in frame]
        return frame.sort_values(keys, ignore_index=True)
