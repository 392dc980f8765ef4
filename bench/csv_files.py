"""A default scan of CSV files, beside Arrow, Polars and DuckDB: `python -m bench.csv_files`.

The bare read takes the symbol, time, open and close, and leaves dates that are not ISO as text.
Polars and DuckDB go on to the realized variance of five-minute returns, and no further. They
assume what gpujump may not: sorted rows, a sound bar for every minute, and a known layout.
"""

from __future__ import annotations

import argparse
import gzip
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.dataset as ds

import gpujump as gj
from bench.pipeline import MINUTE, full_day_opens
from bench.timing import check_same, markdown_table, race

SYMBOLS, DAYS, BARS = 200, 130, 390  # 10 million bars
ROUNDS = 3
US_DATES = "%m/%d/%Y %H:%M"
READ = ("symbol", "time", "open", "close")


@dataclass(frozen=True)
class Case:
    """Files in a folder. `dates` is the format of times that are not ISO."""

    title: str
    write: Callable[[Path, pa.Table, int], None]
    dates: str | None = None


def minute_bars(symbols: int, days: int) -> pa.Table:
    """Random walks in whole cents on New York's clock, by symbol and time."""
    random = np.random.default_rng(0)
    dates = full_day_opens(days).astype("M8[ns]").astype("M8[D]").astype("M8[ns]")
    times = (dates[:, None] + (570 + np.arange(BARS)) * MINUTE).ravel().astype("M8[s]")
    steps = random.normal(0, [1e-4, 7e-4], (symbols, len(times), 2)).reshape(symbols, -1)
    path = np.round(random.uniform(100, 400, (symbols, 1)) * np.exp(steps.cumsum(axis=1)), 2)
    opens, closes = path[:, ::2].ravel(), path[:, 1::2].ravel()
    reach = random.integers(0, 9, (2, len(opens))) / 100
    names = pa.array([f"S{number:04d}" for number in range(symbols)])
    return pa.table(
        {
            "symbol": names.take(np.repeat(np.arange(symbols), len(times))),
            "time": np.tile(times, symbols),
            "open": opens,
            "high": np.round(np.maximum(opens, closes) + reach[0], 2),
            "low": np.round(np.minimum(opens, closes) - reach[1], 2),
            "close": closes,
            "volume": random.integers(100, 90_000, len(opens)),
        }
    )


def as_text(bars: pa.Table) -> bytes:
    rows = pa.BufferOutputStream()
    options = arrow_csv.WriteOptions(include_header=False, quoting_style="none")
    arrow_csv.write_csv(bars, rows, options)
    return ",".join(bars.column_names).encode() + b"\n" + rows.getvalue().to_pybytes()


def one_file(folder: Path, bars: pa.Table, days: int) -> None:
    (folder / "bars.csv").write_bytes(as_text(bars))


def one_file_with_us_dates(folder: Path, bars: pa.Table, days: int) -> None:
    times = pc.strftime(bars["time"][: days * BARS], US_DATES)
    column = times.take(np.arange(len(bars)) % len(times))
    one_file(folder, bars.set_column(1, "time", column), days)


def packed_days(folder: Path, bars: pa.Table, days: int) -> None:
    rows = np.arange(len(bars)).reshape(-1, days, BARS)
    for day in range(days):
        own = bars.take(rows[:, day].ravel())
        path = folder / f"{own['time'][0].as_py():%Y-%m-%d}.csv.gz"
        path.write_bytes(gzip.compress(as_text(own), 6))


def small_files(folder: Path, bars: pa.Table, days: int) -> None:
    for start in range(0, len(bars), BARS):
        own = bars.slice(start, BARS)
        path = folder / str(own["symbol"][0]) / f"{own['time'][0].as_py():%Y-%m-%d}.csv"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(as_text(own))


CASES = {
    "one": Case("one CSV", one_file),
    "us": Case("the same with dates like 01/16/2024 09:30", one_file_with_us_dates, US_DATES),
    "gz": Case("a .csv.gz per day", packed_days),
    "small": Case("a small CSV per symbol and day", small_files),
}


def files_in(folder: Path) -> list[str]:
    return sorted(map(str, folder.rglob("*.csv*")))


