"""From a Parquet file to results, beside pandas, Polars and DuckDB: `python -m bench.pipeline`."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import exchange_calendars
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import gpujump as gj
from bench import data_frames
from bench.array_code import CORE
from bench.timing import check_same, markdown_table, race

PRICE_SYMBOLS, PRICE_DAYS = 205, 250  # x 391 one-minute prices: 20 million
TICK_SYMBOLS, TICK_DAYS, TICKS_A_DAY = 100, 25, 20_000  # 50 million
MINUTE = 60 * 10**9
ROUNDS = 3


def full_day_opens(count: int) -> np.ndarray:
    """The opens, in UTC ns, of New York's first full trading days from 2023 on."""
    calendar = exchange_calendars.get_calendar("XNYS", start="2023-01-01", end="2024-12-31")
    return calendar.opens_nanos[calendar.closes_nanos - calendar.opens_nanos == 390 * MINUTE][
        :count
    ]


def write_prices(
    path: Path, symbols: int, times: Callable[[np.random.Generator], np.ndarray]
) -> int:
    """Random walks in whole cents, by symbol and time, with Arrow's default Parquet settings."""
    random = np.random.default_rng(0)
    tables = []
    for number in range(symbols):
        time = times(random)
        walk = random.normal(0, 0.015 / np.sqrt(time.shape[1]), time.size).cumsum()
        columns = {
            "symbol": pa.repeat(f"S{number:04d}", time.size),
            "time": pa.array(time.ravel(), pa.timestamp("ns", "America/New_York")),
            "price": np.round(random.uniform(100, 400) * np.exp(walk), 2),
        }
        tables.append(pa.table(columns))
    pq.write_table(pa.concat_tables(tables), path)
    return sum(map(len, tables))


def minute_times(random: np.random.Generator) -> np.ndarray:
    return full_day_opens(PRICE_DAYS)[:, None] + np.arange(391) * MINUTE


def tick_times(random: np.random.Generator) -> np.ndarray:
    """Poisson arrivals from a quarter of an hour before the open to as long after the close."""
    offsets = random.integers(-15 * MINUTE, 405 * MINUTE, (TICK_DAYS, TICKS_A_DAY))
    return full_day_opens(TICK_DAYS)[:, None] + np.sort(offsets)


def bare_read(path: Path) -> None:
    pq.read_table(path, read_dictionary=["symbol"])


def core_set(path: Path) -> dict:
    return dict(gj.compute(gj.read(path, every="1min", calendar="XNYS"), CORE, "cpu"))


def default_scan(path: Path) -> dict:
    out = path.with_name("result")
    shutil.rmtree(out, ignore_errors=True)
    return {"rv": gj.scan(path, calendar="XNYS", backend="cpu", out=out).daily["rv"].to_numpy()}


def grid(path: Path) -> dict:
    return {"returns": gj.read(path, every="5min", calendar="XNYS").returns}


def compare(
    path: Path, ours: Mapping[str, Callable[[Path], dict]], peers: data_frames.Forms, rtol: float
) -> list[list[str]]:
    """A line for each of our jobs. Every peer must give the numbers of the first."""
    sides = {**ours, **peers, "read": bare_read}
    seconds, results = race({name: partial(side, path) for name, side in sides.items()}, ROUNDS)
    for peer in peers:
        check_same(peer, results[next(iter(ours))], results[peer], rtol)
    fastest = min(seconds[peer] for peer in peers)
    return [
        [
            job,
            *(f"{seconds[side]:.2f}" for side in (job, *peers, "read")),
            f"{fastest / seconds[job]:.1f}x",
            f"{seconds[job] / seconds['read']:.1f}",
        ]
        for job in ours
    ]


def report(scale: float = 1.0) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.parquet"
        rows = write_prices(path, max(round(PRICE_SYMBOLS * scale), 2), minute_times)
        jobs = {
            f"{rows / 1e6:.3g} million prices to the core set": core_set,
            "the default scan of that file": default_scan,
        }
        lines = compare(path, jobs, data_frames.CORE_SET, rtol=1e-5)
        rows = write_prices(path, max(round(TICK_SYMBOLS * scale), 2), tick_times)
        jobs = {f"{rows / 1e6:.3g} million ticks to a 5-minute grid": grid}
        lines += compare(path, jobs, data_frames.GRID, rtol=1e-12)
    sides = ["gpujump", *data_frames.CORE_SET, "bare read"]
    header = ["from Parquet, seconds", *sides, "speed-up on the fastest", "gpujump / read"]
    return markdown_table(header, lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the data, for a quick try")
    print(report(parser.parse_args().scale))
