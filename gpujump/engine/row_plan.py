"""Runs a plan on rows: the RowPlan kernel, its twin and its examples."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpujump.engine import ops
from gpujump.engine.backend import Backend
from gpujump.engine.fusion.code import fuse
from gpujump.engine.kernel import Array, Kernel, Launch, Struct, scratch_bytes
from gpujump.engine.ops.node import Given, Node, Scalar
from gpujump.engine.plan import CORE_SUMS, Plan, buffer_size, plan_for
from gpujump.engine.rows import Rows

_TWIN_BLOCK_VALUES = 1 << 15  # keeps NumPy's temporaries in cache


@dataclass(frozen=True)
class Sums:
    """`sums[node]` is a float64 value per row; `sums.n` counts each row's returns, as floats."""

    n: Array
    _values: dict[Scalar, Array]
    width: int = 0
    """No row has more returns than this; known without looking at the device."""

    def __getitem__(self, node: Scalar) -> Array:
        return self._values[node]

    @classmethod
    def of(cls, plan: Plan, table: Array, width: int = 0) -> Sums:
        return cls(table[0], {node: table[1 + k] for k, node in enumerate(plan.wanted)}, width)


def sums_table(plan: Plan, rows: Rows, backend: Backend) -> Array:
    """[1 + wanted, rows]: n, then each wanted scalar. One launch, each row read once."""
    if not rows.returns.size:
        lines = np.append(0, np.full(len(plan.wanted), np.nan))
        return backend.asarray(np.repeat(lines[:, None], len(rows), axis=1))
    launch = launch_of(plan, rows, backend)
    backend.launch(ROW_PLAN, launch)
    return launch.fields["out"]


def row_sums(wanted: Iterable[Scalar], rows: Rows, backend: Backend) -> Sums:
    plan = plan_for(tuple(wanted))
    return Sums.of(plan, sums_table(plan, rows, backend), rows.width)


def launch_of(plan: Plan, rows: Rows, backend: Backend) -> Launch:
    dtype, steps = rows.returns.dtype, len(plan.steps)
    given = backend.xp.empty((len(plan.given), len(rows), rows.width), dtype)
    for index, node in enumerate(plan.given):
        node.produce(rows, backend, given[index])
    workspace_size = plan.workspace_size(rows.width, dtype)
    # The plan's own tables stay on the host: a GPU has them compiled in.
    fields = {
        "returns": rows.returns,
        "given": given,
        "ids": backend.asarray(rows.ids) if plan.is_random else None,
        "program": plan.program(rows.width, dtype),
        "wanted": plan.wanted_steps,
        "degrees": plan.degrees,
        "out": backend.xp.empty((1 + len(plan.wanted), len(rows)), np.float64),
        "rows": len(rows),
        "width": rows.width,
        "steps": steps,
        "outputs": len(plan.wanted),
        "workspace_size": workspace_size,
        "schedule": plan.schedule,
        "scheduled": len(plan.schedule),
        "core": plan.core if len(plan.core) else None,
        "buffer_size": buffer_size(rows.width, dtype),
        "prefetch_bytes": _prefetch_bytes(plan, rows.width * dtype.itemsize),
        "_plan": plan,
    }
    scratch = scratch_bytes((dtype, workspace_size), *[(dtype, steps)] * 2, (np.int32, steps))
    return Launch(len(rows), dtype, scratch, fields)


def _generated(launch: Launch) -> tuple[Struct, Launch]:
    plan, width = launch.fields["_plan"], launch.fields["width"]
    return _FUSED, replace(
        launch, **fuse(plan, width, np.dtype(launch.dtype), launch.threads)._asdict()
    )


def _prefetch_bytes(plan: Plan, row_bytes: int) -> int:
    """Of the next row, before each step: whole cache lines, and no more than can be under way."""
    if len(plan.core):  # the core sums fetch it as they go
        return 0
    return 64 * min(-(-row_bytes // (64 * max(len(plan.schedule), 1))), 16)


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    given: np.ndarray,
    ids: np.ndarray | None,
    out: np.ndarray,
    _plan: Plan,
    **_: object,
) -> None:
    """Takes rows of equal length together, so that each node's twin sees a plain matrix."""
    out[0], out[1:] = returns.shape[1], np.nan
    usable = np.full(items, returns.shape[1] > 0)
    irregular = np.flatnonzero(~np.isfinite(returns.sum(axis=1)))
    out[0, irregular] -= np.isnan(returns[irregular]).sum(axis=1)
    usable[irregular] = (out[0, irregular] > 0) & ~np.isinf(returns[irregular]).any(axis=1)

    for n in np.unique(out[0, usable]).astype(int):
        group = np.flatnonzero(usable & (out[0] == n))
        for block in np.array_split(
            group, min(-(-len(group) * n // _TWIN_BLOCK_VALUES), len(group))
        ):
            x = returns[block].astype(np.float64, copy=False)
            values = [x if n == x.shape[1] else x[~np.isnan(x)].reshape(-1, n)]
            for node, inputs in zip(_plan.steps[1:], _plan.inputs[1:], strict=True):
                if isinstance(node, Given):
                    values.append(given[_plan.given.index(node), block, :n].astype(np.float64))
                    continue
                identity = [ids[block]] if node.is_random and ids is not None else []
                values.append(node.twin(*(values[step] for step in inputs), *identity))
            for index, step in enumerate(_plan.wanted_steps, start=1):
                out[index, block] = values[step]


def node_types() -> list[type[Node]]:
    """Every node that has a step of its own."""
    for module in pkgutil.iter_modules(ops.__path__, f"{ops.__name__}."):
        importlib.import_module(module.name)
    found: list[type[Node]] = [Node]
    for parent in found:
        found.extend(parent.__subclasses__())
    ours = [kind for kind in found if kind.__module__.startswith("gpujump.") and kind is not Given]
    return [kind for kind in ours if "operation" in vars(kind) or issubclass(kind, Given)]


def example_returns(dtype: np.dtype, width: int) -> np.ndarray:
    """Rows that are plain, jumpy, huge, gappy, short, empty, infinite, flat and full of zeros."""
    generator = np.random.default_rng(width)
    returns = generator.normal(0, 1e-3, (10, width))
    returns[1, width // 3] = 0.05
    returns[2, generator.random(width) < 0.3] = np.nan
    returns[3, 3:] = np.nan
    returns[4] = np.nan
    returns[5, -1] = np.inf
    returns[6] = 0
    returns[7, generator.random(width) < 0.4] = 0
    returns[8, 1:] = np.nan
    return returns.astype(dtype)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    """A GPU compiles each plan, width and team size anew, so there are few of them."""
    plan = Plan(scalar for kind in node_types() for scalar in kind.examples())
    huge = np.full((2, 78), np.nan, dtype)
    huge[:, :7] = example_returns(dtype, 7)[:2] * dtype.type(300)
    for returns in (example_returns(dtype, 78), huge):
        launch = launch_of(plan, Rows.of_one_asset(returns), Backend())
        yield replace(launch, threads=16, registers=128)
    if dtype == np.float64:
        yield launch_of(plan, Rows.of_one_asset(example_returns(dtype, 301)[1:3]), Backend())
    yield launch_of(Plan(CORE_SUMS), Rows.of_one_asset(example_returns(dtype, 40)), Backend())


_FUSED = Struct("RowPlan", "cuda/row_plan.h")
ROW_PLAN = Kernel("RowPlan", "rows/row_plan.h", _twin, _examples, generate=_generated)
