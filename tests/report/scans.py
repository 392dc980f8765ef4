"""Small scans whose contents are known."""

import shutil
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import gpujump as gj
from gpujump.results.totals import Totals
from tests.scanning.universe import make_panel

AWKWARD = [
    "</script><script>document.title='ran'</script>",
    "<img src=x onerror=\"document.title='ran'\">",
    "<!-- A&B",
    r"$\frac{$",
    "__proto__",
    "é\u202e\x07" + "long" * 100,
]
SYMBOLS = ["AAA", "BBB", "CCC", "DDD", "EEE", "FFF"]
DATES = np.busday_offset("2024-02-01", np.arange(70))  # across a change of clocks
NEWS_DAY, NEWS_INTERVAL = 40, 54  # 2024-03-28, from 14:00


def noise(symbols, days, width=78):
    return np.random.default_rng(0).normal(0, 1e-3, (symbols, days, width))


def panel_of(returns, symbols=SYMBOLS, **clock):
    count, days, width = returns.shape
    return gj.Panel.from_returns(
        returns.reshape(-1, width),
        symbols=np.repeat(np.array(symbols[:count], object), days),
        dates=np.tile(DATES[:days], count),
        **{"every": "5min", "open": "09:30", "tz": "America/New_York"} | clock,
    )


def planted_returns():
    """BBB has the largest jump, five symbols fall together once, and FFF has two flat days."""
    returns = noise(6, len(DATES))
    returns[1, 3, 6] = 0.05
    returns[2, np.arange(5, 70, 4), np.arange(10, 44, 2)] = np.linspace(0.01, 0.015, 17)
    returns[:5, NEWS_DAY, NEWS_INTERVAL] = -0.02
    returns[5, 10:12] = 0
    return returns


def scan(data, *methods, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gj.GpujumpWarning)
        return gj.scan(data, *methods, **options)


@cache
def planted():
    return scan(panel_of(planted_returns()))


@cache
def awkward():
    text, returns = AWKWARD[0] + AWKWARD[1], planted_returns()
    opens = np.ones(returns.shape[:2])
    opens[1, 50] = 1.2
    panel = panel_of(returns, AWKWARD, open_prices=opens.ravel(), close_prices=opens.ravel() ** 0)
    times = ["2024-03-28 14:00", f"{DATES[50]} 08:00"]
    events = pd.DataFrame({"time": times, "label": [text + AWKWARD[3], text + AWKWARD[5]]})
    result = scan(panel, market=AWKWARD[0], events=events)
    notes = {"warnings": [text], "guesses": {text: text}, "skipped_files": {"\udcff" + text: text}}
    return replace(result, run=result.run | notes | {"cleaning": {text: 1}})


DESK = [f"S{i:02d}" for i in range(14)]
BETAS = np.linspace(0.5, 1.5, len(DESK))
READ = {"every": "5min", "session": "09:30-16:00", "tz": "America/New_York"}
EVENTS = pd.DataFrame(
    {
        "time": ["2024-03-28 14:00", "2024-02-06 10:01", "2024-03-13 16:05"],
        "label": ["Rate decision", "Takeover bid", "Earnings"],
        "symbol": ["", "S01", "S04"],
    }
)


def desk_prices():
    """A market with one of everything. Its jump takes 12 symbols along, S02 by twice its beta."""
    common = np.random.default_rng(1).normal(0, 5e-4, (len(DATES), 78))
    common[NEWS_DAY, NEWS_INTERVAL] = -0.02
    returns = noise(len(DESK), len(DATES)) + BETAS[:, None, None] * common
    returns[[2, 12, 13], NEWS_DAY, NEWS_INTERVAL] *= 2, 0, -1
    returns[:, 20, 30] = 0.003  # too small to show in any one symbol
    returns[1, 3, 6], returns[6, -1, 40] = 0.05, 0.015
    returns[7, 15, 20:22] = 0.02, -0.018  # perhaps a bad print
    nights = np.random.default_rng(2).normal(0, 4e-3, (*returns.shape[:2], 1))
    nights[4, 30], nights[5, 45] = 0.15, np.log(0.5)
    steps = np.concatenate([nights, returns], axis=2)
    prices = 100 * np.exp(steps.reshape(len(DESK), -1).cumsum(axis=1)).reshape(steps.shape)
    prices[8, 25, 12] = 0
    times = DATES[:, None] + (570 + 5 * np.arange(79)).astype("m8[m]")
    labels = {"symbol": np.repeat(DESK, times.size), "time": np.tile(times.ravel(), len(DESK))}
    return pd.DataFrame(labels | {"price": prices.ravel()})


@cache
def desk():
    return scan(desk_prices(), ["rv"], events=EVENTS, **READ)


def version_1(folder):
    return gj.load(shutil.copytree(Path(__file__).parents[1] / "scanning/version-1", folder))


def version_1_appended(folder):
    version_1(folder)
    longer = make_panel(assets=4, days=9)
    return scan(longer, "bv", causal=True, out=folder, append=True, start=str(longer.dates.max()))


@cache
def huge():
    """The overview of 5,000 symbols by 1,000 dates, with outcomes that do not compress."""
    small, rng = desk(), np.random.default_rng(0)
    assets = small._overview.assets.take(np.arange(5000) % len(DESK))
    outcomes = rng.integers(0, 4, (5000, 1000), np.uint8)
    names = np.array([f"S{i:04d}" for i in range(5000)], object)
    dates = small._overview.dates.take(np.arange(1000) % len(DATES))
    overview = replace(
        small._overview,
        assets=Totals(names, assets.sums | {"outcomes": outcomes}, assets.latest),
        dates=replace(dates, keys=np.busday_offset(DATES[0], np.arange(1000))),
    )
    return replace(small, _overview=overview)


def _without_a_clock():
    result = planted()
    return replace(result, run=result.run | {"every": None, "clock": None})


def _with_infinity():
    returns = planted_returns()[:2, :5]
    returns[0, 0, 0], returns[1, :, 40:50] = np.inf, np.nan
    return scan(panel_of(returns))


def _crossing_zero():
    times = pd.date_range("2024-03-01 09:30", periods=79, freq="5min")
    prices = np.linspace(3, -2, 79) + 20 * noise(1, 1, 79).ravel()
    return scan(pd.DataFrame({"time": times, "price": prices}), ["rv"], **READ)


UNUSUAL = {
    "crosses zero": _crossing_zero,
    "a calm market": lambda: scan(panel_of(noise(2, 5)), ["rv"], alpha=1e-6, market="AAA"),
    "the market alone": lambda: scan(panel_of(planted_returns()[1:2, 3:4]), ["rv"], market="AAA"),
    "one day": lambda: scan(panel_of(planted_returns()[1:2, 3:4])),
    "no jumps": lambda: scan(panel_of(noise(2, 5)), ["rv"], alpha=1e-6),
    "all flat": lambda: scan(panel_of(np.zeros((2, 3, 78)))),
    "one return": lambda: scan(panel_of(noise(1, 2, 1))),
    "seconds": lambda: scan(panel_of(noise(1, 2, 23_400), every="1s"), ["rv"]),
    "infinity and gaps": _with_infinity,
    "no clock": _without_a_clock,
}
UNUSUAL = {name: cache(make) for name, make in UNUSUAL.items()}
