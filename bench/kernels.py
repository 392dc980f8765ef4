"""The kernels against array code, on returns in memory: `python -m bench.kernels`."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gpujump as gj
from bench.array_code import CORE, core_set
from bench.timing import check_same, markdown_table, race

ROWS, WIDTH = 100_000, 390
WIDTHS = (78, 390, 1440, 4680, 23_400)
_DAYS_OF_ASSET = 1000
ROUNDS = 7  # a round is short, and two threads are seldom both left alone on a shared machine


def gaussian_returns(rows: int, width: int = WIDTH) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 0.01 / np.sqrt(width), (max(rows, 1), width))


def best_block_rows(returns: np.ndarray) -> int:
    sides = {str(size): partial(core_set, returns[:4096], size) for size in (16, 32, 64, 128, 256)}
    seconds, _ = race(sides, rounds=3)
    return int(min(seconds, key=seconds.__getitem__))


def _against_others(returns: np.ndarray) -> list[str]:
    from bench import numba_loop

    single = returns.astype(np.float32)
    names = np.arange(len(returns)) // _DAYS_OF_ASSET
    panel = gj.Panel.from_returns(returns, np.char.zfill(names.astype(str), 6))
    sides: dict[str, Callable[[], Any]] = {
        "core": lambda: gj.compute(returns, CORE, "cpu"),
        "float32": lambda: gj.compute(single, CORE, "cpu"),
        "rv, bv": lambda: gj.compute(returns, ["rv", "bv"], "cpu"),
        "robust": lambda: gj.compute(panel, "robust", "cpu"),
        "numpy": partial(core_set, returns, best_block_rows(returns)),
        "numba": partial(numba_loop.core_set, returns),
    }
    seconds, results = race(sides, ROUNDS)
    check_same("float32", results["core"], results["float32"], rtol=1e-3)
    for other in ("numpy", "numba"):
        check_same(other, results["core"], results[other], rtol=1e-7)
    ratios = [seconds["numpy"] / seconds[side] for side in ("core", "float32", "rv, bv", "robust")]
    ratios.insert(1, seconds["numba"] / seconds["core"])
    return [f"{seconds['core'] / len(returns) * 1e6:.2f}", *(f"{ratio:.1f}x" for ratio in ratios)]


def against_others(returns: np.ndarray) -> str:
    work = [
        "core set, µs a row",
        "core set against blocked NumPy",
        "core set against a parallel Numba loop",
        "core set in float32, against that NumPy in float64",
        "`rv` and `bv` against that NumPy core set",
        "`robust` against that NumPy core set",
    ]
    columns = [_against_others(gaussian_returns(returns.size // n, n)) for n in WIDTHS[:2]]
    header = [f"`cpu`, {returns.size / 1e6:.0f} million returns", "78 a row", "390 a row"]
    return markdown_table(header, list(zip(work, *columns, strict=True)))


def by_row_length(returns: np.ndarray) -> str:
    """The same values, cut into rows of each length."""
    flat = returns.reshape(-1)
    shaped = {f"{n:,}": flat[: len(flat) // n * n].reshape(-1, n) for n in WIDTHS}
    sides = {n: partial(gj.compute, rows, CORE, "cpu") for n, rows in shaped.items()}
    seconds, _ = race(sides, ROUNDS)
    cost = [seconds[n] / rows.size * 1e9 for n, rows in shaped.items()]
    return markdown_table(
        ["returns a row", *shaped, "dearest / cheapest"],
        [["core set, ns a return", *(f"{c:.2f}" for c in cost), f"{max(cost) / min(cost):.2f}"]],
    )


def extra_memory(returns: np.ndarray) -> str:
    tracemalloc.start()  # NumPy reports to it, and the kernels' scratch is a NumPy array
    output = sum(column.nbytes for column in gj.compute(returns, CORE, "cpu").values())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (
        f"On {returns.nbytes / 1e6:.0f} MB of returns the core set allocates at most "
        f"{peak / 1e6:.1f} MB, of which {output / 1e6:.1f} MB is its output."
    )


def report(scale: float = 1.0) -> str:
    returns = gaussian_returns(max(int(ROWS * scale), 60))
    return "\n\n".join(part(returns) for part in (against_others, by_row_length, extra_memory))


if __name__ == "__main__":
    print(report())
