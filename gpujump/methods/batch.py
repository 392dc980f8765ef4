"""A set of daily methods made ready to run together: one plan, then one program of formulas."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

from gpujump.engine.backend import Backend
from gpujump.engine.formulas import Formulas
from gpujump.engine.kernel import Array
from gpujump.engine.plan import Plan
from gpujump.engine.row_plan import Sums, sums_table
from gpujump.engine.rows import Rows
from gpujump.engine.tracing import NotTraceable, Opaque, Trace, TracingBackend
from gpujump.methods.base import Method, column_name


class Batch:
    def __init__(self, methods: Mapping[str, Method]) -> None:
        self.methods = methods
        self.plan = Plan(node for method in methods.values() for node in method._sums())

    def columns(self, rows: Rows, backend: Backend, into: Array = None) -> dict[str, Array]:
        """`into` is a host matrix with a line for each column, in order, which may be filled."""
        table = sums_table(self.plan, rows, backend)
        columns: dict[str, Array] = {}
        left = self.methods
        if backend.name != "numpy":  # the reference runs the formulas as they are written
            formulas, names, left = self._traced
            fits = (
                into is not None and backend.name == "cpu" and into.shape == (len(names), len(rows))
            )
            lines = formulas.run(table, backend, into if fits else None) if names else ()
            columns |= zip(names, lines, strict=True)
        for label, method in left.items():
            columns |= _named(label, method, Sums.of(self.plan, table, rows.width), rows, backend)
        return columns

    @cached_property
    def _traced(self) -> tuple[Formulas, list[str], Mapping[str, Method]]:
        """The program, the names of its columns, and the methods that it could not take."""
        trace = Trace()
        lines = [trace.apply("load", number=line) for line in range(1 + len(self.plan.wanted))]
        sums = Sums.of(self.plan, lines)
        columns: dict[str, Array] = {}
        left = {}
        for label, method in self.methods.items():
            try:
                columns |= _named(label, method, sums, Opaque(), TracingBackend())
            except NotTraceable:
                left[label] = method
        return Formulas(trace, list(columns.values())), list(columns), left


def _named(label: str, method: Method, sums: Sums, rows: Any, backend: Any) -> dict[str, Array]:
    values = method._evaluate(sums, rows, backend)
    return {column_name(label, suffix): values[suffix] for suffix in method._suffixes}


@lru_cache(maxsize=64)
def batch_of(labelled: tuple[tuple[str, Method], ...]) -> Batch:
    return Batch(dict(labelled))
