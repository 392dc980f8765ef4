"""Orders the scalars that methods ask for into a plan, and encodes it for the CPU to interpret."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.kernel import scratch_bytes
from gpujump.engine.ops.node import RETURNS, Given, Node, Scalar
from gpujump.engine.ops.series import AbsolutePower
from gpujump.engine.ops.sums import PowerSum, ProductSum, SwapExcess, neighbour_sum
from gpujump.engine.sources import read_source

_INSTRUCTION = np.dtype(
    [("operation", "i8"), ("offset", "i8"), ("inputs", "i8", 3), ("input_offsets", "i8", 3),
     ("integers", "i8", 3), ("reals", "f8", 4)]
)  # fmt: skip

# What kernels/rows/core_sums.h computes, in its order.
CORE_SUMS = (
    PowerSum(RETURNS, 2),
    SwapExcess(RETURNS),
    ProductSum(AbsolutePower(RETURNS), 2),
    *(neighbour_sum(AbsolutePower(RETURNS), size, 1, power) for size in (2, 3) for power in (2, 4)),
    ProductSum(AbsolutePower(RETURNS, 4 / 3), 3),
    ProductSum(AbsolutePower(RETURNS, 1.5), 4),
)
_CORE_BUFFERS = 3


@cache
def operation_names() -> list[str]:
    return re.findall(r"\bX\((\w+)\)", read_source("rows/operations.h"))


class Plan:
    """Every distinct node once, each after its inputs. Step 0 is the row itself."""

    def __init__(self, wanted: Iterable[Scalar]) -> None:
        self.wanted = list(dict.fromkeys(wanted))
        numbers = _order_steps(self.wanted)
        self.steps = list(numbers)
        self.inputs = [[numbers[source] for source in node.inputs] for node in self.steps]
        self.wanted_steps = np.array([numbers[node] for node in self.wanted], np.int64)
        self.degrees = np.array([node.degree for node in self.wanted], np.float64)
        self.given = [node for node in self.steps if isinstance(node, Given)]
        self.is_random = any(node.is_random for node in self.steps)
        # All at once is quicker only for a plan that needs every one of them.
        has_core = all(node in numbers for node in CORE_SUMS)
        self.core = np.array([numbers[node] for node in CORE_SUMS if has_core], np.int64)
        self.schedule = self._steps_to_run()
        buffers = share_buffers(self.steps, [node.inputs for node in self.steps])
        self._buffers = [buffers.get(node, 0) for node in self.steps]
        self.program = lru_cache(maxsize=8)(self._encode)

    def _steps_to_run(self) -> np.ndarray:
        """All but the row itself, the core sums, and what only they would read."""
        done, needed = {0, *self.core.tolist()}, set(self.wanted_steps.tolist())
        for step in reversed(range(len(self.steps))):
            if step in needed and step not in done:
                needed.update(self.inputs[step])
        return np.array(sorted(needed - done), np.int64)

    def options_of(self, node: Node) -> tuple[tuple[int, ...], tuple[float, ...]]:
        """The integers and the reals that its step reads."""
        if isinstance(node, Given):
            return (self.given.index(node),), ()
        return node.integers, node.reals

    def workspace_size(self, width: int, dtype: DTypeLike) -> int:
        count = max(max(self._buffers) + 1, _CORE_BUFFERS if len(self.core) else 0)
        return count * buffer_size(width, dtype)

    def _encode(self, width: int, dtype: np.dtype) -> np.ndarray:
        program = np.zeros(len(self.steps), _INSTRUCTION)
        program["offset"] = np.multiply(self._buffers, buffer_size(width, dtype))
        for step, node in list(enumerate(self.steps))[1:]:
            program["operation"][step] = operation_names().index(node.operation)
            inputs, (integers, reals) = self.inputs[step], self.options_of(node)
            program["inputs"][step, : len(inputs)] = inputs
            program["input_offsets"][step, : len(inputs)] = program["offset"][inputs]
            program["integers"][step, : len(integers)] = integers
            program["reals"][step, : len(reals)] = reals
        return program.view(np.int64)


def takes_buffer(node: Node) -> bool:
    return not isinstance(node, Scalar) or node.needs_buffer


def share_buffers(makes: Sequence[Node | None], reads: Sequence[Iterable[Node]]) -> dict[Node, int]:
    """Numbers the buffers of a list of jobs. One is reused once its last reader has run."""
    last_reader = {source: job for job, sources in enumerate(reads) for source in sources}
    busy_until: list[int] = []
    buffers = {}
    for job, node in enumerate(makes):
        if node is not None and takes_buffer(node):
            free = next((k for k, until in enumerate(busy_until) if until < job), len(busy_until))
            until = job if isinstance(node, Scalar) else last_reader.get(node, job)
            busy_until[free : free + 1] = [until]
            buffers[node] = free
    return buffers


def buffer_size(width: int, dtype: DTypeLike) -> int:
    return scratch_bytes((dtype, width)) // np.dtype(dtype).itemsize


def _order_steps(wanted: list[Scalar]) -> dict[Node, int]:
    """Depth first, but a scalar runs as soon as it can, so that series die young."""
    graph: dict[Node, None] = {RETURNS: None}

    def visit(node: Node) -> None:
        if node not in graph:
            for source in node.inputs:
                visit(source)
            graph[node] = None

    for scalar in wanted:
        visit(scalar)
    scalars = [node for node in graph if isinstance(node, Scalar)]
    numbers: dict[Node, int] = {}
    for node in graph:
        numbers.setdefault(node, len(numbers))
        waiting = []
        for scalar in scalars:
            if all(source in numbers for source in scalar.inputs):
                numbers.setdefault(scalar, len(numbers))
            else:
                waiting.append(scalar)
        scalars = waiting
    return numbers


@lru_cache(maxsize=64)
def plan_for(wanted: tuple[Scalar, ...]) -> Plan:
    return Plan(wanted)
