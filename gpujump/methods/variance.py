"""Realized variance."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS, Scalar
from gpujump.engine.ops.series import centred
from gpujump.engine.ops.sums import PowerSum
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows
from gpujump.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class RV(Method):
    """Realized variance: the sum of squared returns."""

    name = "rv"
    centre: Literal["none", "mean", "median"] = "none"

    def _sums(self) -> Iterable[Scalar]:
        return [PowerSum(centred(RETURNS, self.centre), 2)]

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        (squares,) = self._sums()
        return {"": sums[squares]}
