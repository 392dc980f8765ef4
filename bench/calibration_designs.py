"""Returns with known answers for bench/calibration.py, and the test that power is measured against.

They are plain NumPy and share no code with the package.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

ZEROS = ("none", "lost", "stale", "tick", "mixed")
_STALE = {"stale": 0.25, "mixed": 0.14}
_TICK = {"tick": 0.45, "mixed": 0.25}  # in standard deviations of a typical return


def u_shape(width: int) -> np.ndarray:
    """Two parabolas with open : noon : close = 2 : 0.5 : 1, and mean square 1."""
    time = (np.arange(width) + 0.5) / width
    shape = 0.5 + np.where(time < 0.5, 1.5, 0.5) * (2 * time - 1) ** 2
    return shape / np.sqrt(np.mean(shape**2))


def _daily_volatility(generator: np.random.Generator, assets: int, days: int) -> np.ndarray:
    level = generator.normal(0, 0.4, (assets, days, 1))
    for day in range(1, days):
        level[:, day] = 0.97 * level[:, day - 1] + np.sqrt(1 - 0.97**2) * level[:, day]
    return 0.01 * np.exp(level)


def design(
    generator: np.random.Generator,
    assets: int,
    days: int,
    width: int,
    *,
    zeros: str = "none",
    drift: float = 0,
    jump: float = 0,
    walk: float = 0,
) -> np.ndarray:
    """[assets, days, width]. The daily drift and one jump a day are in daily standard deviations.

    Daily log volatility is AR(1) with coefficient 0.97 and standard deviation 0.4. Within a day
    it follows the U shape, and a random walk whose standard deviation over the day is `walk`.
    """
    shape, sigma = (assets, days, width), _daily_volatility(generator, assets, days)
    returns = generator.standard_normal(shape) * u_shape(width) / np.sqrt(width)
    if walk:
        returns *= np.exp(generator.normal(0, walk / np.sqrt(width), shape).cumsum(axis=-1))
    returns = sigma * (returns + drift * generator.choice([-1, 1], sigma.shape) / width)
    at = np.arange(width) == generator.integers(0, width, sigma.shape)
    jumps = at * (jump * sigma * generator.choice([-1, 1], sigma.shape))
    if zeros == "none":
        return returns + jumps
    if zeros == "lost":
        return returns * (generator.random(shape) > 0.25) + jumps

    def path(steps: np.ndarray) -> np.ndarray:
        return np.pad(steps.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))

    prices = path(returns)
    if zeros in _STALE:
        fresh = np.arange(width + 1) * (generator.random(prices.shape) > _STALE[zeros])
        prices = np.take_along_axis(prices, np.maximum.accumulate(fresh, axis=-1), axis=-1)
    prices += path(jumps)
    if zeros not in _TICK:
        return np.diff(prices)
    tick = 0.01 * _TICK[zeros] / np.sqrt(width)
    return tick * np.diff(np.round(prices / tick + generator.random(sigma.shape)))


def news(
    generator: np.random.Generator, assets: int, days: int, width: int, share: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """`design`, with a jump of 8 standard deviations on a share of the days; and its column, or -1.

    The next return has 5 times the volatility, and the excess halves every 30 of 390 minutes.
    """
    sigma = _daily_volatility(generator, assets, days) * u_shape(width) / np.sqrt(width)
    has_news = generator.random((assets, days, 1)) < share
    column = np.where(has_news, generator.integers(0, width, has_news.shape), width)
    since = np.arange(width) - column
    burst = 1 + 4 * (since > 0) * 0.5 ** (np.abs(since - 1) * 13 / width)
    jump = 8 * (since == 0) * generator.choice([-1, 1], column.shape)
    returns = sigma * (burst * generator.standard_normal(sigma.shape) + jump)
    return returns, np.where(has_news, column, -1).ravel()


def clear_moves(returns: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Which of one asset's returns exceed 8 bipower deviations of the 78 before them.

    All are first divided by their time-of-day factor.
    """
    exists = ~np.isnan(returns)
    sizes, clear = np.abs(returns / factor)[exists], np.zeros(returns.shape, bool)
    products = np.convolve(sizes[1:] * sizes[:-1], np.ones(77) / 77, "valid")[:-1]
    clear[exists] = sizes > 8 * np.append(np.full(78, np.inf), np.sqrt(np.pi / 2 * products))
    return clear


