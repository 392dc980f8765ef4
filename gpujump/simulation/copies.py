"""Jump-free copies of real days, with their volatility, periodicity, zeros and ticks.

A day's volatility is fitted to its absolute returns, whose mean rounding to ticks does not change.
A fit that kept its own sampling noise would give the copies a roughness that the data lack, and
every test too many false alarms. So each frequency is shrunk until its power is the signal's alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.errors import InputError
from gpujump.panel import Panel

_MEAN_SIZE = (2 / np.pi) ** 0.5  # of a standard normal
_JUMP = 4.5  # standard deviations, beyond which a return says nothing about volatility
_ROUNDS = 4
_SMOOTHING = 0.1  # of the day: the standard deviation of a Gaussian kernel
_MOST_VALUES = 1 << 21
_HISTORY = 250


@dataclass(frozen=True, eq=False)
class FittedDays:
    """Arrays with a row per asset-day, sorted by asset and date."""

    sigma: np.ndarray
    """[rows, width]: each interval's standard deviation. NaN where it does not exist."""
    stale: np.ndarray
    """[rows, width]: the chance that the price is stale. It is 0 wherever the real one moved."""
    catch_up: np.ndarray
    """[rows, 1]: the share of the variance of stale intervals that the next return makes up."""
    tick: np.ndarray
    """[rows, 1]: as a log return; 0 if none shows."""

    @classmethod
    def of(cls, panel: Panel, smooth: bool = False) -> FittedDays:
        """From a sorted panel. `smooth` irons short bursts out of each day's volatility."""
        returns = np.asarray(Backend().to_host(panel.returns), np.float64)
        exists = np.isfinite(returns) & ~np.isinf(returns).any(axis=1, keepdims=True)
        sizes = np.where(exists, np.abs(returns), 0)
        if not ((sizes > 0).sum(axis=1) >= 3).any():
            raise InputError("no day of the panel has three price moves, so none can be copied")
        with np.errstate(all="ignore"):
            sigma, stale, catch_up, tick = _fit(sizes, exists, panel.codes, smooth)
        return cls(np.where(exists, sigma, np.nan), stale, catch_up, tick)

    def take(self, rows: np.ndarray, columns: np.ndarray | slice = slice(None)) -> FittedDays:
        sigma, stale = self.sigma[rows][:, columns], self.stale[rows][:, columns]
        return FittedDays(sigma, stale, self.catch_up[rows], self.tick[rows])

    def draw(self, rng: np.random.Generator) -> Copy:
        exists, variance = ~np.isnan(self.sigma), np.nan_to_num(self.sigma) ** 2
        stale = rng.random(exists.shape) < self.stale
        variance = variance + self.catch_up * _over_run_before(variance, stale)
        moves = np.sqrt(variance) * rng.standard_normal(exists.shape) * (exists & ~stale)
        places = np.argmax(rng.random(exists.shape) * (exists & ~stale), axis=1)
        signs, offsets = rng.choice([-1, 1], len(moves)), rng.random((len(moves), 1))
        return Copy(self, moves, places, signs, offsets)


@dataclass(frozen=True, eq=False)
class Copy:
    """One copy of each day, before rounding, and where and which way a jump would go."""

    days: FittedDays
    moves: np.ndarray
    places: np.ndarray
    signs: np.ndarray
    offsets: np.ndarray

    def returns(self, jump: float = 0) -> np.ndarray:
        """With one jump a day of so many standard deviations of its interval."""
        sigma, tick, moves = self.days.sigma, self.days.tick, self.moves.copy()
        at = np.arange(len(moves)), self.places
        moves[at] += jump * self.signs * np.nan_to_num(sigma[at])
        rows = tick[:, 0] > 0
        ticks = np.floor(moves[rows].cumsum(axis=1) / tick[rows] + self.offsets[rows])
        moves[rows] = tick[rows] * np.diff(ticks, axis=1, prepend=0)
        return np.where(np.isnan(sigma), np.nan, moves)


