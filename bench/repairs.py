"""Both kinds of error of the repairs, from faults planted in real bars, and what repairs cost.

The bars are those of ``equities/`` and ``fx/`` in the folder that GPUJUMP_TEST_DATA names.
"""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gpujump as gj
from bench.csv_files import minute_bars
from bench.timing import markdown_table, race

PRICES = ["open", "high", "low", "close"]
FORMS = {
    "bars": [*PRICES, "volume"],
    "bars with no volume": PRICES,
    "closes and volume": ["close", "volume"],
    "closes alone": ["close"],
}
HOURS = {"equities": "09:30-16:00", "fx": "00:00-24:00"}
DAYS_APART = 3  # so that no fault is another's evidence

Plant = Callable[[np.ndarray, int, int], None]
"""Changes a day's rows of open, high, low, close and volume, given a row and a sign."""


def bad_close(size: float, day: np.ndarray, row: int, sign: int) -> None:
    day[row, 3] *= np.exp(sign * size)


def bad_bar(size: float, day: np.ndarray, row: int, sign: int) -> None:
    day[row, :4] *= np.exp(sign * size)


def unit(day: np.ndarray, row: int, sign: int) -> None:
    day[row : row + 12, :4] *= 100.0**sign


def missing(day: np.ndarray, row: int, sign: int) -> None:
    day[row, :4] = min(sign, 0)


def crash(size: float, recovery: int, day: np.ndarray, row: int, sign: int) -> None:
    """A fall within a bar on ten times the usual volume, made good over `recovery` bars if any."""
    row = min(row, len(day) - 1 - recovery)
    path = -size * np.maximum(1 - np.arange(len(day) - row) / (recovery or np.inf), 0)
    day[row:, 3] *= np.exp(path)
    day[row + 1 :, 0] *= np.exp(path[:-1])
    day[row : row + recovery + 1, 4] = 10 * day[:, 4].mean()


def halt(size: float, day: np.ndarray, row: int, sign: int) -> None:
    """Three bars are absent, and trading resumes at another price."""
    row = min(max(row, 4), len(day) - 4)
    day[row:, :4] *= np.exp(sign * size)
    day[row - 3 : row] = np.nan


FAULTS: dict[str, Plant] = {
    "a close 2% off": partial(bad_close, 0.02),
    "a close 5% off": partial(bad_close, 0.05),
    "a close 20% off": partial(bad_close, 0.2),
    "a whole bar 5% off": partial(bad_bar, 0.05),
    "an hour in another unit": unit,
    "0 or -1": missing,
}
REAL_MOVES: dict[str, Plant] = {
    "a fall of 5% that lasts": partial(crash, 0.05, 0),
    "the same, made good in 20 minutes": partial(crash, 0.05, 4),
    "the same, made good in the next bar": partial(crash, 0.05, 1),
    "a halt, then a move of 7%": partial(halt, 0.07),
}


def real_bars(folder: Path) -> pd.DataFrame:
    """The bars in trading hours, by symbol and time, with the number of each one's ``day``."""
    files = []
    for path in sorted(folder.glob("*.csv")):
        bars = pd.read_csv(path, sep="\t" if folder.name == "fx" else ",").iloc[:, :6]
        bars.columns = ["time", *PRICES, "volume"]
        files.append(bars.assign(symbol=path.stem, time=pd.to_datetime(bars["time"])))
    bars = pd.concat(files)
    start, end = HOURS[folder.name].split("-")
    bars = bars[bars["time"].dt.strftime("%H:%M").between(start, end, "left")]
    bars["day"] = bars.groupby(["symbol", bars["time"].dt.normalize()]).ngroup()
    return bars.reset_index(drop=True)


