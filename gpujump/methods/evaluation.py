"""Runs labelled methods over rows, a block at a time: the one path of compute, scan and study."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend, Result
from gpujump.engine.blocks import Block, Reach, cut_blocks
from gpujump.engine.device_arrays import is_device_array, on_device_of
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Pool, Rows
from gpujump.methods.base import Detection, Method, ReturnTest, column_name
from gpujump.methods.batch import batch_of

_FEWEST_BLOCK_VALUES = 1 << 10
_MOST_CACHED_ROWS = 25_000  # the sums of more would leave the cache, and take fresh pages


@dataclass
class Evaluation:
    """Arrays on the side that the returns came from: the host or the device."""

    columns: dict[str, Array] = field(default_factory=dict)
    detections: dict[str, Detection] = field(default_factory=dict)
    """By label, for each per-return test, if an alpha was given."""


def reach_of(methods: Mapping[str, Method], causal: bool) -> Reach:
    return reduce(or_, (method._reach(causal) for method in methods.values()), Reach())


def column_names(methods: Mapping[str, Method]) -> list[str]:
    return [
        column_name(label, end) for label, method in methods.items() for end in method._suffixes
    ]


def evaluate(
    rows: Rows,
    methods: Mapping[str, Method],
    backend: Backend,
    alpha: float | None = None,
    *,
    on_host: bool = False,
) -> Evaluation:
    """`rows.returns` may have any strides and real dtype, on the host or on the device.

    With `on_host`, the results come to the host wherever the returns are.
    """
    home = backend if is_device_array(rows.returns) and not on_host else Backend()
    run = partial(_evaluate_in_blocks, rows, methods, backend, alpha, home)
    return _with_blocks_that_fit(run, rows, backend)


def pool_of(rows: Rows, test: ReturnTest, backend: Backend) -> Pool | None:
    """What these assets add to the universe's pool."""
    estimate = partial(test._pool, backend=backend)
    pools = over_whole_assets(rows, estimate, lambda pool: pool, backend)
    found = [pool for pool in pools if pool is not None]
    return Pool.total(found) if found else None


def over_whole_assets(
    rows: Rows, estimate: Callable[[Rows], Any], keep: Callable[[Any], Result], backend: Backend
) -> list[Result]:
    """`keep(estimate(block))` for each block of whole assets. `keep` may wait for the device."""

    def run(size: int) -> list[Result]:
        blocks = cut_blocks(rows, Reach(whole_asset=True), size)
        parts: dict[int, Result] = {}

        def work(number: int, returns: Array) -> Any:
            with np.errstate(all="ignore"):
                return estimate(_block_rows(rows, blocks[number], returns))

        def collect(number: int, part: Any) -> None:
            parts[number] = keep(part)

        backend.run_blocks(_views(rows, blocks), _working_dtype(rows), work, collect)
        return [parts[number] for number in range(len(blocks))]

    return _with_blocks_that_fit(run, rows, backend)


def _with_blocks_that_fit(run: Callable[[int], Result], rows: Rows, backend: Backend) -> Result:
    with on_device_of(rows.returns):
        block_values = backend.block_values()
        while True:
            try:
                return run(block_values)
            except MemoryError:  # CuPy's OutOfMemoryError is one
                block_values = min(block_values, rows.returns.size) // 2
                if block_values < _FEWEST_BLOCK_VALUES:
                    raise


def _evaluate_in_blocks(
    rows: Rows,
    methods: Mapping[str, Method],
    backend: Backend,
    alpha: float | None,
    home: Backend,
    size: int,
) -> Evaluation:
    tests = {label: method for label, method in methods.items() if isinstance(method, ReturnTest)}
    daily = batch_of(tuple(pair for pair in methods.items() if pair[0] not in tests))
    listing = bool(tests) and alpha is not None
    if backend.name == "cpu" and not tests:
        size = min(size, _MOST_CACHED_ROWS * max(rows.width, 1))
    blocks = cut_blocks(rows, reach_of(methods, rows.causal) | Reach(whole_asset=listing), size)
    pools = {
        label: pool_of(rows, test, backend) if rows.pool is None else rows.pool
        for label, test in tests.items()
        if test._needs_pool(rows)
    }
    names = column_names(methods)
    # One allocation is large enough for huge pages, which spare thousands of page faults.
    table = home.xp.empty((len(names), len(rows)))
    columns = dict(zip(names, table, strict=True))
    found: dict[str, dict[int, Detection]] = {label: {} for label in tests if listing}

    def work(number: int, returns: Array) -> Evaluation:
        block_rows = _block_rows(rows, blocks[number], returns)
        # Where results are written in place, NumPy skips the copy in `collect`.
        into = table[:, blocks[number].first : blocks[number].last] if home.xp is np else None
        with np.errstate(all="ignore"):
            part = Evaluation(daily.columns(block_rows, backend, into) if daily.methods else {})
            for label, test in tests.items():
                seen = test._detect(replace(block_rows, pool=pools.get(label)), backend, alpha)
                part.columns |= {f"{label}_stat": seen.stat, f"{label}_pvalue": seen.pvalue}
                if listing:
                    part.detections[label] = seen
        return part

    def collect(number: int, part: Evaluation) -> None:
        start, first, last, _ = blocks[number]
        part = _brought(part, home)
        for name, values in part.columns.items():
            if len(blocks) == 1 and home.xp is not np:  # spares a device a copy per column
                columns[name] = home.asarray(values, np.float64)
            else:
                columns[name][first:last] = values[first - start : last - start]
        for label, seen in part.detections.items():
            found[label][first] = replace(seen, jump_row=seen.jump_row + first) if first else seen

    backend.run_blocks(_views(rows, blocks), _working_dtype(rows), work, collect)
    return Evaluation(columns, {label: _joined(parts, home) for label, parts in found.items()})


def _working_dtype(rows: Rows) -> type:
    return np.float32 if rows.returns.dtype == np.float32 else np.float64


def _views(rows: Rows, blocks: list[Block]) -> list[Array]:
    return [rows.returns[block.start : block.stop] for block in blocks]


def _block_rows(rows: Rows, block: Block, returns: Array) -> Rows:
    return replace(rows.between(block.start, block.stop), returns=returns)


def _brought(part: Evaluation, home: Backend) -> Evaluation:
    """With every array on that side; to the host they come in one copy."""
    groups = [part.columns, *map(vars, part.detections.values())]
    arrays = [array for group in groups for array in group.values() if array is not None]
    moved = iter(home.fetch(*arrays) if home.xp is np else map(home.asarray, arrays))
    columns, *detections = (
        {name: next(moved) for name, array in group.items() if array is not None}
        for group in groups
    )
    return Evaluation(
        columns, {k: Detection(**v) for k, v in zip(part.detections, detections, strict=True)}
    )


def _joined(by_first_row: Mapping[int, Detection], home: Backend) -> Detection:
    parts = [by_first_row[first] for first in sorted(by_first_row)]
    if len(parts) == 1:
        return parts[0]
    names = [f.name for f in fields(Detection) if getattr(parts[0], f.name) is not None]
    return Detection(**{n: home.xp.concatenate([getattr(p, n) for p in parts]) for n in names})
