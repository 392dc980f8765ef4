"""What a method is: checked options, the sums that it needs, and a formula."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.blocks import Reach
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import Scalar
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Pool, Rows
from gpujump.errors import InputError
from gpujump.options import check_option_names, conform, format_call, format_value


@dataclass(frozen=True, kw_only=True)
class Method:
    """A realized measure or a jump test. `str(method)` is the shorthand that makes it again."""

    name: ClassVar[str]
    """Its name in the shorthand, and the default label of its columns."""

    def __new__(cls, *_: Any, **options: Any) -> Self:
        check_option_names(getattr(cls, "name", cls.__name__), cls, options)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        conform(self.name, self)
        self._check()

    def __str__(self) -> str:
        return format_call(self.name, self)

    @property
    def _identity(self) -> str:
        """Text that differs between methods that give other numbers: the key of a cache."""
        return repr(self)

    def _check(self) -> None:
        """Refuses impossible options, with `_require`. Their types are already right."""

    def _require(self, option: str, holds: bool, allowed: str) -> None:
        if not holds:
            value = format_value(getattr(self, option))
            raise InputError(f"{self.name}: {option} must be {allowed}, not {value}")

    def _sums(self) -> Iterable[Scalar]:
        """The scalars that `_evaluate` looks up."""
        return ()

    def _reach(self, causal: bool) -> Reach:
        return Reach()

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        """A float64 value per row for each of `_suffixes`, in array code that uses `backend.xp`.

        It runs on blocks of rows, on several threads at once, with NumPy's warnings off. If it is
        all elementwise, compiled backends trace it once (engine/tracing.py) and run it in a kernel.
        """
        raise NotImplementedError

    @property
    def _suffixes(self) -> tuple[str, ...]:
        """What follows the label in each column's name."""
        return ("",)


@dataclass(frozen=True, kw_only=True)
class JumpTest(Method):
    """A method that gives a statistic, and a p-value that is small where there is a jump."""

    @property
    def _suffixes(self) -> tuple[str, ...]:
        return ("stat", "pvalue")


@dataclass(frozen=True)
class Detection:
    """What a per-return test found. Each array is on the host or on the backend's side."""

    stat: Array
    """[rows]: the day's largest statistic."""
    pvalue: Array
    """[rows]."""
    jump_row: Array
    """[jumps], int64, with `jump_column`: the flagged returns, in order. Empty with no alpha."""
    jump_column: Array
    jump_stat: Array
    jump_pvalue: Array
    jump_variation: Array | None = None
    """[rows]: between 0 and the row's realized variance."""
    note: Array | None = None
    """[rows]: an index into the test's `_notes`."""
    profile: Array | None = None
    """[assets, slots]: the periodicity that was used, with mean square 1."""
    carry: Array | None = None
    """[assets, k], float64: `Rows.carried` for the days that follow."""
    jump_return: Array | None = None
    """[jumps], float64, where the test has them at hand."""

    def returns_in(self, returns: Array) -> np.ndarray:
        """The flagged returns, for a detection on the host."""
        if self.jump_return is not None:
            return self.jump_return
        return Backend().asarray(returns[self.jump_row, self.jump_column], np.float64)


@dataclass(frozen=True, kw_only=True)
class ReturnTest(JumpTest):
    """A test of each return, which says when the jumps happened."""

    _notes: ClassVar[tuple[str, ...]] = ()

    def _pool(self, rows: Rows, backend: Backend) -> Pool | None:
        """What these assets add to `Rows.pool`; None if the test never looks at other assets."""
        return None

    def _needs_pool(self, rows: Rows) -> bool:
        """Whether `_detect` would read `Rows.pool` for these rows. It must not read the returns."""
        return False

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        """Tests whole assets. With an alpha it also lists the returns that are flagged."""
        raise NotImplementedError


def column_name(label: str, suffix: str) -> str:
    return f"{label}_{suffix}" if suffix else label