def planted(bars: pd.DataFrame, plant: Plant | None) -> tuple[pd.DataFrame, np.ndarray]:
    """The bars with a change at a random row of every third day, and those days' first rows.

    With no `plant`, the day's first three bars are filled with the close before.
    """
    random = np.random.default_rng(0)
    values = bars[[*PRICES, "volume"]].to_numpy(float, copy=True)
    edges = np.flatnonzero(np.diff(bars["day"], prepend=-1, append=-1))
    symbols, firsts = bars["symbol"].to_numpy(), []
    for first, stop in zip(edges[1:-1:DAYS_APART], edges[2::DAYS_APART], strict=True):
        if stop - first < 30 or symbols[first] != symbols[first - 1]:
            continue
        if plant:
            plant(values[first:stop], int(random.integers(stop - first)), random.choice([-1, 1]))
        else:
            values[first : first + 3] = [*[values[first - 1, 3]] * 4, 0]
        firsts.append(first)
    # The range takes in a bad price, so that it gives nothing away.
    values[:, 1], values[:, 2] = values[:, :4].max(axis=1), values[:, :4].min(axis=1)
    changed = bars.assign(**dict(zip([*PRICES, "volume"], values.T, strict=True)))
    return changed.dropna(), np.array(firsts)


def outcomes(bars: pd.DataFrame, columns: list[str], session: str) -> pd.DataFrame:
    """For each symbol and date: whether it was ``repaired``, and whether it has a ``suspect``."""
    panel = gj.read(bars[["symbol", "time", *columns]], session=session, bar_time="start")
    days = pd.MultiIndex.from_arrays([panel.symbols, panel.dates])
    repaired = days.isin(pd.MultiIndex.from_frame(panel.repairs[["symbol", "date"]]))
    suspect = np.isin(np.arange(len(panel)), panel._suspects[:, 0]) & ~repaired
    return pd.DataFrame({"repaired": repaired, "suspect": suspect}, days)


def error_rates(folder: Path, scale: float) -> str:
    markets = {name: real_bars(folder / name) for name in HOURS}
    markets = {name: bars[: int(len(bars) * min(scale, 1))] for name, bars in markets.items()}
    plants = {"nothing": None, **FAULTS, "three filled opening bars": None, **REAL_MOVES}
    rows = []
    for label, plant in plants.items():
        found: dict[str, list[pd.DataFrame]] = {form: [] for form in FORMS}
        for name, bars in markets.items():
            changed, firsts = planted(bars, plant)
            own = bars.iloc[firsts]
            days = pd.MultiIndex.from_arrays([own["symbol"], own["time"].dt.normalize()])
            for form, columns in FORMS.items():
                if label == "nothing":
                    found[form].append(outcomes(bars, columns, HOURS[name]))
                else:
                    found[form].append(outcomes(changed, columns, HOURS[name]).loc[days])
        tables = [pd.concat(parts) for parts in found.values()]
        cells = [" / ".join(f"{100 * share:.1f}" for share in table.mean()) for table in tables]
        rows.append([label, f"{len(tables[0]):,}", *cells])
    table = markdown_table(["planted", "days", *FORMS], rows)
    return f"Percent of days repaired / only marked as suspect:\n\n{table}"


def cost(folder: Path, scale: float) -> str:
    """Reads of simulated bars, and of the real ones under more names."""
    bars = real_bars(folder / "equities").drop(columns="day")
    copies = range(max(int(4 * scale), 1))
    bars = pd.concat([bars.assign(symbol=bars["symbol"] + f"_{n}") for n in copies])
    is_bad = np.random.default_rng(0).random(len(bars)) < 0.01 / 78
    dirty = bars.assign(close=bars["close"].mask(is_bad, (bars["close"] * 1.05).round(2)))
    simulated = minute_bars(max(int(50 * scale), 2), 40).to_pandas()
    tables = {"simulated, one minute": simulated, "real": bars, "real, 1% of days spoilt": dirty}
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for label, table in tables.items():
            path = Path(scratch, "bars.csv")
            table.to_csv(path, index=False)
            sides = {mode: partial(gj.read, path, repair=mode) for mode in ("none", "auto")}
            seconds, _ = race(sides, rounds=7)
            ratio = seconds["auto"] / seconds["none"]
            rows.append([label, f"{len(table):,}", f"{seconds['none']:.2f}", f"{ratio:.2f}"])
    return markdown_table(
        ["CSV read", "bars", "seconds with `--repair none`", "ratio with repairs"], rows
    )


def report(scale: float = 1.0) -> str:
    if not (folder := os.environ.get("GPUJUMP_TEST_DATA")):
        return "Not measured: GPUJUMP_TEST_DATA names no folder of real bars."
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return f"{error_rates(Path(folder), scale)}\n\n{cost(Path(folder), scale)}"


if __name__ == "__main__":
    print(report())
