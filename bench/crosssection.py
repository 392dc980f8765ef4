"""The market, cojumps and covariance: python -m bench.crosssection [PART ...] [--scale SCALE]."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import gpujump as gj
from bench.factor_model import WIDTH, factor_returns, panel_of
from bench.timing import check_same, markdown_table, race
from gpujump.crosssection.cojumps import Cojumps
from gpujump.crosssection.exposure import net_of_market
from gpujump.crosssection.market import find_market, market_sums
from gpujump.crosssection.whole_panel import CrossSection, cross_section
from gpujump.engine.choice import get_backend
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import evaluate, pool_of

ALPHA = 0.01
WALK: dict[str, Any] = {"walk": 0.3}
NULLS: list[tuple[int, float, int, dict[str, Any]]] = [
    (5, 0.8, 10_000, WALK),
    (10, 0, 10_000, {"own_jumps": 0.2, "periodic": True}),
    (10, 0.8, 10_000, WALK),
    (50, 0.6, 8000, WALK),
    (200, 0.5, 4000, WALK),
    (200, 0.2, 4000, WALK | {"sectors": 0.4, "own_jumps": 0.05, "periodic": True}),
    (1000, 0.8, 2000, WALK),
    (5000, 0.4, 1000, WALK | {"sectors": 0.2, "own_jumps": 0.05}),
]
_DATES_AT_ONCE = 250


def _scan(panel: gj.Panel, **options: Any) -> CrossSection:
    return cross_section(panel, backend=get_backend("cpu"), alpha=ALPHA, **options)


def _percent(hits: float, trials: int) -> str:
    return f"{100 * hits / trials:.1f}"


def size(scale: float) -> str:
    """Each year of dates is a scan of its own."""
    lines = []
    for number, (assets, correlation, dates, options) in enumerate(NULLS):
        years, false = max(round(dates * scale / _DATES_AT_ONCE), 1), np.zeros(2)
        for year in range(years):
            seed = 1000 * number + year
            returns = factor_returns(assets, _DATES_AT_ONCE, correlation, seed=seed, **options)[0]
            panel = panel_of(returns)
            found = _scan(panel)
            counts = found.counts
            naive = Cojumps.find(counts, None, counts.dates, alpha=ALPHA, causal=False)
            false += [len(set(cojumps.dates)) for cojumps in (found.cojumps, naive)]
        dates = years * _DATES_AT_ONCE
        rates = [_percent(count, dates) for count in false]
        lines.append([assets, correlation, ", ".join(options), dates, *rates])
    header = ["assets", "correlation", "also", "dates", "default", "independent"]
    return "% of dates with a false cojump.\n\n" + markdown_table(header, lines)


def power(scale: float) -> str:
    lines = []
    options: dict[str, Any]
    for options in ({}, WALK):
        found = []
        for seed in range(max(round(12 * scale), 1)):
            returns, _, deviation = factor_returns(200, _DATES_AT_ONCE, 0.2, seed=seed, **options)
            date = np.arange(0, _DATES_AT_ONCE, 3)
            slot = np.random.default_rng(seed).integers(WIDTH, size=len(date))
            returns[:, date, slot] += 2.7 * deviation[date, slot]
            scan = _scan(panel_of(returns))
            listed = np.searchsorted(scan.market.dates, scan.cojumps.dates)
            found += [*np.isin(date * WIDTH + slot, listed * WIDTH + scan.cojumps.intervals)]
        lines.append([", ".join(options), len(found), _percent(sum(found), len(found))])
    title = "200 assets of correlation 0.2 all move by 2.7 standard deviations."
    return f"{title}\n\n{markdown_table(['also', 'moves', '% listed'], lines)}"


def residuals(scale: float) -> str:
    lines, assets, dates = [], 100, max(round(1000 * scale), 100)
    for correlation in (0.3, 0.6, 0.8):
        returns, market, deviation = factor_returns(
            assets, dates, correlation, periodic=True, **WALK
        )
        generator = np.random.default_rng(0)
        jumped = generator.random((assets, dates)) < 0.1
        asset, date = np.nonzero(jumped)
        slot = generator.integers(WIDTH, size=len(date))
        returns[asset, date, slot] += 4 * deviation[date, slot]
        own, named = _scan(panel_of(returns)), _scan(panel_of(returns, market), market="MKT")
        pvalues = [
            own.columns["robust_pvalue"],
            *(s.columns["residual_pvalue"] for s in (own, named)),
        ]
        rejected = [p[: jumped.size].reshape(jumped.shape) < ALPHA for p in pvalues]
        cells = [f"{100 * r[~jumped].mean():.1f} / {100 * r[jumped].mean():.0f}" for r in rejected]
        lines.append([correlation, *cells])
    header = ["correlation", "robust", "net of the universe", "net of a named market"]
    title = f"% size / power against own jumps of 4 deviations; {assets} assets, {dates} dates."
    return f"{title}\n\n{markdown_table(header, lines)}"


def cost(scale: float) -> str:
    panel = panel_of(factor_returns(max(int(500 * scale), 10), 250, 0.4, own_jumps=0.05)[0])
    (rows, _), robust, backend = panel_rows(panel), gj.Robust(), get_backend("cpu")
    found, sums = _scan(panel), market_sums(rows, backend)

    def test() -> None:
        evaluate(replace(rows, pool=pool_of(rows, robust, backend)), {"": robust}, backend, ALPHA)

    seconds, _ = race(
        {
            "`robust` itself": test,
            "sums by date": partial(market_sums, rows, backend),
            "the market": partial(
                find_market, sums, WIDTH, robust, backend, alpha=ALPHA, causal=False
            ),
            "betas and residual test": partial(
                net_of_market, rows, found.market, found.detection, robust, backend
            ),
        }
    )
    lines = [[name, f"{1e3 * time:.1f}"] for name, time in seconds.items()]
    return (
        f"{len(panel):,} asset-days of {WIDTH} returns.\n\n{markdown_table(['step', 'ms'], lines)}"
    )


def _realized(panel: gj.Panel) -> np.ndarray:
    return gj.covariance(panel, backend="cpu").to_numpy()


def covariance(scale: float) -> str:
    lines = []
    for assets, dates, width in ((50, 1000, 78), (500, 100, 78), (500, 60, 390), (3000, 4, 78)):
        dates = max(int(dates * scale), 1)
        returns = np.random.default_rng(0).normal(0, 1e-3, (assets, dates, width))
        panel, stacked = panel_of(returns), np.ascontiguousarray(returns.swapaxes(0, 1))
        seconds, results = race(
            {
                "ours": partial(_realized, panel),
                "bare": partial(np.matmul, stacked, stacked.swapaxes(1, 2)),
            }
        )
        check_same("rcov", {"": results["ours"][-1]}, {"": results["bare"][-1]}, rtol=1e-10)
        times = [f"{1e3 * time:.0f}" for time in seconds.values()]
        ratio = f"{seconds['ours'] / seconds['bare']:.2f}"
        lines.append([f"{dates} x {assets} x {width}", *times, ratio])
    header = ["dates x assets x returns", "`rcov`, ms", "`np.matmul`, ms", "ratio"]
    title = "From a Panel, against a batched product of returns that are already stacked by date."
    return f"{title}\n\n{markdown_table(header, lines)}"


PARTS = {part.__name__: part for part in (size, power, residuals, cost, covariance)}


def report(scale: float = 1.0) -> str:
    return f"{cost(scale)}\n\n{covariance(scale)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0)
    args = parser.parse_args()
    for name in args.parts or PARTS:
        print(PARTS[name](args.scale), end="\n\n", flush=True)
