"""How the benchmarks time, compare and print."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def race(
    sides: Mapping[str, Callable[[], Any]], rounds: int = 5
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each side's best wall time in seconds, and its result.

    The sides take turns, so that a busy moment of the machine hits them alike.
    """
    best = dict.fromkeys(sides, np.inf)
    results: dict[str, Any] = {}
    for _ in range(rounds):
        for name, side in sides.items():
            results.pop(name, None)
            began = time.perf_counter()
            results[name] = side()
            best[name] = min(best[name], time.perf_counter() - began)
    return best, results


def check_same(name: str, ours: Mapping[str, Any], theirs: Mapping[str, Any], rtol: float) -> None:
    """Stops the run unless every column of `theirs` matches ours, relative to its typical size."""
    for column, values in theirs.items():
        typical = np.nanmean(np.abs(ours[column]))
        np.testing.assert_allclose(
            values, ours[column], rtol=rtol, atol=rtol * typical, err_msg=f"{name}: {column}"
        )


def peak_bytes() -> int:
    """This process's largest resident size. On Linux, ru_maxrss would start at its parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS counts bytes


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
