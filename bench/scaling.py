"""Time and memory of whole scans as the input grows tenfold: `python -m bench.scaling`."""

from __future__ import annotations

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.timing import markdown_table

DAYS, BARS = 500, 390
FLAGS = ["--session", "09:30-16:00", "--tz", "America/New_York", "--bar-time", "start"]
DATES = np.busday_offset("2022-01-03", np.arange(DAYS + 2))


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


def measured(*commands: list[str]) -> tuple[float, float]:
    """The seconds that the last command takes in a new process, and that process's peak bytes."""
    child = [sys.executable, "-m", "bench.scaling", "--run", json.dumps(commands)]
    seconds, peak = json.loads(subprocess.run(child, check=True, stdout=subprocess.PIPE).stdout)
    return seconds, peak


def run_commands(commands: list[list[str]]) -> None:
    """All but the last are small, and pay for start-up: imports and first calls."""
    from gpujump.cli.main import main

    for command in commands:
        began = time.perf_counter()
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()) as errors:
            status = main(command)
        if status:
            sys.exit(errors.getvalue())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        json.dumps([time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024)])
    )


def one_size(work: Path, symbols: int, split: str, flags: list[str]) -> tuple[float, float, float]:
    """Seconds and peak bytes of the full scan, and seconds to append one day to it."""
    data, warm = work / "data", work / "warm"
    write_files(data, symbols, split)
    warm.mkdir()
    write_day(warm, 2, 0)

    def scan(source: Path, out: str, *more: str) -> list[str]:
        return ["scan", str(source), "--out", str(work / out), *FLAGS, *flags, *more]

    full, peak = measured(scan(warm, "warm-out"), scan(data, "out"))
    write_day(data, symbols, DAYS)  # the whole folder is named again, as a nightly job would
    write_day(warm, 2, 1)
    appended, _ = measured(scan(warm, "warm-out", "--append"), scan(data, "out", "--append"))
    for folder in work.iterdir():
        shutil.rmtree(folder)
    return full, peak, appended


def rows(work: Path, millions: float, flags: list[str]) -> Iterator[list[str]]:
    symbols = max(round(millions * 1e6 / (DAYS * BARS)), 1)
    for split in ("symbol", "day"):
        small = one_size(work, symbols, split, flags)
        large = one_size(work, 10 * symbols, split, flags)
        for factor, (full, peak, appended) in ((1, small), (10, large)):
            yield [
                f"per {split}",
                f"{factor * symbols * DAYS * BARS / 1e6:.0f} million",
                f"{full:.2f} s" + (f" ({full / small[0]:.1f}x)" if factor > 1 else ""),
                f"{peak / 1e6:.0f} MB" + (f" ({peak / small[1]:.2f}x)" if factor > 1 else ""),
                f"{appended:.3f} s (1/{full / appended:.0f})",
            ]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to the scans.")
    parser.add_argument("--millions", type=float, default=20, help="prices in the smaller input")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    args, flags = parser.parse_known_args(argv)
    if args.run:
        run_commands(json.loads(args.run))
        return
    header = ["files", "prices", "full scan", "peak memory", "append a day to 500"]
    with tempfile.TemporaryDirectory() as work:
        print(markdown_table(header, rows(Path(work), args.millions, flags)))


if __name__ == "__main__":
    main()
