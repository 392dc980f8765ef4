"""The C++ of one plan for rows of one width, to follow kernels/cuda/row_plan.h."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.fusion.schedule import Loop, Schedule, behind, is_elementwise, length_source
from gpujump.engine.fusion.terms import LONGEST_REACH, SWAP_OF_LARGE_RETURNS, Term, literal, term_of
from gpujump.engine.gpu_module import WARP, smallest_team, uses_global_scratch
from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series
from gpujump.engine.ops.sums import Mean, SwapExcess
from gpujump.engine.plan import Plan

_LONGEST_RUN, _SHORTEST_CAP = 27, 5
_MOST_UNROLLED_TERMS = 400  # in a whole plan: the time to compile grows with it
_MOST_SUMS = {4: 12, 8: 4}  # in one loop, by bytes a value: more would not fit in 64 registers
_IS_LARGE = "row.largest >= T(kSmallReturn)"


class FusedPlan(NamedTuple):
    code: str
    threads: int
    scratch_bytes: int


@lru_cache(maxsize=128)
def fuse(plan: Plan, width: int, dtype: np.dtype, threads: int | None = None) -> FusedPlan:
    return _Writer(plan, width, dtype, threads).result()


class _Writer:
    def __init__(self, plan: Plan, width: int, dtype: np.dtype, threads: int | None) -> None:
        self.plan, self.width, self.itemsize = plan, width, dtype.itemsize
        self.schedule = Schedule(plan, _MOST_SUMS[dtype.itemsize])
        self.number = {node: step for step, node in enumerate(plan.steps)}
        stored = (max(self.schedule.buffers.values()) + 1) * width
        self.threads = threads or smallest_team(stored * dtype.itemsize)
        self.teams_in_warp = max(WARP // self.threads, 1)
        # A thread's last run reads past the end of the warp's last row.
        spare = -(-(_LONGEST_RUN + 1 + LONGEST_REACH) // self.teams_in_warp)
        self.scratch_values = -(-(stored + spare) // 4) * 4
        self.run = self._run_length()

    def result(self) -> FusedPlan:
        steps = ["row.apply_scale(team);"] if self.schedule.stores_scaled_row else []
        for job in self.schedule.jobs:
            steps += self._loop(job) if isinstance(job, Loop) else self._alone(job)
            steps += self._outputs(job.sums if isinstance(job, Loop) else [job])
        lines = [
            "namespace gj {",
            "using namespace term;",
            "template <class T>",
            "struct Plan {",
            f"  static constexpr int kWidth = {self.width}, kTeamSize = {self.threads};",
            f"  static constexpr int kSteps = {len(self.number)};",
            f"  static constexpr int kScratchValues = {self.scratch_values};",
            f"  static constexpr bool kIsRandom = {self.plan.is_random:d};",
            "  GJ_FN static void run(Team& team, const Row<T>& row, Results results) {",
            *_indented(steps, 2),
            "  }",
            "};",
            "GJ_KERNEL(RowPlan)",
            "}",
        ]
        return FusedPlan("\n".join(lines), self.threads, self.scratch_values * self.itemsize)

    def _run_length(self) -> int:
        """How many adjacent positions a thread takes, so that windows reuse its registers."""
        if uses_global_scratch(self.scratch_values * self.itemsize):
            return 1  # adjacent threads must read adjacent values
        loops = [job.sums for job in self.schedule.jobs if isinstance(job, Loop)]
        terms = sum(len(sums) + len(behind(sums)) for sums in loops)
        cap = min(max(_MOST_UNROLLED_TERMS // max(terms, 1), _SHORTEST_CAP), _LONGEST_RUN)
        share = -(-self.width // self.threads)
        run = -(-share // -(-share // cap))
        return (
            run if self._bank_conflicts(run) <= 2 else min(run, run + 1, key=self._bank_conflicts)
        )

    def _bank_conflicts(self, run: int) -> int:
        """The most lanes that read one bank of shared memory at the same time."""
        together = 128 // self.itemsize
        places = (divmod(lane, self.threads) for lane in range(together))
        banks = ((team * self.width + thread * run) % together for team, thread in places)
        return max(collections.Counter(banks).values())

    def _offset(self, node: Node) -> int:
        return self.schedule.buffers.get(node, 0) * self.teams_in_warp * self.width

    def _scalar(self, node: Node) -> str:
        return f"row.scalars[{self.number[node]}]"

    def _length(self, node: Node) -> str:
        return f"row.lengths[{self.number[length_source(node)]}]"

    def _alone(self, node: Node) -> Iterator[str]:
        for source in filter(is_elementwise, node.inputs):
            yield f"row.lengths[{self.number[source]}] = {self._length(source)};"
        integers, reals = self.plan.options_of(node)
        members = (
            [self.number[source] for source in node.inputs],
            [self._offset(source) for source in node.inputs],
            [f"{integer:d}ll" for integer in integers],
            map(literal, reals),
        )
        lists = ", ".join(f"{{{', '.join(map(str, values))}}}" for values in members)
        step = f"team, row, {self.number[node]}, {{0, {self._offset(node)}, {lists}}}"
        yield f"ops::{node.operation}(Step<T>{{{step}}});"

    def _loop(self, loop: Loop) -> Iterator[str]:
        terms = {node: term for node in loop.sums if (term := term_of(node))}
        swap = next((node for node in terms if isinstance(node, SwapExcess)), None)
        if swap:  # first, while the other sums hold no registers
            yield f"{self._scalar(swap)} = 0;"
            yield f"if (team.any({_IS_LARGE}))"
            yield from self._sums({swap: SWAP_OF_LARGE_RETURNS}, 1)
        yield from self._sums(terms, self.run, unless_large=swap)

    def _sums(
        self, terms: dict[Node, Term], run: int, unless_large: Node | None = None
    ) -> Iterator[str]:
        length, reach = self._length(next(iter(terms))), max(t.reach for t in terms.values())
        series = [node for node in behind(terms) if isinstance(node, Series)]
        # Position k ends the window that starts at k - reach.
        body = [f"x{self.number[node]}[k] = {self._value(node)};" for node in series]
        body += [
            f"if (k >= {term.reach} && k < {run + term.reach}) "
            f"sum{self.number[node]} += {self._text(term)};"
            for node, term in terms.items()
        ]
        yield "{"
        yield f"  T {', '.join(f'sum{self.number[node]} = 0' for node in terms)};"
        yield f"  in_runs<{run}>(team, kTeamSize, {length}, [&](int start, int left) {{"
        yield f"    T {', '.join(f'x{self.number[node]}[{run + reach}]' for node in series)};"
        yield "    GJ_UNROLL"
        yield f"    for (int k = 0; k < {run + reach}; ++k) {{"
        yield from _indented(body, 3)
        yield "    }"
        yield "  });"
        for node, term in terms.items():
            name, count = f"sum{self.number[node]}", f"{length} - {term.reach}"
            divisor = f" / T({count})" if isinstance(node, Mean) else ""
            condition = f"if (!({_IS_LARGE})) " if node == unless_large else ""
            yield f"  {name} = total_of(team, {name}, {count}){divisor};"
            yield f"  {condition}{self._scalar(node)} = {name};"
        yield "}"

    def _value(self, node: Node) -> str:
        if term := term_of(node):
            return self._text(term)
        stored = f"row.workspace[start + {self._offset(node)} + k]"
        is_unscaled = node == RETURNS and not self.schedule.stores_scaled_row
        return f"zero_unless(k < left, {stored}{' * row.scale' * is_unscaled})"

    def _text(self, term: Term) -> str:
        def read(node: Node) -> str:
            if isinstance(node, Scalar):
                return self._scalar(node)
            name = f"x{self.number[node]}"
            if term.window == 1:
                return f"{name}[k]"
            return f"window_of<{term.window}>({name}, k - {term.reach}, {term.lag})"

        text = term.text.format(*map(read, term.reads))
        return text if term.vanishes else f"zero_unless(k < left, {text})"

    def _outputs(self, known: Iterable[Node]) -> list[str]:
        """Written at once: kept to the end, a large plan's would fill the registers."""
        lines = [self._output(node) for node in known if node in self.plan.wanted]
        return ["if (team.thread == 0) {", *_indented(lines, 1), "}"] if lines else []

    def _output(self, node: Any) -> str:
        line = f"{self.plan.wanted.index(node) + 1}, {self._scalar(node)}"
        if node.degree == int(node.degree) >= 0:
            return f"results.put<{int(node.degree)}>({line});"
        return f"results.put({line}, {literal(node.degree)});"


def _indented(lines: Iterable[str], levels: int) -> list[str]:
    return ["  " * levels + line for line in lines]
