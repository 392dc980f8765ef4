"""Records elementwise array code, so that one kernel can run all of it.

A formula is written once, for NumPy or CuPy arrays. Given `Traced` values instead, it leaves a
list of steps in which equal work appears once. Anything else that it tries raises `NotTraceable`.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np


class NotTraceable(Exception):
    """The code does more than elementwise arithmetic, and has to run on real arrays."""


class Step(NamedTuple):
    formula: str
    inputs: tuple[int, ...] = ()
    number: float = 0.0


class Opaque:
    """Stands in for something that traced code may not look into."""

    def __getattr__(self, name: str) -> Any:
        raise NotTraceable(name)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise NotTraceable

    __len__ = __bool__ = __float__ = __int__ = __getitem__ = __setitem__ = __array__ = _refuse


class Trace:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._numbers: dict[tuple[object, ...], int] = {}

    def apply(self, formula: str, *operands: object, number: float = 0.0) -> Traced:
        step = Step(formula, tuple(self.value(operand).step for operand in operands), number)
        key = (formula, step.inputs, float(number).hex())  # NaN is not equal to itself
        if key not in self._numbers:
            self._numbers[key] = len(self.steps)
            self.steps.append(step)
        return Traced(self, self._numbers[key])

    def value(self, operand: object) -> Traced:
        if isinstance(operand, Traced):
            return operand
        if isinstance(operand, np.ndarray) and operand.ndim == 0:
            operand = operand.item()
        if not isinstance(operand, numbers.Real):
            raise NotTraceable(type(operand).__name__)
        return self.apply("constant", number=float(operand))


class Traced(Opaque, np.lib.mixins.NDArrayOperatorsMixin):
    """A value per row that is not computed yet."""

    def __init__(self, trace: Trace, step: int) -> None:
        self.trace, self.step = trace, step

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise NotTraceable(ufunc.__name__)
        if ufunc is np.divide and isinstance(operands[1], float) and 1e-300 < operands[1] < 1e300:
            return operands[0] * (1 / operands[1])  # a division costs thirty multiplications
        if ufunc.__name__ in _NATIVE:
            return self.trace.apply(ufunc.__name__, *operands)
        return _DERIVED.get(ufunc.__name__, self._refuse)(*operands)

    def __array_function__(self, function: Any, _types: Any, operands: Any, options: Any) -> Any:
        if function is not np.where or len(operands) != 3 or options:
            raise NotTraceable(function.__name__)
        return self.trace.apply("where", *operands)


class _Special(Opaque):
    @staticmethod
    def ndtr(x: Traced) -> Traced:
        return x.trace.apply("ndtr", x)


class TracingBackend(Opaque):
    xp = np
    special = _Special()


def _power(base: Any, exponent: Any) -> Any:
    if not isinstance(exponent, numbers.Real) or exponent == 0:
        raise NotTraceable("power")
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent == 1:
        return base
    if exponent == 0.5:
        return np.sqrt(base)
    if float(exponent) % 2 == 0:
        return _power(base * base, exponent / 2)
    if float(exponent) % 0.5 == 0:
        return base * _power(base, exponent - 1)
    return np.exp(exponent * np.log(base))


def _log1p(x: Any) -> Any:
    """The quotient makes up for the rounding of 1 + x."""
    rounded = 1 + x
    corrected = np.where(np.isfinite(x), np.log(rounded) * (x / (rounded - 1)), np.log(rounded))
    return np.where(rounded == 1, x, corrected)


_NATIVE = {"add", "subtract", "multiply", "divide", "absolute", "maximum", "minimum", "less"}
_NATIVE |= {"less_equal", "equal", "isfinite", "floor", "sqrt", "exp", "log"}
_DERIVED: dict[str, Callable[..., Any]] = {
    "negative": lambda a: -1.0 * a,
    "square": lambda a: a * a,
    "power": _power,
    "log1p": _log1p,
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "not_equal": lambda a, b: 1 - (a == b),
    "isnan": lambda a: 1 - (a == a),
    "bitwise_and": np.multiply,
    "bitwise_or": np.maximum,
    "invert": lambda a: 1 - a,
}
