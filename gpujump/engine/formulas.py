"""Runs a trace on a table of row sums: the Formulas kernel, its twin and its examples."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from gpujump.engine.backend import Backend
from gpujump.engine.fusion.terms import literal
from gpujump.engine.kernel import Array, Kernel, Launch, Struct, scratch_bytes
from gpujump.engine.sources import read_source
from gpujump.engine.tracing import Step, Trace, Traced, TracingBackend

_TILE = 128


@cache
def _formula_names() -> list[str]:
    return ["load", "store", *re.findall(r"\bX\((\w+),", read_source("formulas/operations.h"))]


class Formulas:
    """The steps that lead to `results`, each result stored as soon as it is known."""

    def __init__(self, trace: Trace, results: Sequence[Traced]) -> None:
        self.outputs = len(results)
        steps = self._steps = _needed_steps(trace, results)
        last_reader = {source: k for k, step in enumerate(steps) for source in step.inputs}
        self.numbers = np.array([step.number for step in steps], np.float64)
        self.program = np.zeros((len(steps), 5), np.int64)
        held: dict[int, int] = {}  # by step, its register
        for k, step in enumerate(steps):
            operands = [held[source] for source in step.inputs]
            held = {source: held[source] for source in held if last_reader.get(source, 0) > k}
            held[k] = next(r for r in itertools.count() if r not in held.values())
            words = [_formula_names().index(step.formula), held[k], *operands]
            self.program[k, : len(words)] = words
        self.registers = int(self.program[:, 1].max(initial=0)) + 1

    @cached_property
    def code(self) -> str:
        """The same steps as C++, to follow kernels/cuda/formulas.h."""
        lines = []
        for k, (formula, inputs, number) in enumerate(self._steps):
            operands = ", ".join(f"v{source}" for source in inputs) or literal(number)
            if formula == "store":
                lines.append(f"out[{number:.0f} * rows] = {operands};")
            elif formula == "load":
                lines.append(f"const double v{k} = table[{number:.0f} * rows];")
            else:
                lines.append(f"const double v{k} = formula::of_{formula}({operands});")
        signature = "GJ_FN void run_formulas(const double* table, double* out, i64 rows)"
        return "\n".join(
            ["namespace gj {", signature, "{", *lines, "}", "GJ_KERNEL(Formulas)", "}"]
        )

    def launch_on(self, table: Array, backend: Backend, into: np.ndarray | None = None) -> Launch:
        rows = stride = table.shape[1]
        if into is None:
            out = backend.xp.empty((self.outputs, rows), np.float64)
        else:
            stride = into.strides[0] // into.itemsize
            out = as_strided(into, ((self.outputs - 1) * stride + rows,), (into.itemsize,))
        fields = {
            "table": table,
            "program": self.program,
            "numbers": self.numbers,
            "out": out,
            "rows": rows,
            "stride": stride,
            "steps": len(self.program),
            "tile": _TILE,
            "registers": self.registers,
            "_formulas": self,
        }
        scratch = scratch_bytes((np.float64, self.registers * _TILE))
        return Launch(-(-rows // _TILE), np.float64, scratch, fields, threads=_TILE)

    def run(self, table: Array, backend: Backend, into: np.ndarray | None = None) -> Array:
        """[results, rows] from [inputs, rows]. `cpu` can write `into` some columns of a matrix."""
        launch = self.launch_on(table, backend, into)
        backend.launch(FORMULAS, launch)
        return launch.fields["out"] if into is None else into


def _needed_steps(trace: Trace, results: Sequence[Traced]) -> list[Step]:
    steps: list[Step] = []

    @cache
    def emit(number: int) -> int:
        step = trace.steps[number]
        steps.append(step._replace(inputs=tuple(map(emit, step.inputs))))
        return len(steps) - 1

    for line, result in enumerate(results):
        steps.append(Step("store", (emit(result.step),), line))
    return steps


def _twin(
    items: int,
    *,
    table: np.ndarray,
    program: np.ndarray,
    numbers: np.ndarray,
    out: np.ndarray,
    registers: int,
    **_: object,
) -> None:
    file = np.zeros((registers, table.shape[1]))
    for (code, result, *operands), number in zip(program, numbers, strict=True):
        name = _formula_names()[code]
        if name == "store":
            out[int(number)] = file[operands[0]]
        elif name in ("load", "constant"):
            file[result] = table[int(number)] if name == "load" else number
        else:
            function = getattr(Backend().special if name == "ndtr" else np, name)
            file[result] = function(*file[operands[: getattr(function, "nin", 3)]])


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    trace = Trace()
    a: Any = trace.apply("load", number=0)
    b: Any = trace.apply("load", number=1)
    binary = (np.add, np.subtract, np.multiply, np.divide, np.maximum, np.minimum, np.less)
    unary = (np.abs, np.isfinite, np.floor, np.sqrt, np.exp, np.log, TracingBackend.special.ndtr)
    results = [function(a, b) for function in binary] + [function(a) for function in unary]
    results += [a <= b, trace.apply("where", a == b, 7, b)]
    values = [0, 1, -1, 0.3, -2.5, 4, 1e-3, -0.7, 9, np.inf, -np.inf, np.nan]
    table = np.array(list(itertools.product(values, repeat=2))).T.copy()
    yield Formulas(trace, results).launch_on(table, Backend())


def _generated(launch: Launch) -> tuple[Struct, Launch]:
    return _STRAIGHT_LINE, replace(launch, scratch_bytes=0, code=launch.fields["_formulas"].code)


_STRAIGHT_LINE = Struct("Formulas", "cuda/formulas.h")
FORMULAS = Kernel("Formulas", "formulas/formulas.h", _twin, _examples, generate=_generated)
