"""Start-up time, each in a new interpreter."""

from __future__ import annotations

import subprocess
import sys
from functools import partial

from bench.timing import markdown_table, race

COMMANDS = {
    "import pandas": ["-c", "import pandas"],
    "import gpujump": ["-c", "import gpujump"],
    "gpujump --help": ["-m", "gpujump", "--help"],
}


def report(scale: float = 1.0) -> str:
    run = partial(subprocess.run, check=True, capture_output=True)
    sides = {name: partial(run, [sys.executable, *words]) for name, words in COMMANDS.items()}
    seconds, _ = race(sides, rounds=max(int(5 * scale), 1))
    return markdown_table(
        ["start-up", "seconds", "relative to pandas"],
        [[f"`{n}`", f"{t:.3f}", f"{t / seconds['import pandas']:.2f}"] for n, t in seconds.items()],
    )


if __name__ == "__main__":
    print(report())
