"""`forecast`: each asset-day's forecast of the variance of the days after it."""

from __future__ import annotations

from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from gpujump.errors import InputError
from gpujump.forecasting.backtest import Backtest
from gpujump.forecasting.history import History
from gpujump.forecasting.models import Model
from gpujump.options import checked_count


def forecast(
    data: Any, model: str = "auto", horizon: int = 1, *, level: float = 0.95
) -> pd.DataFrame:
    """Forecast realized variance, on every date from the data up to that date alone.

    Each model is a least-squares regression on the mean ``rv`` of the last 1, 5 and 22 days,
    refitted every day on all the outcomes known by then. So the result is its own backtest.

    Parameters
    ----------
    data
        The result of `scan`, its folder, or a table with the columns ``symbol``, ``date`` and
        ``rv``. A day with no positive ``rv``, or with a count ``n`` under three quarters of the
        asset's usual one, is left out of fits and outcomes, and repeats the forecast before it.
    model
        One of these names. The five from ``har`` to ``shar`` take the options ``log`` and
        ``pooled``, as in ``"har(log=true, pooled=true)"``; by default they are fitted to each
        asset, in levels. A pooled fit measures each asset against its own mean so far.

        - ``auto``: pooled, on means of logs, with the day's log(``bv`` / ``rv``) if there is one.
        - ``har``: Corsi (2009).
        - ``har_j``: adds the day's max(``rv`` - ``bv``, 0); Andersen, Bollerslev and Diebold
          (2007).
        - ``har_cj``: splits all three means by ``jump_variation``; the same paper.
        - ``harq``: adds the day's ``rv`` times the root of ``rq``, or failing that of ``tpq``;
          Bollerslev, Patton and Quaedvlieg (2016).
        - ``shar``: splits the day's ``rv`` by ``rs_down``; Patton and Sheppard (2015).
        - ``random_walk``: the day's ``rv``.
    horizon
        The number of trading days whose mean ``rv`` is forecast.
    level
        How often the outcome should lie between ``lower`` and ``upper``.

    Returns
    -------
    pandas.DataFrame
        ``symbol``, ``date``, ``forecast``, ``lower`` and ``upper``, sorted by symbol and date.
        They are NaN until the asset has 22 days, and the fit 8 outcomes for each coefficient.
        A fit that leaves the range of the asset's past gives way to the mean of those 22 days,
        so a forecast is always positive.

    See Also
    --------
    forecast_coefficients, compare_forecasts

    Examples
    --------
    >>> forecast("out", horizon=5).groupby("symbol").tail(1)  # doctest: +SKIP
    """
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    horizon, history = checked_count("horizon", horizon, 1), History.of(data)
    backtest = Backtest(history, Model.parse(model, history), horizon)
    z = -NormalDist().inv_cdf((1 - level) / 2)
    columns = np.full((3, len(history.days)), np.nan)
    with np.errstate(all="ignore"):
        for block, found in backtest.forecasts():
            rows = block.rows[block.real]
            for column, values in zip(
                columns, (found, *backtest.interval(block, found, z)), strict=True
            ):
                column[rows] = values[block.real]
    history.fill_short_days(columns)
    numbers = pd.DataFrame(columns.T, columns=["forecast", "lower", "upper"], copy=False)
    return pd.concat([history.labels, numbers], axis=1)
