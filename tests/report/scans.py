"""Small scans whose contents are known."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import gpujump as gj
from gpujump.results.totals import Totals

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
    result = scan(panel_of(planted_returns(), AWKWARD))
    text = AWKWARD[0] + AWKWARD[1]
    notes = {"warnings": [text], "guesses": {text: text}, "skipped_files": {"\udcff" + text: text}}
    return replace(result, run=result.run | notes | {"cleaning": {text: 1}})


@cache
def huge():
    """The overview of 5,000 symbols by 1,000 dates, with outcomes that do not compress."""
    small, rng = planted(), np.random.default_rng(0)
    assets = small._overview.assets.take(np.arange(5000) % len(SYMBOLS))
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


UNUSUAL = {
    "one day": lambda: scan(panel_of(planted_returns()[1:2, 3:4])),
    "no jumps": lambda: scan(panel_of(noise(2, 5)), ["rv"], alpha=1e-6),
    "all flat": lambda: scan(panel_of(np.zeros((2, 3, 78)))),
    "one return": lambda: scan(panel_of(noise(1, 2, 1))),
    "seconds": lambda: scan(panel_of(noise(1, 2, 23_400), every="1s"), ["rv"]),
    "infinity and gaps": _with_infinity,
    "no clock": _without_a_clock,
}
