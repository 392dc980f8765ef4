"""The public row sums of `gpujump.sums`, each a name for a node of the plan."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.choice import get_backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops import series, sums
from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.order import Median
from gpujump.engine.ops.truncation import BipowerThreshold, BlockSums, Truncated
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows, as_matrix
from gpujump.engine.tracing import Traced, TracingBackend
from gpujump.errors import InputError, brief, unknown
from gpujump.methods.base import Method
from gpujump.methods.daily import LARGEST_COUNT, LARGEST_POWER
from gpujump.methods.evaluation import evaluate
from gpujump.options import checked_count


@dataclass(frozen=True)
class Returns:
    """Rows of returns that can only be summed, by the functions of `gpujump.sums`."""

    _node: Series
    _look_up: Callable[[Scalar], Array]

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            "these returns can only be given to the functions of gpujump.sums; for array code, "
            'leave out takes="sums"'
        )

    __array__ = __getitem__ = __len__ = __abs__ = __mul__ = __rmul__ = __pow__ = _refuse


@dataclass(frozen=True, kw_only=True)
class _OneSum(Method):
    name = "sum"
    node: Scalar

    def _sums(self) -> Iterable[Scalar]:
        return (self.node,)

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        return {"": sums[self.node]}


def _summable(returns: Any) -> Returns:
    if isinstance(returns, Returns):
        return returns
    rows = Rows.of_one_asset(as_matrix(getattr(returns, "returns", returns)))

    def look_up(node: Scalar) -> Array:
        return evaluate(rows, {"sum": _OneSum(node=node)}, get_backend("auto")).columns["sum"]

    return Returns(RETURNS, look_up)


def _sum(returns: Any, node: Callable[[Series], Scalar]) -> Array:
    rows = _summable(returns)
    return rows._look_up(node(rows._node))


def _changed(returns: Any, node: Callable[[Series], Series]) -> Returns:
    rows = _summable(returns)
    return replace(rows, _node=node(rows._node))


def _positive(name: str, value: Any, most: float = LARGEST_POWER) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) <= most:
        raise InputError(f"{name} must be above 0 and at most {most:g}, not {brief(value)}")
    return float(value)


def _one_of(name: str, value: Any, valid: tuple[Any, ...]) -> Any:
    if np.ndim(value) or value not in valid:
        raise unknown(name, value, valid)
    return valid[valid.index(value)]


def _lag(lag: Any) -> int:
    return checked_count("lag", lag, 1, LARGEST_COUNT)


def count(returns: Any) -> Array:
    """The number of returns."""
    return _sum(returns, sums.Length)


def zeros(returns: Any) -> Array:
    """The number of returns that are zero."""
    return _sum(returns, sums.ZeroCount)


def mean(returns: Any) -> Array:
    """The mean return."""
    return _sum(returns, sums.Mean)


def median(returns: Any) -> Array:
    """The median return."""
    return _sum(returns, Median)


def power(returns: Any, exponent: float) -> Array:
    """The sum of ``|r[i]| ** exponent``."""
    return _sum(returns, lambda x: sums.PowerSum(x, _positive("exponent", exponent)))


def one_sided(returns: Any, sign: Literal[1, -1]) -> Array:
    """The sum of ``r[i] ** 2`` over the returns of this sign."""
    return _sum(returns, lambda x: sums.OneSidedSquares(x, _one_of("sign", sign, (1, -1))))


def products(returns: Any, factors: int = 2, lag: int = 1) -> Array:
    """The sum of ``r[i] * r[i + lag] * ...``, each term a product of `factors` returns.

    ``products(r)`` is the first autocovariance, and ``products(absolute(r))`` the sum in bipower
    variation.
    """
    factors = checked_count("factors", factors, 2, LARGEST_POWER)
    return _sum(returns, lambda x: sums.ProductSum(x, factors, _lag(lag)))


def neighbours(
    returns: Any, window: Literal[2, 3], exponent: Literal[2, 4] = 2, lag: int = 1
) -> Array:
    """The sum of powers of the smaller of 2, or the median of 3, absolute returns `lag` apart."""
    shape = _one_of("window", window, (2, 3)), _lag(lag), _one_of("exponent", exponent, (2, 4))
    return _sum(absolute(returns), lambda x: sums.neighbour_sum(x, *shape))


def absolute(returns: Any, exponent: float = 1) -> Returns:
    """``|r[i]| ** exponent``, to be summed."""
    return _changed(returns, lambda x: series.AbsolutePower(x, _positive("exponent", exponent)))


def centred(returns: Any, centre: Literal["mean", "median"] = "mean") -> Returns:
    """The returns less their mean or median, to be summed."""
    centre = _one_of("centre", centre, ("mean", "median"))
    return _changed(returns, lambda x: series.centred(x, centre))


def truncated(returns: Any, c: float = 3, exponent: float = 0.49) -> Returns:
    """The returns, with 0 for those beyond ``c * sqrt(BV) / n ** exponent``, to be summed.

    BV and n are those of the row's own returns, before any other change.
    """
    limit = BipowerThreshold.of(RETURNS, _positive("c", c, 1e6), _positive("exponent", exponent, 1))
    if _summable(returns)._node.degree != 1:
        raise InputError("truncate the returns before raising them to a power")
    return _changed(returns, lambda x: Truncated(x, limit))


def coarse(returns: Any, size: int) -> Returns:
    """Sums of `size` consecutive returns, to be summed. A last, shorter run is dropped."""
    return _changed(returns, lambda x: BlockSums(x, checked_count("size", size, 1, LARGEST_COUNT)))


def normal_tail(z: Array) -> Array:
    """The chance that a standard normal exceeds `z`: a one-sided p-value."""
    if isinstance(z, Traced):
        return TracingBackend.special.ndtr(-z)
    return (get_backend("cuda") if is_device_array(z) else Backend()).special.ndtr(-z)
