"""`gpujump.measure` and `gpujump.jump_test`: a user's function as a method."""

from __future__ import annotations

import inspect
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self, TypeAlias, overload

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS, Scalar
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows
from gpujump.engine.tracing import NotTraceable, Trace
from gpujump.errors import InputError, brief, unknown
from gpujump.methods.base import JumpTest, Method
from gpujump.methods.daily import where_finite
from gpujump.methods.sum_kit import Returns
from gpujump.methods.user_code import Travelling, blamed, import_reference, name_of, reference_to
from gpujump.options import format_value

Function: TypeAlias = Callable[..., Any]
Takes: TypeAlias = Literal["numpy", "cupy", "sums"]
Estimates: TypeAlias = Literal["variance", "quarticity"] | None

_POWERS = {"variance": 2, "quarticity": 4, None: None}
_ROUNDING = 1e-6  # of a p-value computed in float32
_TRIAL_ROWS = 3


@dataclass(frozen=True, kw_only=True, repr=False)
class UserMethod(Travelling, Method):
    """A user's function as a method.

    Call it with returns to run the bare function, or with keywords alone to set its options.
    """

    function: Function
    name: str  # type: ignore[misc]
    takes: Takes
    options: tuple[tuple[str, Any], ...] = ()
    formula: str = ""

    def __post_init__(self) -> None:
        vars(self).update(__doc__=self.function.__doc__, __name__=self.name)

    def __str__(self) -> str:
        options = ", ".join(f"{key}={format_value(value)}" for key, value in self.options)
        return reference_to(self.function) + (f"({options})" if options else "")

    def __repr__(self) -> str:
        return f"<{self._kind} {self}>"

    def __call__(self, *returns: Any, **options: Any) -> Any:
        options = dict(self.options) | options
        if returns:
            return self.function(*returns, **options)
        _, *parameters = inspect.signature(self.function).parameters.values()
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            for key in options.keys() - {parameter.name for parameter in parameters}:
                raise unknown(f"option of {self.name}", key, [p.name for p in parameters])
        plain = ((key, self._plain(key, options[key])) for key in sorted(options))
        return replace(self, options=tuple(plain))

    def _plain(self, key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return tuple(self._plain(key, item) for item in value)
        if value is None or isinstance(value, str | numbers.Real | np.bool_):
            return value
        raise InputError(
            f"{self.name}: {key} must be a number, a word or a list of them, not {brief(value)}"
        )

    @property
    def _kind(self) -> str:
        return "jump test" if isinstance(self, JumpTest) else "measure"

    @property
    def _title(self) -> str:
        return f"the {self._kind} {self.name} ({self})"

    @property
    def _identity(self) -> str:
        return f"{self!r} {getattr(self, '_estimates', None)} {self._digest()}"

    def _as_it_is_now(self) -> Self:
        """A formula is compiled once, so it is another method when a global of its has changed."""
        if self.takes != "sums":
            return self
        trace = Trace()
        lines = {node: trace.apply("load", number=k) for k, node in enumerate(self._sums())}
        with suppress(NotTraceable):
            self._traced(lines.__getitem__)
        return replace(self, formula=repr((list(lines), trace.steps)))

    def _sums(self) -> Iterable[Scalar]:
        if self.takes != "sums":
            return ()
        asked: dict[Scalar, Array] = defaultdict(lambda: np.ones(_TRIAL_ROWS))
        with np.errstate(all="ignore"):
            self._run(Returns(RETURNS, asked.__getitem__), _TRIAL_ROWS, np)
        return tuple(asked)

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        if self.takes == "sums" and not isinstance(backend, Backend):
            return self._traced(sums.__getitem__)
        home = backend if self.takes == "cupy" else Backend()
        if self.takes == "sums":
            block: Any = Returns(RETURNS, lambda node: backend.to_host(sums[node]).copy())
        else:  # a copy, which the function is free to change
            block = home.asarray(rows.returns).copy()
        count = len(rows)
        columns = self._run(block, count, home.xp) if count else 2 * [home.xp.empty(0)]
        if isinstance(self, JumpTest):
            columns[1] = self._checked_pvalues(columns[1], home.xp)
        return self._named(list(map(backend.asarray, columns)), backend.xp)

    def _traced(self, look_up: Callable[[Scalar], Any]) -> Mapping[str, Array]:
        try:
            given = self(Returns(RETURNS, look_up))
            return self._named(list(given) if isinstance(self, JumpTest) else [given], np)
        except Exception as error:  # on real arrays it will work, or name its fault
            raise NotTraceable from error

    def _named(self, columns: list[Array], xp: Any) -> Mapping[str, Array]:
        if isinstance(self, JumpTest):
            return {"stat": columns[0], "pvalue": columns[1]}
        return {"": where_finite(xp, columns[0])}

    def _run(self, block: Any, count: int, xp: Any) -> list[Array]:
        with blamed(self._title):
            given = self(block)
        if not isinstance(self, JumpTest):
            return [self._column("a value", given, count, xp)]
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise InputError(f"{self._title} must return (stat, pvalue), not {brief(given)}")
        return [
            self._column(what, values, count, xp)
            for what, values in zip(("a statistic", "a p-value"), given, strict=True)
        ]

    def _column(self, what: str, given: Any, count: int, xp: Any) -> Array:
        try:
            if isinstance(given, np.ma.MaskedArray):
                given = np.ma.filled(given.astype(np.float64), np.nan)
            values = given if is_device_array(given) else np.asarray(given)
        except (TypeError, ValueError):
            values = None
        if values is None or values.shape != (count,) or values.dtype.kind not in "fiub":
            found = brief(given) if values is None or values.shape != (count,) else values.dtype
            raise InputError(
                f"{self._title} must return {what} for each row, as real numbers of shape "
                f"({count},), not {found}"
            )
        return xp.asarray(Backend().to_host(values) if xp is np else values, np.float64)

    def _checked_pvalues(self, pvalues: Array, xp: Any) -> Array:
        if bool((abs(pvalues - 0.5) > 0.5 + _ROUNDING).any()):
            raise InputError(
                f"{self._title} gave a p-value outside 0 to 1; it must return (stat, pvalue), "
                "in that order"
            )
        return xp.clip(pvalues, 0, 1)


@dataclass(frozen=True, kw_only=True, repr=False)
class UserMeasure(UserMethod):
    _estimates: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class UserTest(UserMethod, JumpTest):  # type: ignore[misc]
    pass


@overload
def measure(
    function: Function,
    *,
    name: str | None = None,
    takes: Takes = "numpy",
    estimates: Estimates = "variance",
) -> UserMethod: ...
@overload
def measure(
    *, name: str | None = None, takes: Takes = "numpy", estimates: Estimates = "variance"
) -> Callable[[Function], UserMethod]: ...
def measure(
    function: Function | None = None,
    *,
    name: str | None = None,
    takes: Takes = "numpy",
    estimates: Estimates = "variance",
) -> Any:
    """Make a realized measure of a function, for `compute`, `scan`, `study` and ``-m``.

    Parameters
    ----------
    function
        It takes a 2-D block of log returns, a row per asset-day with NaN where an interval does not
        exist, and returns a value per row. It is called on any runs of rows, on several threads at
        once, so a row's value must depend on that row alone. Its further parameters are options:
        ``my_measure(lag=2)`` in Python and ``-m "module:my_measure(lag=2)"`` on the command line.
    name
        The name of its column. By default, the function's.
    takes
        What a block is. ``"numpy"``: always a NumPy array. ``"cupy"``: a CuPy array on the `cuda`
        backend, and else NumPy's. ``"sums"``: a stand-in for the functions of `gpujump.sums`, so
        that the formula is compiled together with the built-in methods.
    estimates
        The truth against which a study measures its bias. With None, a study reports its mean.

    Examples
    --------
    >>> import gpujump as gj
    >>> @gj.measure
    ... def largest(returns):
    ...     return np.nanmax(np.abs(returns), axis=1)
    >>> gj.compute([0.01, -0.03, 0.02], largest)
    {'largest': array([0.03])}
    """
    if estimates not in tuple(_POWERS):
        raise unknown("value of estimates", estimates, _POWERS)
    make = partial(_made, partial(UserMeasure, _estimates=_POWERS[estimates]), name, takes)
    return make if function is None else make(function)


@overload
def jump_test(
    function: Function, *, name: str | None = None, takes: Takes = "numpy"
) -> UserMethod: ...
@overload
def jump_test(
    *, name: str | None = None, takes: Takes = "numpy"
) -> Callable[[Function], UserMethod]: ...
def jump_test(
    function: Function | None = None, *, name: str | None = None, takes: Takes = "numpy"
) -> Any:
    """Make a daily jump test of a function, to run and compare like the built-in ones.

    Parameters
    ----------
    function
        As for `measure`, but it returns ``(stat, pvalue)``, each with a value per row. The p-value
        is small where there is evidence of a jump, and NaN where a row cannot be tested.
    name, takes
        As for `measure`. The columns are ``NAME_stat`` and ``NAME_pvalue``.

    Examples
    --------
    >>> import gpujump as gj
    >>> @gj.jump_test(takes="sums")
    ... def kurtosis(r):
    ...     n = gj.sums.count(r)
    ...     z = (n * gj.sums.power(r, 4) / gj.sums.power(r, 2) ** 2 - 3) * np.sqrt(n / 24)
    ...     return z, gj.sums.normal_tail(z)
    >>> list(gj.compute([0.01, -0.03, 0.02], kurtosis))
    ['kurtosis_stat', 'kurtosis_pvalue']
    """
    make = partial(_made, UserTest, name, takes)
    return make if function is None else make(function)


def _made(kind: Function, name: str | None, takes: Takes, function: Function) -> UserMethod:
    if isinstance(function, UserMethod):
        function = function.function
    if not callable(function):
        raise InputError(f"a measure or a jump test is made of a function, not {brief(function)}")
    if takes not in ("numpy", "cupy", "sums"):
        raise unknown("value of takes", takes, ("numpy", "cupy", "sums"))
    return kind(function=function, name=str(name or name_of(function)), takes=takes)


def import_method(text: str) -> Any:
    """What "module:function(options)" names."""
    found, options = import_reference(text)
    return found(**options) if isinstance(found, UserMethod) else found
