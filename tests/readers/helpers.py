"""Small tables whose returns are known without the reader."""

import warnings

import numpy as np
import pandas as pd

import gpujump as gj

DAYS = ("2024-01-12", "2024-01-16")
SESSION = "09:30-12:00"
BARS = 30


def bars(symbol="AAA", *, days=DAYS, level=100.0, seed=0, every="5min", count=BARS):
    """Bars stamped at their start, each of which opens a little off the close before it."""
    rng = np.random.default_rng(seed)
    times = [t for day in days for t in pd.date_range(f"{day} 09:30", periods=count, freq=every)]
    path = level * np.exp(np.cumsum(rng.normal(0, [2e-4, 2e-3], (len(times), 2)))).round(7)
    opens, closes = path[::2].round(2), path[1::2].round(2)
    return pd.DataFrame(
        {
            "symbol": symbol,
            "time": pd.DatetimeIndex(times),
            "open": opens,
            "high": (np.maximum(opens, closes) + rng.integers(0, 9, len(times)) / 100).round(2),
            "low": (np.minimum(opens, closes) - rng.integers(0, 9, len(times)) / 100).round(2),
            "close": closes,
            "volume": rng.integers(100, 90_000, len(times)),
        }
    )


def points(symbol="AAA", **options):
    """Prices on every grid point of `SESSION`."""
    table = bars(symbol, count=BARS + 1, **options)
    return table[["symbol", "time", "close"]].rename(columns={"close": "price"})


def bar_returns(table):
    """A row for each symbol and day: from the first open, through every close."""
    days = table.groupby(["symbol", table["time"].dt.date])
    return np.array([np.diff(np.log([day["open"].iloc[0], *day["close"]])) for _, day in days])


def point_returns(table, column="price"):
    days = table.groupby(["symbol", table["time"].dt.date])
    return np.array([np.diff(np.log(day[column].to_numpy())) for _, day in days])


def read(data, **options):
    """`gj.read` in `SESSION`, with warnings left in the notes."""
    if "calendar" not in options:
        options.setdefault("session", SESSION)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gj.GpujumpWarning)
        return gj.read(data, **options)


def write(path, table, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, **{"index": False, **options})
    return path


def assert_returns(panel, expected, days=DAYS):
    np.testing.assert_allclose(panel.returns, expected, rtol=1e-9, atol=1e-14)
    assert sorted({str(date) for date in panel.dates}) == list(days)
