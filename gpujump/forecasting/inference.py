"""A model's coefficients with their errors, and tests of which model forecasts best."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gpujump.errors import InputError
from gpujump.forecasting.backtest import Backtest, forecasts_and_outcomes, sum_by_day
from gpujump.forecasting.history import History
from gpujump.forecasting.least_squares import long_run_variance, products, solve
from gpujump.forecasting.models import Model, available
from gpujump.options import checked_count

_COLUMNS = ["symbol", "term", "coefficient", "std_error", "pvalue", "n"]


def forecast_coefficients(
    data: Any, model: str = "auto", horizon: int = 1, *, lags: int | None = None
) -> pd.DataFrame:
    """The coefficients of a forecasting model on all the data, with Newey-West errors.

    Parameters
    ----------
    data, model, horizon
        As for `forecast`.
    lags
        Of the Bartlett kernel; by default twice the horizon, and at least 5. A pooled fit first
        adds up its scores by date, because assets err together.

    Returns
    -------
    pandas.DataFrame
        A row per ``symbol`` (``"all"`` for a pooled model) and ``term``: ``coefficient``,
        ``std_error``, its two-sided ``pvalue``, and the number ``n`` of outcomes. They are NaN
        where outcomes are too few. A term that adds nothing, such as the jumps of an asset that
        has none, has the coefficient 0 and no error.
    """
    horizon, history = checked_count("horizon", horizon, 1), History.of(data)
    backtest, lags = Backtest(history, Model.parse(model, history), horizon), _lags(lags, horizon)
    if backtest.model.name == "random_walk":
        raise InputError("random_walk has no coefficients")
    with np.errstate(all="ignore"):
        tables = list((_pooled if backtest.model.pooled else _per_asset)(backtest, lags))
    if not tables:
        return pd.DataFrame(columns=_COLUMNS)
    return pd.concat(tables).sort_values("symbol", kind="stable", ignore_index=True)


def compare_forecasts(
    data: Any,
    models: str | Iterable[str] | None = None,
    horizon: int = 1,
    *,
    baseline: str = "har",
    lags: int | None = None,
) -> pd.DataFrame:
    """Compare models out of sample, on the asset-days for which all have a forecast.

    Parameters
    ----------
    data, horizon
        As for `forecast`.
    models
        By default, each that the table has the columns for.
    baseline
        The model that the others are tested against.
    lags
        As for `forecast_coefficients`.

    Returns
    -------
    pandas.DataFrame
        A row per ``model``, with the number ``n`` of outcomes and two mean losses: ``qlike``,
        which is q - log q - 1 for q = outcome / forecast, and the squared error ``mse``. Each has
        Diebold and Mariano's statistic (``qlike_stat``, negative where the model beats the
        baseline) and its two-sided p-value (``qlike_pvalue``). The differences in loss are added
        up by date first, because assets err together.
    """
    horizon, history = checked_count("horizon", horizon, 1), History.of(data)
    lags = _lags(lags, horizon)
    names = (
        available(history) if models is None else [models] if isinstance(models, str) else models
    )
    parsed = {name: Model.parse(name, history) for name in (baseline, *names)}
    forecasts = {}
    for name, model in parsed.items():
        found, outcome = forecasts_and_outcomes(Backtest(history, model, horizon))
        forecasts[name] = found.copy()
    common = ~np.isnan(sum(forecasts.values(), outcome))
    if not common.any():
        raise InputError(
            "the history is too short to compare these models: one that is fitted to each asset "
            f"needs {52 + 2 * horizon} to {76 + 2 * horizon} days of it"
        )
    outcome, days = outcome[common], history.days[common]
    table = pd.DataFrame({"model": list(parsed), "n": len(days)})
    for title, loss in (("qlike", _qlike), ("mse", _squared_error)):
        base, rows = loss(outcome, forecasts[baseline][common]), []
        for found in forecasts.values():
            losses = loss(outcome, found[common])
            rows.append((losses.mean(), _diebold_mariano(losses - base, days, lags)))
        table[[title, f"{title}_stat"]] = rows
        table[f"{title}_pvalue"] = 2 * ndtr(-table[f"{title}_stat"].abs())
    return table


def _lags(lags: int | None, horizon: int) -> int:
    return max(2 * horizon, 5) if lags is None else checked_count("lags", lags, 0, 10_000)


def _qlike(outcome: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    return outcome / forecast - np.log(outcome / forecast) - 1


def _squared_error(outcome: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    return (outcome - forecast) ** 2


def _diebold_mariano(differences: np.ndarray, days: np.ndarray, lags: int) -> float:
    scores = np.bincount(days, differences - differences.mean())[np.bincount(days) > 0]
    variance = long_run_variance(scores, lags)
    return differences.sum() / variance**0.5 if variance > 0 and len(scores) > lags else np.nan


def _per_asset(backtest: Backtest, lags: int) -> Iterable[pd.DataFrame]:
    for block in backtest.history.blocks():
        design = backtest.model.design(block)
        observed = backtest.observations(block, design)
        sums = products(list(observed)).sum(axis=-1)
        coefficients = solve(sums.copy()).coefficients
        scores = _scores(observed, coefficients)
        symbols = backtest.history.names[block.assets]
        yield _table(symbols, list(design.terms), sums, coefficients, scores, lags)


def _pooled(backtest: Backtest, lags: int) -> Iterable[pd.DataFrame]:
    """Sums of products by date give the scores of each date too."""
    by_day: Any = 0
    terms: list[str] = []
    for block in backtest.history.blocks():
        design = backtest.model.design(block)
        by_day += sum_by_day(block, products(list(backtest.observations(block, design))))
        terms = list(design.terms)
    if terms:
        sums = by_day.sum(axis=-1, keepdims=True)
        coefficients = solve(sums.copy()).coefficients
        moments = _square(by_day[:, by_day[0] > 0], len(terms) + 1)[:, :-1]
        scores = (moments @ np.append(-coefficients, 1)).T[:, None]
        yield _table(pd.Index(["all"]), terms, sums, coefficients, scores, lags)


def _scores(observed: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return observed[:-1] * (observed[-1] - np.einsum("ka,kad->ad", coefficients, observed[:-1]))


def _square(triangles: np.ndarray, size: int) -> np.ndarray:
    """From [triangle, fits] to [fits, size, size]."""
    matrices, (i, j) = np.empty((triangles.shape[1], size, size)), np.tril_indices(size)
    matrices[:, i, j] = matrices[:, j, i] = triangles.T
    return matrices


def _table(
    symbols: pd.Index,
    terms: list[str],
    sums: np.ndarray,
    coefficients: np.ndarray,
    scores: np.ndarray,
    lags: int,
) -> pd.DataFrame:
    """`coefficients` is [terms, fits] and `scores` [terms, fits, days]."""
    used = np.abs(coefficients.T) > 0
    gram = _square(sums, len(terms) + 1)[:, :-1, :-1]
    # Terms differ in size by many powers of ten, so each is scaled to 1 for the inverse.
    scale = np.where(used, np.einsum("aii->ai", gram) ** -0.5, 0)
    scale = scale[:, :, None] * scale[:, None, :]
    inverse = np.linalg.pinv(gram * scale, hermitian=True) * scale
    errors = np.sqrt(long_run_variance(inverse @ scores.transpose(1, 0, 2), lags))
    errors[~used] = np.nan
    columns = [
        symbols.repeat(len(terms)),
        terms * len(symbols),
        coefficients.T.ravel(),
        errors.ravel(),
        2 * ndtr(-np.abs(coefficients.T / errors)).ravel(),
        sums[0].astype(np.int64).repeat(len(terms)),
    ]
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
