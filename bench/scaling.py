"""Time and memory of whole scans as the input grows tenfold: `python -m bench.scaling`."""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.timing import markdown_table, peak_bytes
from gpujump.engine.choice import get_backend

DAYS, BARS, MILLIONS = 500, 390, 20
FLAGS = ["--session", "09:30-16:00", "--tz", "America/New_York", "--bar-time", "start"]
DATES = np.busday_offset(np.datetime64("2022-01-03"), np.arange(DAYS + 2))


class Cost(NamedTuple):
    wall: float
    cpu: float
    peak_bytes: int


def bars(symbols: range, days: range) -> pa.Table:
    """One-minute closes, by symbol and time, with a jump on about one day in twenty."""
    rng = np.random.default_rng([symbols.start, days.start])
    returns = rng.normal(0, 5e-4, (len(symbols), len(days), BARS))
    returns.flat[rng.integers(returns.size, size=returns.size // (20 * BARS))] += 0.01
    times = DATES[days].astype("M8[us]")[:, None] + np.arange(570, 570 + BARS).astype("m8[m]")
    codes = np.repeat(np.arange(len(symbols), dtype=np.int32), times.size)
    return pa.table(
        {
            "symbol": pa.DictionaryArray.from_arrays(codes, [f"S{i:04d}" for i in symbols]),
            "time": np.tile(times.ravel(), len(symbols)),
            "close": np.round(100 * np.exp(returns.cumsum(axis=2)), 3).ravel(),
        }
    )


def write_files(folder: Path, symbols: int, split: str) -> None:
    folder.mkdir()
    if split == "symbol":
        for i in range(symbols):
            pq.write_table(bars(range(i, i + 1), range(DAYS)), folder / f"S{i:04d}.parquet")
    else:
        for day in range(DAYS):
            write_day(folder, symbols, day)


def write_day(folder: Path, symbols: int, day: int) -> None:
    pq.write_table(bars(range(symbols), range(day, day + 1)), folder / f"{DATES[day]}.parquet")


def measured(*commands: list[str]) -> Cost:
    """The time that the last command takes in a new process, and that process's peak memory."""
    child = [sys.executable, "-m", "bench.scaling", "--run", json.dumps(commands)]
    return Cost(*json.loads(subprocess.run(child, check=True, stdout=subprocess.PIPE).stdout))


def run_commands(commands: list[list[str]]) -> None:
    """All but the last are small, and pay for start-up: imports and first calls."""
    from gpujump.cli.main import main

    for command in commands:
        began, began_cpu = time.perf_counter(), time.process_time()
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()) as errors:
            status = main(command)
        if status:
            sys.exit(errors.getvalue())
    peak = peak_bytes()
    print(json.dumps([time.perf_counter() - began, time.process_time() - began_cpu, peak]))


def one_size(work: Path, symbols: int, split: str, flags: list[str]) -> tuple[Cost, Cost]:
    """The cost of the full scan, and of appending one day to it."""
    data, warm = work / "data", work / "warm"
    write_files(data, symbols, split)
    warm.mkdir()
    write_day(warm, 2, 0)

    def scan(source: Path, out: str, *more: str) -> list[str]:
        return ["scan", str(source), "--out", str(work / out), *FLAGS, *flags, *more]

    full = measured(scan(warm, "warm-out"), scan(data, "out"))
    write_day(data, symbols, DAYS)  # the whole folder is named again, as a nightly job would
    write_day(warm, 2, 1)
    appended = measured(scan(warm, "warm-out", "--append"), scan(data, "out", "--append"))
    for folder in work.iterdir():
        shutil.rmtree(folder)
    return full, appended


def rows(work: Path, millions: float, flags: list[str]) -> Iterator[list[str]]:
    symbols = max(round(millions * 1e6 / (DAYS * BARS)), 1)
    for split in ("symbol", "day"):
        small = one_size(work, symbols, split, flags)
        large = one_size(work, 10 * symbols, split, flags)
        for factor, (full, appended) in ((1, small), (10, large)):
            sizes = f"{full.wall:.1f} s", f"{full.cpu:.1f} s", f"{full.peak_bytes / 1e6:.0f} MB"
            growth = [
                f" ({a / b:.2f}x)" * (factor > 1) for a, b in zip(full, small[0], strict=True)
            ]
            yield [
                f"per {split}",
                f"{factor * symbols * DAYS * BARS / 1e6:.3g} million",
                *map(str.__add__, sizes, growth),
                f"{appended.wall:.2f} s (1/{full.wall / appended.wall:.0f})",
            ]


def table(millions: float, flags: list[str]) -> str:
    header = ["files", "prices", "wall time", "CPU time", "peak memory", "appending a day"]
    with tempfile.TemporaryDirectory() as work:
        return markdown_table(header, rows(Path(work), millions, flags))


def report(scale: float = 1.0) -> str:
    return table(MILLIONS * scale, [])


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other flags go to the scans; workers are not counted."
    )
    parser.add_argument("--millions", type=float, default=MILLIONS, help="of the smaller input")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    args, flags = parser.parse_known_args(argv)
    if args.run:
        run_commands(json.loads(args.run))
        return
    backend = get_backend()
    print(f"Backend: {backend.name} ({backend.describe()})\n", flush=True)
    print(table(args.millions, flags))


if __name__ == "__main__":
    main()
