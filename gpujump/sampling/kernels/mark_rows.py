"""Marks the rows that a repair may need to see: kernels/sampling/mark_rows.h."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch
from gpujump.sampling.ticks import Columns, is_usable, run_bounds, run_starts, stable_order

KEPT, FIRST, LAST, UNUSUAL, NOT_POSITIVE = 1, 2, 4, 8, 16
_STATE_WORDS = 6


def mark_launch(
    rows: Columns,
    ranges: tuple[np.ndarray, np.ndarray],
    gaps: np.ndarray,
    move: float,
    waits: tuple[int, int],
    empty: Callable[[int, str], np.ndarray] = np.zeros,
) -> Launch:
    """The launch over all the rows. `ranges` are the stamps of at least one stretch."""
    count = len(rows["time"])
    fields = {
        "stamps": rows["time"],
        **{f"{name}s": rows.get(name) for name in ("symbol", "price", "open", "size", "contract")},
        **dict(zip(("lows", "highs", "least", "most"), (*ranges, *waits), strict=True)),
        "gaps": gaps,
        "move": move,
        "marks": np.zeros(count, np.uint8),
        "ranks": empty(count, "i4"),
        "volumes": empty(count, "f8"),
        "digests": empty(count, "u8"),
        "states": np.zeros((len(gaps), _STATE_WORDS), np.int64),
        "backwards": np.zeros(1, np.int64),
        "rows": count,
        "stretches": len(ranges[0]),
        "names": len(gaps),
    }
    return Launch(1, np.float64, 0, fields)


def mixed(words: np.ndarray) -> np.ndarray:
    """A hash of each 64-bit word."""
    words = (words ^ words >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return words ^ words >> np.uint64(29)


def _hashes(k: SimpleNamespace, rows: np.ndarray) -> np.ndarray:
    words = k.stamps[rows].view(np.uint64) + k.prices[rows].view(np.uint64)
    for values, turn in ((k.opens, 21), (k.sizes, 42)):
        bits = (k.prices if values is None else values)[rows].view(np.uint64)
        words += bits << np.uint64(turn) | bits >> np.uint64(64 - turn)
    return mixed(words if k.contracts is None else words + k.contracts[rows].view(np.uint32))


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    stretches = np.searchsorted(k.lows, k.stamps, side="right") - 1
    inside = (stretches >= 0) & (k.stamps < k.highs[stretches])
    rows = np.flatnonzero(inside & (k.prices <= 0))
    k.marks[rows], k.digests[rows] = NOT_POSITIVE, _hashes(k, rows)
    rows = np.flatnonzero(inside & is_usable(k.prices))
    if not len(rows):
        return
    rows = rows[stable_order(k.symbols[rows], k.names)]
    waits = np.diff(k.stamps[rows], prepend=0)
    is_first = run_starts(k.symbols[rows], stretches[rows])
    k.backwards += np.count_nonzero(~is_first & (waits < 0))
    is_first |= waits < 0
    visits = np.cumsum(is_first) - 1
    firsts, stops = run_bounds(visits)

    marks = _marks(k, rows, waits, is_first, visits)
    marks[firsts] |= KEPT | FIRST
    marks[stops - 1] |= KEPT | LAST
    k.marks[rows] = marks
    k.ranks[rows[marks > 0]] = (np.arange(len(rows)) - firsts[visits] + 1)[marks > 0]
    sizes = np.zeros(len(rows)) if k.sizes is None else k.sizes[rows]
    k.volumes[rows[stops - 1]] = np.add.reduceat(np.where(is_usable(sizes), sizes, 0), firsts)
    k.digests[rows[stops - 1]] = np.add.reduceat(_hashes(k, rows), firsts)


def _marks(
    k: SimpleNamespace, rows: np.ndarray, waits: np.ndarray, first: np.ndarray, visits: np.ndarray
) -> np.ndarray:
    def apart(a: np.ndarray, b: np.ndarray, ratio: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return (a > b * ratio) | (b > a * ratio)

    prices = k.prices[rows]
    opens = prices if k.opens is None else np.where(is_usable(k.opens[rows]), k.opens[rows], prices)
    wide, repeated = apart(opens, prices, k.move), ~first & (waits < k.least)
    unusual = wide | repeated | (waits > k.most)
    unusual |= apart(opens, np.roll(prices, 1), k.gaps[k.symbols[rows]])
    if k.contracts is not None:
        unusual |= run_starts(k.contracts[rows])
    unusual &= ~first
    kept = unusual | np.roll(unusual, -1) | (np.roll(wide | repeated, 1) & ~first)

    moved = np.flatnonzero((prices != prices[first][visits]) | (opens != opens[first][visits]))
    kept[moved[run_starts(visits[moved])]] = True
    idle = np.zeros(len(rows), bool) if k.sizes is None else ~(k.sizes[rows] > 0)
    traded = np.flatnonzero(~idle | (opens != prices))
    starts, stops = run_bounds(visits[traded])
    kept[traded[starts]] = kept[traded[stops - 1]] = True
    return (kept * KEPT + unusual * UNUSUAL).astype(np.uint8)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random, count = np.random.default_rng(4), 600
    ranges = np.array([5, 260, 420]), np.array([240, 420, 580])
    for burst, steps, optional in [
        (1, [0, 1, 1, 2, 9, -2], ("open", "size", "contract")),
        (300, [1] * 90 + [0, 7, -3], ("open", "size", "contract")),
        (200, [1], ("open",)),
        (100, [1], ("size",)),
        (600, [0, 1, 2], ()),
    ]:
        moves = random.choice([0, 0, 1, -1] * 20 + [30], count)
        prices = 100.0 + moves.cumsum() / 10
        rows = {
            "symbol": np.repeat(random.integers(3, size=count // burst, dtype=np.int32), burst),
            "time": np.cumsum(random.choice(steps, count)),
            "price": prices,
            "open": np.where(random.random(count) < 0.5, np.roll(prices, 1), prices),
            "size": random.choice([0, 0, 3, 8, np.nan], count),
            "contract": np.cumsum(random.random(count) < 0.01, dtype=np.int32) - 2,
        }
        for name in ("price", "open"):
            rows[name][random.integers(count, size=4)] = [0, -1, np.nan, np.inf]
        wanted = {name: rows[name] for name in ("symbol", "time", "price", *optional)}
        yield mark_launch(wanted, ranges, np.full(4, 1.005), 1.02, (int(bool(optional)), 5))


MARK_ROWS = Kernel("MarkRows", "sampling/mark_rows.h", _twin, _examples)