def surrogate_volatility(returns: np.ndarray) -> np.ndarray:
    """The volatility of one asset's real [days, width] returns, with the jumps smoothed away.

    Absolute returns are freed of their periodicity, capped at four of the day's standard
    deviations and smoothed by a Gaussian kernel of 8 intervals; the periodicity is then put back.
    """
    bipower = np.abs(returns[:, 1:] * returns[:, :-1]).mean(axis=1, keepdims=True)
    ratios = np.abs(returns) / np.sqrt(bipower)
    factor = np.sqrt((np.minimum(ratios, np.quantile(ratios, 0.99, axis=0)) ** 2).mean(axis=0))
    sizes = np.abs(returns) / factor
    sizes = np.minimum(sizes, 4 * 1.4826 * np.median(sizes, axis=1, keepdims=True))
    return np.sqrt(np.pi / 2) * factor * ndimage.gaussian_filter1d(sizes, 8, axis=1)


def one_scale_a_day(r: np.ndarray, alpha: float = 0.01) -> np.ndarray:
    """Which of one asset's days are flagged by a test that fits the design exactly.

    It iterates a drift and a scale per day, a variance per slot, the share of zeros that are due
    to rounding and how far stale prices catch up. It takes volatility as constant within the day.
    """

    def per_day(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, keepdims=True)

    def over_zeros(per_slot: np.ndarray) -> np.ndarray:
        running = np.append(0, per_slot.cumsum())
        return running[slot] - running[slot - still]

    slot, moved = np.arange(r.shape[1]), r != 0
    still = (
        slot - np.pad(np.maximum.accumulate(moved * (slot + 1), axis=1), ((0, 0), (1, 0)))[:, :-1]
    )
    moves = np.where(moved, r, np.nan)
    tick = np.nanmin(np.abs(moves), axis=1, keepdims=True)
    drift = np.nanmedian(moves, axis=1, keepdims=True)
    sizes = np.maximum(np.abs(moves - drift), tick)
    day = (1.4826 * np.nanmedian(sizes, axis=1, keepdims=True)) ** 2
    profile = (1.4826 * np.nanmedian(sizes / np.sqrt(day), axis=0)) ** 2
    catch_up = rounding = 0.0

    for step in range(6):
        skipped, lead = over_zeros(profile), 1 + catch_up * still
        if step < 5 and not moved.all():
            edges = special.ndtr((np.stack([tick, -tick]) / 2 - drift) / np.sqrt(day * profile))
            rounding = min(1, (edges[0] - edges[1]).sum() / (~moved).sum())
        variance = day * (profile + catch_up * skipped)
        weight = np.where(moved, 1, rounding) * ((r - drift * lead) ** 2 <= 9 * variance)
        n, information = per_day(weight), per_day(weight * lead**2 / variance)
        if step == 5:
            break
        drift = per_day(weight * r * lead / variance) / information
        squares = 1.0274 * weight * (r - drift * lead) ** 2 * n / (n - 1)
        day = day * per_day(squares / variance) / n
        ratios = squares / (day * (profile + catch_up * skipped))
        profile = profile * ratios.sum(axis=0) / weight.sum(axis=0)
        if not moved.all():
            shape = profile + catch_up * skipped
            share, excess = skipped / shape, squares / (day * shape) - weight
            catch_up = np.clip(catch_up + (share * excess).sum() / (weight * share**2).sum(), 0, 1)

    variance = day * (profile + min(1, 2 * catch_up) * skipped) + lead**2 / information
    ratio = np.abs(r - drift * lead) / np.sqrt(variance)
    freedom = 0.86 / (1 / (n - 1) + 1 / weight.sum(axis=0))
    large, pvalue = moved & (ratio > 3), np.ones(r.shape)
    pvalue[large] = 2 * special.stdtr(freedom[large], -ratio[large])
    return (pvalue < 1 - (1 - alpha) ** (1 / per_day(np.where(moved, 1, rounding)))).any(axis=1)
