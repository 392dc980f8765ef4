"""Start-up time, each in a new interpreter."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bench.timing import markdown_table, race

FILES, DAYS = 12, 210


def write_bars(folder: Path) -> None:
    """A file of five-minute bars per symbol."""
    opens = pd.bdate_range("2025-01-02", periods=DAYS).to_numpy() + np.timedelta64(570, "m")
    times = (opens[:, None] + np.arange(78) * np.timedelta64(5, "m")).ravel()
    walks = np.random.default_rng(0).normal(0, 1e-3, (FILES, len(times) + 1)).cumsum(axis=1)
    for number, prices in enumerate((100 * np.exp(walks)).round(2)):
        bars = pd.DataFrame({"time": times, "open": prices[:-1], "close": prices[1:]})
        bars.to_csv(folder / f"S{number:02}.csv", index=False)


def report(scale: float = 1.0) -> str:
    run = partial(subprocess.run, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as bars, tempfile.TemporaryDirectory() as out:
        write_bars(Path(bars))
        scan = ["-m", "gpujump", "scan", bars, "--out", f"{out}/result"]
        commands = {
            "`import pandas`": ["-c", "import pandas"],
            "`import gpujump`": ["-c", "import gpujump"],
            "`gpujump --help`": ["-m", "gpujump", "--help"],
            f"`gpujump scan` of {FILES} small files, with its report": scan,
            "the same with `--calendar`": [*scan, "--calendar", "XNYS"],
        }
        sides = {name: partial(run, [sys.executable, *words]) for name, words in commands.items()}
        seconds, _ = race(sides, rounds=max(int(5 * scale), 1))
    return markdown_table(
        ["start-up", "seconds", "relative to pandas"],
        [[n, f"{t:.2f}", f"{t / seconds['`import pandas`']:.2f}"] for n, t in seconds.items()],
    )


if __name__ == "__main__":
    print(report())
