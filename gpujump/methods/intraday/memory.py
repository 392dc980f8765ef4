"""The autocorrelation and long memory of volatility, with the jumps left out."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.choice import get_backend
from gpujump.engine.intraday.stream import alike
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.errors import InputError
from gpujump.methods.intraday import flags
from gpujump.methods.intraday.lee_mykland import LM
from gpujump.methods.intraday.profiles import labelled_rows, per_asset
from gpujump.methods.registry import parse_method

if TYPE_CHECKING:
    import pandas as pd

_GRID = np.linspace(-1, 1, 21)


def autocorrelation(
    panel: Any,
    lags: int | None = None,
    *,
    power: float = 2,
    robust: bool = True,
    test: str | LM = "lm(window=day, periodicity=tml)",
    alpha: float = 0.01,
    backend: str = "auto",
) -> pd.DataFrame:
    """The autocorrelation of each asset's absolute returns, filtered and raised to a power.

    An asset's days are laid end to end, so a lag of one row's width is a day. Intervals that do
    not exist and days that cannot be tested keep their place but do not count.

    Parameters
    ----------
    panel
        A `Panel`, or an array of log returns with a row for each of one asset's days.
    lags
        The longest lag, in intervals; by default five days.
    power
        1 for absolute and 2 for squared returns.
    robust
        Whether the returns that `test` flags at the level `alpha` are left out. Jumps pull the
        classical estimate towards zero.
    test
        An `LM` test. Its periodicity is the filter.

    Returns
    -------
    pandas.DataFrame
        A row per symbol and a column per lag, from 1. A lag with no pairs is NaN.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (100, 78))
    >>> gj.autocorrelation(returns, 200).shape
    (1, 200)

    References
    ----------
    Boudt, Croux and Laurent (2011), eq. 3.6.
    """
    import pandas as pd

    rows, symbols = labelled_rows(panel)
    method, engine = parse_method(test), get_backend(backend)
    longest = 5 * rows.width if lags is None else lags
    if not isinstance(method, LM):
        raise InputError(f"autocorrelation: test must be an lm test, not {method}")
    if not isinstance(longest, numbers.Integral) or longest < 1:
        raise InputError(f"autocorrelation: lags must be a whole number from 1 up, not {lags!r}")
    if not isinstance(power, numbers.Real) or not 0 < power < np.inf:
        raise InputError(f"autocorrelation: power must be a positive number, not {power!r}")
    if not isinstance(alpha, numbers.Real) or not 0 < alpha < 1:
        raise InputError(f"autocorrelation: alpha must be between 0 and 1, not {alpha!r}")

    def estimate(block: Rows) -> Array:
        ratios, factor, _ = method._filtered_ratios(block, engine)
        # The transforms run on the host: on a device they would need cuFFT.
        returns, factor, counted = engine.fetch(block.returns, factor, ratios == ratios)
        if robust:
            found = flags.detect_in(block, ratios, method.critical, alpha, engine)
            counted[found.jump_row, found.jump_column] = False
        series = np.where(counted, np.abs(returns / factor.astype(float)) ** power, np.nan).ravel()
        return _gappy_autocorrelation(series, block.starts * block.width, int(longest))

    columns = pd.RangeIndex(1, longest + 1, name="lag")
    return pd.DataFrame(per_asset(rows, estimate, engine), symbols, columns)


def _gappy_autocorrelation(series: np.ndarray, starts: np.ndarray, lags: int) -> np.ndarray:
    """[assets, lags], by FFT for assets of like length at a time. NaN does not count."""
    lengths = np.diff(starts)
    result, doublings = np.empty((len(lengths), lags)), np.frexp(lengths + lags)[1]
    for assets in alike(doublings, cost=lengths):
        size, at = 1 << int(doublings[assets[0]]), np.arange(int(lengths[assets].max()))
        first, end = (starts[k, None] for k in (assets, assets + 1))
        values = series[np.minimum(first + at, end - 1)]
        counted = (first + at < end) & (values == values)
        mean = np.where(counted, values, 0).sum(axis=1) / counted.sum(axis=1)
        spectra = np.fft.rfft(
            np.stack([np.where(counted, values - mean[:, None], 0), counted]), size
        )
        products, pairs = np.fft.irfft(np.abs(spectra) ** 2, size)[:, :, : lags + 1]
        covariance = np.where(pairs > 0.5, products / np.rint(pairs), np.nan)
        result[assets] = covariance[:, 1:] / covariance[:, :1]
    return result


def long_memory(autocorrelations: Any) -> pd.Series:
    """The d of the ARFIMA(0, d, 0) process whose autocorrelations are nearest in least squares.

    Parameters
    ----------
    autocorrelations
        What `autocorrelation` gives: a row per asset and a column per lag. NaN is skipped. The
        columns of a DataFrame and the index of a Series are the lags; an array starts at lag 1.

    Returns
    -------
    pandas.Series
        A value per row, between -0.5 and 0.5.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.long_memory([1 / 3, 5 / 21]).round(6).tolist()
    [0.25]

    References
    ----------
    Tieslau, Schmidt and Baillie (1996), as used by Boudt, Croux and Laurent (2011), eq. 3.7.
    """
    import pandas as pd

    try:
        observed = np.array(autocorrelations, np.float64, ndmin=2)
    except (TypeError, ValueError):
        observed = np.empty(0)
    if observed.ndim != 2:
        raise InputError("long_memory takes autocorrelations: pass gpujump.autocorrelation(panel)")
    lags = np.arange(1, observed.shape[1] + 1)
    if isinstance(autocorrelations, pd.DataFrame | pd.Series):
        lags = _lags(autocorrelations.axes[-1])
    lag = np.arange(1, lags.max(initial=0) + 1)

    def distance(d: np.ndarray) -> np.ndarray:
        implied = np.cumprod((d[:, None] + lag - 1) / (lag - d[:, None]), axis=1)
        return np.nansum((observed - implied[:, lags - 1]) ** 2, axis=1)

    # Ever finer grids: the distance need not be convex.
    best = np.zeros(len(observed))
    for reach in 0.5 * 0.1 ** np.arange(8):
        trials = np.clip(best + reach * _GRID[:, None], -0.5, 0.5)
        best = trials[np.argmin([distance(d) for d in trials], axis=0), np.arange(len(best))]
    best[np.isnan(observed).all(axis=1)] = np.nan
    index = autocorrelations.index if isinstance(autocorrelations, pd.DataFrame) else None
    return pd.Series(best, index, name="d")


def _lags(labels: pd.Index) -> np.ndarray:
    """Labels that went through a CSV file are text."""
    if not all(str(label).isdecimal() and int(label) > 0 for label in labels):
        raise InputError(
            "long_memory reads the labels as lags, which must be whole numbers from 1 up; "
            "relabel them, or pass .to_numpy() if the values start at lag 1"
        )
    return np.array([int(label) for label in labels], np.int64)