def read_with_arrow(folder: Path, case: Case) -> None:
    """One file on Arrow's threads, or a file on each thread."""
    files, options = files_in(folder), arrow_csv.ConvertOptions(include_columns=READ)
    threads = arrow_csv.ReadOptions(use_threads=len(files) == 1)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        list(pool.map(lambda file: arrow_csv.read_csv(file, threads, None, options), files))


def read_as_dataset(folder: Path, case: Case) -> None:
    ds.dataset(folder, format="csv").to_table(columns=list(READ))


def scan(folder: Path, case: Case) -> dict:
    out = folder.with_name("result")
    shutil.rmtree(out, ignore_errors=True)
    return {"rv": gj.scan(folder, backend="cpu", out=out).daily["rv"].to_numpy()}


def with_polars(folder: Path, case: Case) -> dict:
    import polars as pl

    time = pl.String if case.dates else pl.Datetime
    schema: dict[str, type[pl.DataType]] = {"symbol": pl.Categorical, "time": time}
    schema |= dict.fromkeys(("open", "high", "low", "close", "volume"), pl.Float64)
    bars = pl.scan_csv(files_in(folder), schema=schema)
    if case.dates:
        bars = bars.with_columns(pl.col("time").str.to_datetime(case.dates))
    minute = pl.col("time").dt.hour().cast(pl.Int32) * 60 + pl.col("time").dt.minute()
    price = pl.when(minute == 570).then("open").otherwise("close").log()
    daily = (
        bars.filter((minute == 570) | (minute % 5 == 4))
        .select("symbol", date=pl.col("time").dt.date(), r=pl.when(minute > 570).then(price.diff()))
        .group_by("symbol", "date")
        .agg(rv=pl.col("r").pow(2).sum())
        .sort(pl.col("symbol").cast(pl.String), "date")
    )
    return {"rv": daily.collect()["rv"].to_numpy()}


def with_duckdb(folder: Path, case: Case) -> dict:
    import duckdb

    columns = {"symbol": "VARCHAR", "time": "TIMESTAMP"}
    columns |= dict.fromkeys(("open", "high", "low", "close", "volume"), "DOUBLE")
    dates = f", timestampformat = '{case.dates}'" if case.dates else ""
    query = f"""
        SELECT sum(step * step) AS rv FROM (
            SELECT symbol, date, if(minute > 570, price - lag(price) OVER (), 0) AS step
            FROM (
                SELECT symbol, time::DATE AS date, hour(time) * 60 + minute(time) AS minute,
                    ln(if(minute = 570, open, close)) AS price
                FROM read_csv(?, auto_detect = false, header = true, columns = {columns}{dates})
                WHERE minute = 570 OR minute % 5 = 4
            )
        ) GROUP BY symbol, date ORDER BY symbol, date
    """
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        return connection.execute(query, [files_in(folder)]).fetchnumpy()


PEERS = {"Polars": with_polars, "DuckDB": with_duckdb}
READS = {"files": read_with_arrow, "dataset": read_as_dataset}


def compare(folder: Path, case: Case) -> list[str]:
    sides = {"gpujump": scan, **PEERS, **READS}
    runs = {name: partial(side, folder, case) for name, side in sides.items()}
    seconds, results = race(runs, ROUNDS)
    for peer in PEERS:
        check_same(peer, results["gpujump"], results[peer], 1e-9)
    bare = min(seconds[name] for name in READS)
    times = [*(seconds[name] for name in ("gpujump", *PEERS)), bare]
    return [case.title, *(f"{time:.2f}" for time in times), f"{times[0] / bare:.2f}"]


def report(scale: float = 1.0, cases: tuple[str, ...] = tuple(CASES)) -> str:
    symbols, days = (max(round(count * scale**0.5), 15) for count in (SYMBOLS, DAYS))
    bars, lines = minute_bars(symbols, days), []
    for name in cases:
        with tempfile.TemporaryDirectory() as root:
            (folder := Path(root) / "input").mkdir()
            CASES[name].write(folder, bars, days)
            lines.append(compare(folder, CASES[name]))
    title = f"{len(bars) / 1e6:.3g} million one-minute bars, seconds"
    return markdown_table([title, "gpujump", *PEERS, "bare read", "gpujump / read"], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the data, for a quick try")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    print(report(arguments.scale, tuple(arguments.cases)))
