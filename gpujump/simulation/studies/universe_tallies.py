"""The tallies of what a scan finds across assets and between days, made on the host."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpujump.engine.paths.laws import Kind
from gpujump.methods.overnight import DailyPrices, judge_nights, pool_nights
from gpujump.panel import Panel
from gpujump.simulation.batch import Batch
from gpujump.simulation.market import Market
from gpujump.simulation.studies import tally
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.tally import Tally, figure
from gpujump.simulation.truth import daily_truth, true_covariance

if TYPE_CHECKING:
    from gpujump.crosssection.whole_panel import CrossSection

KINDS = frozenset({"gaps", "market", "covariance"})
_Z_95 = 1.959964

Sums = Iterator[tuple[str, np.ndarray]]


def universe_tallies(cell: Cell, batch: Batch, frequency: int) -> Tally:
    """Each market is scanned by itself. Independent paths are scanned together."""
    market, paths, days = cell.design.find(Market), len(batch.assets), len(batch.days)
    arrays = daily_truth(cell.design, batch)
    arrays["returns"] = batch.backend.to_host(batch.returns[frequency])
    if market is not None:
        arrays |= {kind.name: batch.jump_mask(frequency, kind) for kind in Kind}
        traits = market._traits(cell.seed, batch.assets, cell.assets)
        arrays |= {name: np.repeat(values, days) for name, values in traits.items()}
    total: Tally = {}
    size = paths if market is None else cell.assets
    for first in range(0, paths, size):
        own = {
            name: values.reshape(paths, days, *values.shape[1:])[first : first + size]
            for name, values in arrays.items()
        }
        universe = _Universe(cell, batch, frequency, batch.assets[first : first + size], own)
        makers = {"gaps": universe.gaps, "market": universe.market, "covariance": universe.matrices}
        for kind in sorted(KINDS & set(cell.tallies)):
            total = tally.add(total, dict(makers[kind]()))
    return total


@dataclass(frozen=True)
class _Universe:
    cell: Cell
    batch: Batch
    frequency: int
    paths: range
    truth: dict[str, np.ndarray]
    """[paths, days, ...], with the burn-in."""

    @cached_property
    def panel(self) -> Panel:
        returns, opens = self.truth["returns"], self.truth["opens"]
        return Panel.from_returns(
            returns.reshape(-1, returns.shape[-1]),
            np.repeat([f"{path:010}" for path in self.paths], returns.shape[1]),
            every=timedelta(microseconds=self.cell.schedule.every[self.frequency] // 1000),
            open_prices=np.exp(opens.clip(-700, 700)).ravel(),
            close_prices=np.exp((opens + returns.sum(axis=-1)).clip(-700, 700)).ravel(),
        )

    @cached_property
    def counted(self) -> np.ndarray:
        count, length = self.truth["iv"].shape
        paths, days = np.arange(count)[:, None], np.arange(length) - self.cell.burn_in
        return (days >= 0) & (paths * self.cell.path_days + days < self.cell.days_in(self.paths))

    def flagged(self, pvalues: np.ndarray, alpha: float, among: np.ndarray) -> np.ndarray:
        pvalues, samples = pvalues.reshape(among.shape), len(self.paths) // self.cell.assets
        among = among & self.counted & ~np.isnan(pvalues)
        return tally.rate((pvalues < alpha).reshape(samples, -1), among.reshape(samples, -1))

    def gaps(self) -> Sums:
        prices = DailyPrices.of(self.panel)
        columns, _ = judge_nights(prices, pool_nights(prices), backend=self.batch.backend)
        jumped = self.truth["overnight_jump_size"] != 0
        for level, alpha in enumerate(self.cell.alphas):
            for measure, among in (("gap_size", ~jumped), ("gap_power", jumped)):
                rate = self.flagged(columns["overnight_pvalue"], alpha, among)
                yield figure(measure, "overnight", level), rate

    def market(self) -> Sums:
        from gpujump.crosssection.whole_panel import cross_section

        index = self.panel.names[0] if self.cell.design.all(Market)[0].index else None
        for level, alpha in enumerate(self.cell.alphas):
            found = cross_section(self.panel, backend=self.batch.backend, market=index, alpha=alpha)
            yield from self._cojumps(found, level)
            yield from self._own_jumps(found, level)
            if level == 0:
                yield from self._betas(found, index is not None)

    def _cojumps(self, found: CrossSection, level: int) -> Sums:
        common, counted = np.logical_or.reduce(self.truth["MARKET"]), self.counted[0]
        listed = np.zeros(common.shape, bool)
        dates = np.searchsorted(self.panel.dates[: len(common)], found.cojumps.dates)
        listed[dates, found.cojumps.intervals] = True
        quiet = ~common.any(axis=1) & ~self.truth["SECTOR"].any(axis=(0, 2)) & counted
        alarms = listed.any(axis=1).reshape(1, -1)
        yield figure("cojump_size", "cojumps", level), tally.rate(alarms, quiet[None])
        among = (common & counted[:, None]).reshape(1, -1)
        yield figure("cojump_power", "cojumps", level), tally.rate(listed.reshape(1, -1), among)

    def _own_jumps(self, found: CrossSection, level: int) -> Sums:
        common, alpha = self.truth["MARKET"], self.cell.alphas[level]
        own = self.truth["OWN"] | self.truth["SECTOR"] | self.truth["QUIET"]
        residual = found.columns["residual_pvalue"]
        yield figure("residual_size", "residual", level), self.flagged(residual, alpha, ~own.any(2))
        alone = own.any(axis=2) & ~common.any(axis=2) & ~np.isnan(residual).reshape(own.shape[:2])
        for label in ("residual", "robust"):
            rate = self.flagged(found.columns[f"{label}_pvalue"], alpha, alone)
            yield figure("residual_power", label, level), rate

        path, day = np.divmod(found.detection.jump_row, common.shape[1])
        kinds = np.array(found.jump_columns["kind"].fill_null("").to_pylist(), str)
        judged = self.counted[path, day] & (kinds != "")
        for label, holds in (("market", common), ("own", own & ~common)):
            among = holds[path, day, found.detection.jump_column] & judged
            rate = tally.rate((kinds == label)[None], among[None])
            yield figure("kind_accuracy", label, level), rate

    def _betas(self, found: CrossSection, has_index: bool) -> Sums:
        """Without an index the market is the assets' mean, so true betas are relative to that."""
        stocks = slice(int(has_index), None)
        beta, jump_beta = (
            betas[stocks] / (1 if has_index else betas.mean())
            for betas in (self.truth["beta"][:, 0], self.truth["jump_beta"][:, 0])
        )
        daily = np.where(self.counted, found.columns["beta"].reshape(self.counted.shape), np.nan)
        errors = {"beta": daily[stocks] - beta[:, None]}
        table = found.betas.to_pandas().set_index("symbol").reindex(self.panel.names[stocks])
        for label, truth in (("beta_continuous", beta), ("beta_jump", jump_beta)):
            errors[label] = table[label].to_numpy(float) - truth
            reach = np.abs(errors[label] / table[f"{label}_se"].to_numpy(float))[None]
            yield figure("beta_coverage", label), tally.rate(reach <= _Z_95, ~np.isnan(reach))
        for label, error in errors.items():
            yield figure("beta_bias", label), tally.mean(error.reshape(1, -1))
            yield figure("beta_rmse", label), tally.mean(error.reshape(1, -1) ** 2)

    def matrices(self) -> Sums:
        from gpujump.crosssection.covariance import covariance

        days = np.flatnonzero(self.counted[0])
        for label, estimator, form in self.cell.covariances:
            backend = self.batch.backend.name
            matrices = covariance(self.panel, estimator, positive_definite=form, backend=backend)
            errors = []
            for day in days:
                truth = true_covariance({name: own[:, day] for name, own in self.truth.items()})
                error = matrices.to_numpy(matrices.dates[day]) - truth
                bias = (error.sum() - error.trace()) / np.triu(truth, 1).sum() / 2
                errors.append([bias, (error**2).sum() / (truth**2).sum()])
            for measure, values in zip(("bias", "rmse"), np.transpose(errors), strict=True):
                yield figure(f"covariance_{measure}", label), tally.mean(values[None])
