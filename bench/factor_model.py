"""Correlated returns in plain NumPy, which owe nothing to the code that they measure."""

from __future__ import annotations

import numpy as np

import gpujump as gj

WIDTH = 78
SD = 1e-3


def factor_returns(
    assets: int,
    dates: int,
    correlation: float,
    *,
    sectors: float = 0,
    walk: float = 0,
    own_jumps: float = 0,
    periodic: bool = False,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns [assets, dates, 78]; the market's; and their standard deviation by date and interval.

    `sectors` is the share of variance that each of five sectors has in common. `walk` is the
    standard deviation, over a day, of a random walk in the log volatility that all share.
    `own_jumps` is the chance that an asset-day has a jump of its own, of 4 to 20 deviations.
    """
    generator = np.random.default_rng(seed)
    market = generator.standard_normal((dates, WIDTH))
    returns = generator.standard_normal((assets, dates, WIDTH))
    returns *= np.sqrt(1 - correlation - sectors)
    returns += np.sqrt(correlation) * market
    for sector in range(5 * bool(sectors)):
        returns[sector::5] += np.sqrt(sectors) * generator.standard_normal((dates, WIDTH))
    asset, date = np.nonzero(generator.random((assets, dates)) < own_jumps)
    sizes = generator.uniform(4, 20, len(asset)) * generator.choice([-1, 1], len(asset))
    returns[asset, date, generator.integers(WIDTH, size=len(asset))] += sizes

    steps = generator.normal(0, walk / np.sqrt(WIDTH), (dates, WIDTH))
    deviation = SD * np.exp(steps.cumsum(axis=1))
    if periodic:
        time = (np.arange(WIDTH) + 0.5) / WIDTH
        deviation *= 0.8 + 1.6 * np.exp(-12 * time) + 0.4 * np.exp(-10 * (1 - time))
    returns *= deviation
    return returns, market * deviation, deviation


def panel_of(returns: np.ndarray, market: np.ndarray | None = None) -> gj.Panel:
    """The assets are A0000, A0001, ..., and the market is MKT."""
    names = [f"A{number:04}" for number in range(len(returns))]
    if market is not None:
        returns, names = np.concatenate([returns, market[np.newaxis]]), [*names, "MKT"]
    return gj.Panel.from_returns(
        returns.reshape(-1, returns.shape[2]),
        symbols=np.repeat(names, returns.shape[1]),
        every="5min",
        open="09:30",
    )
