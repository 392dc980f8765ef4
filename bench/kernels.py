"""The kernels against array code, on returns in memory: `python -m bench.kernels`."""

from __future__ import annotations

import tracemalloc
from functools import partial

import numpy as np

import gpujump as gj
from bench.array_code import CORE, core_set
from bench.timing import check_same, markdown_table, race

ROWS, WIDTH = 100_000, 390
WIDTHS = (78, 390, 1440, 4680, 23_400)
ROUNDS = 15  # a round is short, and two threads are seldom both left alone on a shared machine


def gaussian_returns(rows: int, width: int = WIDTH) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 0.01 / np.sqrt(width), (max(rows, 1), width))


def best_block_rows(returns: np.ndarray) -> int:
    sides = {str(size): partial(core_set, returns[:4096], size) for size in (16, 32, 64, 128, 256)}
    seconds, _ = race(sides, rounds=3)
    return int(min(seconds, key=seconds.__getitem__))


def against_array_code(returns: np.ndarray) -> str:
    single = returns.astype(np.float32)
    seconds, results = race(
        {
            "numpy": partial(core_set, returns, best_block_rows(returns)),
            "core": lambda: gj.compute(returns, CORE, "cpu"),
            "float32": lambda: gj.compute(single, CORE, "cpu"),
            "sum": returns.sum,
            "rv, bv": lambda: gj.compute(returns, ["rv", "bv"], "cpu"),
        },
        ROUNDS,
    )
    check_same("blocked NumPy", results["core"], results["numpy"], rtol=1e-8)
    check_same("float32", results["core"], results["float32"], rtol=1e-3)

    def line(work: str, ours: str, other: str, theirs: str) -> list[str]:
        times = [f"{seconds[side] / len(returns) * 1e6:.2f}" for side in (ours, theirs)]
        return [work, times[0], other, times[1], f"{seconds[theirs] / seconds[ours]:.1f}x"]

    return markdown_table(
        [f"{len(returns):,} x {WIDTH}", "`cpu`, µs a row", "against", "µs a row", "speed-up"],
        [
            line("core set, float64", "core", "blocked NumPy", "numpy"),
            line("core set, float32", "float32", "`cpu` in float64", "core"),
            line("`rv` and `bv`", "rv, bv", "`ndarray.sum`", "sum"),
        ],
    )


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
    return "\n\n".join(part(returns) for part in (against_array_code, by_row_length, extra_memory))


if __name__ == "__main__":
    print(report())
