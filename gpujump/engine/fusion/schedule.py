"""Orders a plan's work for a GPU: as many sums as can share a loop do, and little is stored."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gpujump.engine.fusion.terms import term_of, values_read
from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series
from gpujump.engine.plan import Plan, share_buffers, takes_buffer


class Loop(NamedTuple):
    """Sums over series of one length. It makes elementwise series afresh, in registers."""

    sums: tuple[Node, ...]


Job = Node | Loop
"""A node is a step that runs alone, on stored series."""


def is_elementwise(node: Node) -> bool:
    return isinstance(node, Series) and term_of(node) is not None


def behind(nodes: Iterable[Node]) -> list[Node]:
    """What the nodes' terms read, through elementwise series; each after what it reads."""
    found: dict[Node, None] = {}
    for term in filter(None, map(term_of, nodes)):
        for source in term.reads:
            found |= dict.fromkeys([*(behind([source]) if is_elementwise(source) else ()), source])
    return list(found)


def stored_behind(nodes: Iterable[Node]) -> list[Node]:
    return [n for n in behind(nodes) if isinstance(n, Series) and not is_elementwise(n)]


def length_source(node: Node) -> Node:
    """The stored series that is as long as this one, or as the one that this sums."""
    term = term_of(node)
    return length_source(term.reads[0]) if term else node


class Schedule:
    def __init__(self, plan: Plan, most_sums: int) -> None:
        self._most_sums = most_sums
        self.jobs: list[Job] = []
        self._done: set[Node] = {RETURNS}
        self._waiting: list[Node] = []
        for node in _needed(plan):
            if isinstance(node, Scalar) and term_of(node):
                if not set(behind([node])).isdisjoint(self._waiting):
                    self._run_loops()
                self._waiting.append(node)
            elif not is_elementwise(node):
                self._run_alone(node)
        self._run_loops()
        reads = [
            stored_behind(job.sums) if isinstance(job, Loop) else values_read(job)
            for job in self.jobs
        ]
        makers = [None if isinstance(job, Loop) else job for job in self.jobs]
        self.buffers = share_buffers([RETURNS, *makers], [(), *reads])
        self.stores_scaled_row = any(RETURNS in values_read(job) for job in makers if job)

    def _run_alone(self, node: Node) -> None:
        if node in self._done:
            return
        for source in filter(is_elementwise, values_read(node)):
            self._run_alone(source)
        holds_buffers = takes_buffer(node) and set(stored_behind(self._waiting)) - {RETURNS}
        if holds_buffers or not set(node.inputs).isdisjoint(self._waiting):
            self._run_loops()
        self.jobs.append(node)
        self._done.add(node)

    def _run_loops(self) -> None:
        for source in dict.fromkeys(map(length_source, self._waiting)):
            sums = [node for node in self._waiting if length_source(node) == source]
            size = -(-len(sums) // -(-len(sums) // self._most_sums))  # loops of even size
            self.jobs += [Loop(tuple(sums[k : k + size])) for k in range(0, len(sums), size)]
        self._waiting = []


def _needed(plan: Plan) -> list[Node]:
    """The plan's steps, less those that only an unfused step would have read."""
    needed: set[Node] = set(plan.wanted)
    for node in reversed(plan.steps):
        if node in needed:
            needed.update(term.reads if (term := term_of(node)) else node.inputs)
    return [node for node in plan.steps[1:] if node in needed]
