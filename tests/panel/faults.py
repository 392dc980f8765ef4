"""Three days of sound bars or trades, and ways to spoil the second."""

import numpy as np
import pandas as pd

from tests.panel.helpers import stamps

DAYS = ["2024-01-16", "2024-01-17", "2024-01-18"]
HOURS = {"session": "09:30-16:00"}
OHLC = ["open", "high", "low", "price"]
SECOND_DAY, NOON, LAST_BAR = 78, 78 + 30, 2 * 78 - 1
TRADES_A_DAY = 1000


def ohlcv(days=DAYS, first="09:30", last="15:55", times=None):
    """Five-minute bars that move 0.1%, with a gap of 0.3% each night."""
    times = stamps(days, first, last) if times is None else times
    random = np.random.default_rng(0)
    gaps = random.normal(0, 1e-4, len(times)) + 0.003 * (np.diff(times.day, prepend=0) != 0)
    steps = np.column_stack([gaps, random.normal(0, 1e-3, len(times))])
    ends = (100 * np.exp(steps.cumsum())).round(3).reshape(-1, 2)
    values = [ends[:, 0], ends.max(axis=1) + 0.01, ends.min(axis=1) - 0.01, ends[:, 1]]
    sizes = random.integers(500, 5000, len(times)).astype(float)
    columns = {"symbol": "A", "time": times, "size": sizes}
    return pd.DataFrame(columns | dict(zip(OHLC, values, strict=True)))


def closes():
    return ohlcv()[["symbol", "time", "price"]]


def trades(count=TRADES_A_DAY):
    random = np.random.default_rng(0)
    clock = np.sort(random.integers(34_200_000, 57_600_000, (3, count))).astype("m8[ms]")
    times = (np.array(DAYS, "M8[ms]")[:, None] + clock).ravel()
    prices = 100 * np.exp(random.normal(0, 0.009 / count**0.5, len(times)).cumsum())
    return pd.DataFrame({"symbol": "A", "time": times, "price": prices.round(2)})


def scaled(first, last, factor, columns=OHLC, widen=True):
    def plant(table):
        table.loc[first:last, table.columns.intersection(columns)] *= factor
        if widen and factor > 0 and "high" in table:
            table["high"], table["low"] = table[OHLC].max(axis=1), table[OHLC].min(axis=1)
        return table

    return plant


def replaced(first, last, value):
    def plant(table):
        table.loc[first:last, table.columns.intersection(OHLC)] = value
        return table

    return plant


def filled_open(rows, gap=1.03, size=0):
    def plant(table):
        table.loc[SECOND_DAY:, table.columns.intersection(OHLC)] *= gap
        own = slice(SECOND_DAY, SECOND_DAY + rows - 1)
        table.loc[own, table.columns.intersection(OHLC)] = table["price"][SECOND_DAY - 1]
        table.loc[own, table.columns.intersection(["size"])] = size
        return table

    return plant


def roll(row):
    def plant(table):
        table = scaled(row, None, 1.02)(table)
        return table.assign(contract=np.where(table.index < row, "ESH4", "ESM4"))

    return plant


def both(first, second):
    return lambda table: second(first(table))


def no_volume():
    return ohlcv().assign(size=0.0)


_TRADE = TRADES_A_DAY + 400
FAULTS = {
    "bad close": ("bad print", ohlcv, scaled(NOON, NOON, 1.05, ["price"])),
    "small bad close": ("bad print", ohlcv, scaled(NOON, NOON, 0.987, ["price"])),
    "bad bar": ("bad print", ohlcv, scaled(NOON, NOON, 0.96)),
    "two bad bars": ("bad print", ohlcv, scaled(NOON, NOON + 1, 1.05)),
    "eight bad bars": ("bad print", ohlcv, scaled(NOON, NOON + 7, 1.2)),
    "two bad closes": ("bad print", ohlcv, scaled(NOON, NOON + 1, 1.05, ["price"])),
    "first close": ("bad print", ohlcv, scaled(SECOND_DAY, SECOND_DAY, 1.05, ["price"])),
    "first bar": ("bad print", ohlcv, scaled(SECOND_DAY, SECOND_DAY, 1.05)),
    "first open": ("bad print", ohlcv, scaled(SECOND_DAY, SECOND_DAY, 2, ["open"])),
    "open out of range": ("bad print", ohlcv, scaled(0, 0, 1.03, ["open"], widen=False)),
    "last close": ("bad print", ohlcv, scaled(LAST_BAR, LAST_BAR, 1.05, ["price"])),
    "close out of range": ("bad print", ohlcv, scaled(233, 233, 0.97, ["price"], widen=False)),
    "close copied to the next open": (
        "bad print",
        ohlcv,
        both(scaled(NOON, NOON, 2, ["price"]), scaled(NOON + 1, NOON + 1, 2, ["open"])),
    ),
    "closes alone": ("bad print", closes, scaled(NOON, NOON, 1.1)),
    "off-market trade": ("bad print", trades, scaled(_TRADE, _TRADE, 1.01)),
    "three such trades": ("bad print", trades, scaled(_TRADE, _TRADE + 2, 0.97)),
    "two unlike trades": (
        "bad print",
        trades,
        both(scaled(_TRADE, _TRADE, 1.03), scaled(_TRADE + 1, _TRADE + 1, 0.98)),
    ),
    "every other trade": (
        "bad print",
        trades,
        both(scaled(_TRADE, _TRADE, 1.03), scaled(_TRADE + 2, _TRADE + 2, 1.03)),
    ),
    "first trade": ("bad print", trades, scaled(0, 0, 1.04)),
    "last trade": ("bad print", trades, scaled(2999, 2999, 0.96)),
    "pounds": ("unit", ohlcv, scaled(NOON, NOON + 15, 0.01)),
    "pounds from now on": ("unit", ohlcv, scaled(NOON, None, 0.01)),
    "pounds until ten": ("unit", closes, scaled(SECOND_DAY, SECOND_DAY + 5, 0.01)),
    "tenfold trades": ("unit", trades, scaled(_TRADE, _TRADE + 300, 10)),
    "tenfold last close": ("unit", ohlcv, scaled(233, 233, 10, ["price"])),
    "zero closes": ("missing price", ohlcv, scaled(NOON, NOON + 1, 0, ["price"])),
    "negated close": ("missing price", ohlcv, scaled(NOON, NOON + 1, -1, ["price"])),
    "minus one": (
        "missing price",
        trades,
        lambda table: table.assign(price=table["price"].mask(table.index % 400 == 0, -1)),
    ),
    "placeholder": ("missing price", ohlcv, replaced(NOON, NOON + 4, 99999)),
    "zero open": ("missing price", ohlcv, scaled(0, None, 0, ["open"])),
    "filled open": ("no trade", ohlcv, filled_open(1)),
    "filled open with a blank volume": ("no trade", ohlcv, filled_open(2, size=np.nan)),
    "three filled opens": ("no trade", ohlcv, filled_open(3, gap=1)),
    "filled open of an index": ("no trade", no_volume, filled_open(1, gap=0.99)),
    "filled closes": ("no trade", closes, filled_open(3, gap=1.01)),
    "roll": ("contract", ohlcv, roll(NOON)),
    "roll in trades": ("contract", trades, roll(_TRADE)),
}