def sample_of(panel: Panel, most_rows: int) -> Panel:
    """The panel, sorted. Of a large one, stretches of up to a year of assets spread across it."""
    panel = panel.sorted()
    most = max(min(most_rows, _MOST_VALUES // max(panel.shape[1], 1)), min(_HISTORY, most_rows))
    if len(panel) <= most:
        return panel
    rng, counts = np.random.default_rng(0), np.bincount(panel.codes)
    assets = rng.permutation(len(counts))
    lengths = np.minimum(counts, max(_HISTORY, most // len(counts)))
    firsts = counts.cumsum() - counts + rng.integers(0, counts - lengths + 1)
    assets = assets[: np.searchsorted(lengths[assets].cumsum(), most) + 1]
    return panel[np.concatenate([firsts[a] + np.arange(lengths[a]) for a in np.sort(assets)])]


def _fit(
    sizes: np.ndarray, exists: np.ndarray, assets: np.ndarray, smooth: bool
) -> tuple[np.ndarray, ...]:
    """Volatility, stale prices and catching up each depend on the others, so they take turns."""
    tick, zero = _ticks(sizes, assets), exists & (sizes == 0)
    stale, stretch = 1.0 * (zero & (tick == 0)), np.ones(sizes.shape)
    weights = exists * (1 - stale)
    usable = np.minimum(sizes, 8 * _mean(sizes, weights) + tick)
    for _ in range(_ROUNDS):
        sigma = _volatility(usable / stretch, weights, exists, assets, smooth)
        ordinary = exists & (sizes <= _JUMP * sigma * stretch + tick)
        stale = _stale_chances(zero, ordinary, tick / (sigma * stretch), assets)
        usable, weights = sizes, ordinary * (1 - stale)
        skipped = np.nan_to_num(_expected_run_before(sigma**2, stale) / sigma**2)
        squares = np.nan_to_num((sizes**2 - tick**2 / 6) / sigma**2, posinf=0, neginf=0)
        catch_up = _relative_slope(skipped, squares, weights * (sigma > 0), assets)
        stretch = np.sqrt(1 + catch_up * skipped)
    return sigma, stale, catch_up, tick


def _ticks(sizes: np.ndarray, assets: np.ndarray) -> np.ndarray:
    """Each day's smallest move, if the other small ones are multiples of it."""
    smallest = np.where(sizes > 0, sizes, np.inf).min(axis=1, keepdims=True)
    multiples = sizes / smallest
    small = (multiples > 0) & (multiples < 4.5)
    whole = small & (np.abs(multiples - np.round(multiples)) < 0.05 * multiples)
    counts = small.sum(axis=1, keepdims=True)
    on_a_grid = (counts >= 4) & (whole.sum(axis=1, keepdims=True) >= 0.9 * counts)
    # By chance a day looks so now and then.
    on_a_grid &= _per_asset(on_a_grid, assets) > 0.2 * _per_asset(counts >= 4, assets)
    return np.where(on_a_grid, _mean(sizes / np.round(multiples).clip(1), whole), 0)


def _volatility(
    sizes: np.ndarray, weights: np.ndarray, exists: np.ndarray, assets: np.ndarray, smooth: bool
) -> np.ndarray:
    """The day's level, times everyone's profile, the asset's, and the day's own course."""
    from scipy.ndimage import gaussian_filter1d

    level, shape = _mean(sizes, weights), np.ones(sizes.shape)
    weights = weights * (level > 0)

    def ratios() -> np.ndarray:
        return np.where(weights > 0, sizes / (level * shape), 0)

    for groups in (np.zeros_like(assets), assets):
        counts = np.maximum(_by_group(weights, groups), 1)
        excess = _by_group(weights * (ratios() - 1), groups) / np.sqrt(counts)
        noise = (1 - _MEAN_SIZE**2) * np.average(ratios() ** 2, weights=weights)
        shape *= (1 + _signal(excess, noise) / np.sqrt(counts)).clip(0.1)[groups]
        level = _mean(sizes / shape, weights)
    share = np.sqrt(_mean(weights, exists)).clip(0.1)
    course = _signal(weights * (ratios() - 1) / share) / share
    if smooth:
        course = gaussian_filter1d(course, _SMOOTHING * sizes.shape[1], axis=1)
    shape *= (1 + course).clip(0.25)
    level = _mean(sizes / shape, weights)

    noises = _mean((ratios() - 1) ** 2, weights) / weights.sum(axis=1, keepdims=True)
    moved = np.flatnonzero(level > 0)
    for rows in np.split(moved, np.flatnonzero(np.diff(assets[moved])) + 1):
        level[rows] = np.exp(_signal(np.log(level[rows]).T, np.median(noises[rows]))).T
    return level * shape / _MEAN_SIZE


def _signal(rows: np.ndarray, noise: float | None = None) -> np.ndarray:
    """The rows with the power of white noise of this variance taken out of each frequency.

    By default the noise is the power of the upper half of the frequencies. Means are kept.
    """
    from scipy import fft

    width = rows.shape[1]
    if width < 2:
        return rows
    waves = fft.dct(rows, norm="ortho")
    power = (waves**2).mean(axis=0)
    noise = power[width // 2 :].mean() if noise is None else noise
    bands = (2 * np.log2(np.arange(1, width))).astype(int)
    sizes = np.bincount(bands)[bands]
    power = np.bincount(bands, power[1:])[bands] / sizes
    is_clear = power > noise * (1 + 3 * np.sqrt(2 / (sizes * len(rows))))
    waves[:, 1:] *= np.sqrt(np.where(is_clear, 1 - noise / power, 0))
    return fft.idct(waves, norm="ortho")


def _stale_chances(
    zero: np.ndarray, counted: np.ndarray, tick: np.ndarray, assets: np.ndarray
) -> np.ndarray:
    """That a zero is a stale price, not a move rounded away. `tick` is in standard deviations."""
    from scipy.special import erf

    counted = counted & (tick > 0)
    rounded = np.where(
        counted, erf(tick / 2**0.5) + _MEAN_SIZE * np.expm1(-(tick**2) / 2) / tick, 0
    )
    share = _per_asset(counted * (zero - rounded), assets) / _per_asset(counted - rounded, assets)
    share = np.nan_to_num(share).clip(0, 1)
    return zero * np.where(counted, np.nan_to_num(share / (share + (1 - share) * rounded)), 1)


def _relative_slope(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, assets: np.ndarray
) -> np.ndarray:
    """For each row, the c from 0 to 1 with which its asset's y is proportional to 1 + c x."""
    weights = weights / (1 + x) ** 2
    n, sx, sy, sxx, sxy = (_per_asset(weights * term, assets) for term in (1, x, y, x * x, x * y))
    return np.nan_to_num((n * sxy - sx * sy) / (sxx * sy - sx * sxy)).clip(0, 1)


def _over_run_before(values: np.ndarray, stale: np.ndarray) -> np.ndarray:
    """The sum of the values, which are not negative, over the stale intervals just before each."""
    totals = (values * stale).cumsum(axis=1)
    running = totals - np.maximum.accumulate(totals * ~stale, axis=1)
    return np.pad(running[:, :-1], ((0, 0), (1, 0)))


def _expected_run_before(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    expected = np.zeros(values.shape)
    for column in range(1, values.shape[1]):
        earlier = column - 1
        expected[:, column] = chances[:, earlier] * (expected[:, earlier] + values[:, earlier])
    return expected


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of each row; 0 where nothing counts."""
    totals = (values * weights).sum(axis=1, keepdims=True)
    return np.nan_to_num(totals / weights.sum(axis=1, keepdims=True))


def _by_group(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Sums over the rows of each group. Groups are numbered in order, and none is empty."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(groups, prepend=-1)), axis=0)


def _per_asset(values: np.ndarray, assets: np.ndarray) -> np.ndarray:
    """[rows, 1]: the sum over the whole of each row's asset."""
    return np.bincount(assets, values.sum(axis=1))[assets, None]
