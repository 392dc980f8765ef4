"""What a plan is made of. Nodes are frozen values, so equal work is done once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows


@dataclass(frozen=True)
class Node:
    """One step, run by the function `operation` in kernels/rows/.

    The step reads the dataclass's fields by kind, each kind in order: up to three nodes
    (`step.series(k)` or `step.scalar(k)`), three ints and four floats. Whether a field is an int or
    a float is told by its annotation.

    `twin` gets the values of the input nodes for a block of rows that all have the same number of
    returns, at least one, all finite, in float64: [rows, n] for a series and [rows] for a scalar.
    """

    operation: ClassVar[str]
    is_random: ClassVar[bool] = False
    """Whether the step reads `row.id`; its twin then gets the rows' ids as a last argument."""

    @property
    def inputs(self) -> tuple[Node, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(value for value in values if isinstance(value, Node))

    @property
    def integers(self) -> tuple[int, ...]:
        return tuple(getattr(self, f.name) for f in fields(self) if f.type in ("int", "bool"))

    @property
    def reals(self) -> tuple[float, ...]:
        return tuple(getattr(self, f.name) for f in fields(self) if f.type == "float")

    @property
    def degree(self) -> float:
        """d, if multiplying the returns by c multiplies this node by c^d."""
        return self.inputs[0].degree

    def twin(self, *inputs: Any) -> np.ndarray:
        raise NotImplementedError

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        """Scalars that between them reach every branch of this step, for the kernel's proofs."""
        raise NotImplementedError(f"{cls.__name__} has no examples")


@dataclass(frozen=True)
class Series(Node):
    """Values per row, no more of them than the row has returns."""


@dataclass(frozen=True)
class Scalar(Node):
    """One value per row. It is NaN on a row that is empty or holds an infinity."""

    needs_buffer: ClassVar[bool] = False
    """Whether the step uses `step.output(n)` as working memory."""


@dataclass(frozen=True)
class Returns(Series):
    """The row without its NaNs."""

    @property
    def degree(self) -> float:
        return 1


RETURNS = Returns()


@dataclass(frozen=True)
class Given(Series):
    """A value per return, in the returns' unit, that another kernel makes before the plan runs.

    This is how a plan sees other days.
    """

    operation = "given"

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (RETURNS,)

    def produce(self, rows: Rows, backend: Backend, out: Array) -> None:
        """Fills `out`, shaped and typed like the returns: a row's n values come first."""
        raise NotImplementedError
