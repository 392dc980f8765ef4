"""Daily refits beside a loop over statsmodels: python -m bench.forecasts [SCALE]."""

from __future__ import annotations

import sys
import time

import numpy as np
import pandas as pd
import statsmodels.api as sm

import gpujump as gj
from bench.timing import markdown_table, peak_bytes

ASSETS, DAYS, LOOPED_DAYS = 5000, 2500, 300


def daily_table(assets: int) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    rv = generator.normal(0, 0.2, (assets, DAYS))
    for day in range(1, DAYS):
        rv[:, day] += 0.95 * rv[:, day - 1]
    rv = np.exp(rv + generator.normal(-9, 0.3, rv.shape)).ravel()
    columns = {
        "symbol": pd.Index([f"S{k:04}" for k in range(assets)]).repeat(DAYS),
        "date": np.tile(pd.bdate_range("2015-01-05", periods=DAYS), assets),
        "rv": rv,
        "jump_variation": 0.3 * rv * (generator.random(len(rv)) < 0.1),
    }
    return pd.DataFrame(columns, copy=False)


def looped(rv: pd.Series, days: np.ndarray) -> list[float]:
    x = sm.add_constant(np.column_stack([rv.rolling(window).mean() for window in (1, 5, 22)]))
    y = rv.to_numpy()
    return [sm.OLS(y[22 : day + 1], x[21:day]).fit().params @ x[day] for day in days]


def report(scale: float = 1.0) -> str:
    daily = daily_table(max(int(ASSETS * scale), 1))
    days = np.linspace(100, DAYS - 1, LOOPED_DAYS).astype(int)
    began = time.perf_counter()
    theirs = looped(daily["rv"][:DAYS], days)
    loop = (time.perf_counter() - began) / len(days) * len(daily)
    np.testing.assert_allclose(gj.forecast(daily[:DAYS], "har")["forecast"][days], theirs, 1e-6)

    lines = [[f"statsmodels, har, scaled up from {len(days)} fits", f"{loop:,.0f}", ""]]
    for model in ("auto", "har", "har_cj"):
        began = time.perf_counter()
        gj.forecast(daily, model)
        seconds = time.perf_counter() - began
        lines.append([model, f"{seconds:.1f}", f"{loop / seconds:,.0f}x"])
    title = (
        f"{len(daily) // DAYS:,} assets x {DAYS:,} days, refitted every day, on one core; "
        f"peak memory with the input {peak_bytes() / 1e9:.2f} GB."
    )
    return f"{title}\n\n{markdown_table(['model', 'seconds', 'ratio'], lines)}"


if __name__ == "__main__":
    print(report(*map(float, sys.argv[1:])))
