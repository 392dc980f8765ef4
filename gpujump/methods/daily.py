"""What the daily measures and tests share: each is a formula over the sums of one row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, Literal, TypeAlias

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.blocks import Reach
from gpujump.engine.kernel import Array
from gpujump.engine.local_deviation import LocalDeviation
from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.series import AbsolutePower
from gpujump.engine.ops.sums import PowerSum, ProductSum
from gpujump.engine.plan import plan_for
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows
from gpujump.methods.base import JumpTest, Method

Centre: TypeAlias = Literal["none", "mean", "median"]
Tail: TypeAlias = Literal["upper", "lower", "both"]

LARGEST_POWER = 50
"""Beyond it, twice that power of a return leaves the range of float64."""
LARGEST_COUNT = 1_000_000
"""For lags and block sizes, which kernels multiply in 32 bits."""


@dataclass(frozen=True, kw_only=True)
class DailyMethod(Method):
    """A method whose sums are whichever ones its formula looks up."""

    def _sums(self) -> Iterable[Scalar]:
        return _looked_up(self)

    def _reach(self, causal: bool) -> Reach:
        return LocalDeviation.reach(causal) if plan_for(_looked_up(self)).given else Reach()


class _NoRows(Backend):
    special = SimpleNamespace(ndtr=np.asarray)  # importing SciPy's takes longer than a small scan


@lru_cache(maxsize=1024)
def _looked_up(method: DailyMethod) -> tuple[Scalar, ...]:
    """Runs the formula on no rows and notes what it asks for."""
    asked: dict[Scalar, Array] = defaultdict(lambda: np.empty(0))
    method._evaluate(Sums(np.empty(0), asked), Rows.of_one_asset(np.empty((0, 0))), _NoRows())
    return tuple(asked)


@dataclass(frozen=True, kw_only=True)
class Measure(DailyMethod):
    """A method that gives one number a day."""

    @property
    def _estimates(self) -> float | None:
        """p, if the measure estimates the day's integral of sigma^p: what a study compares with."""
        return 2

    def _value(self, sums: Sums, backend: Backend) -> Array:
        raise NotImplementedError

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        value = self._value(sums, backend)
        return {"": where_finite(backend.xp, value)}


@dataclass(frozen=True, kw_only=True)
class DailyTest(DailyMethod, JumpTest):
    """A test of a whole day, whose statistic is standard normal if the day has no jump."""

    tail: Tail = "upper"

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        raise NotImplementedError

    def _is_testable(self, sums: Sums) -> Array:
        """Without two moves in a row there is no telling a jump from a price that seldom moves."""
        return (sums[ProductSum(AbsolutePower(RETURNS), 2)] > 0) & (sums.n >= 3)

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        xp, ndtr = backend.xp, backend.special.ndtr
        z = self._statistic(sums, backend)
        z = xp.where(self._is_testable(sums) & xp.isfinite(z), z, np.nan)
        if self.tail == "both":
            return {"stat": z, "pvalue": 2 * ndtr(-xp.abs(z))}
        return {"stat": z, "pvalue": ndtr(-z if self.tail == "upper" else z)}


def outlasts_centring(sums: Sums, centred: Series) -> Array:
    """False where the returns are all equal, so that centring leaves only rounding error."""
    return sums[PowerSum(centred, 2)] > 1e-10 * sums[PowerSum(RETURNS, 2)]


def where_finite(xp: Any, values: Array) -> Array:
    """The values, with NaN for an infinity."""
    return xp.where(xp.isfinite(values), values, np.nan)
