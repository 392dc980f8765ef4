"""What an estimator of a date's covariance matrix is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.errors import InputError
from gpujump.options import conform, format_call, format_value


class Estimate(NamedTuple):
    matrix: np.ndarray
    returns: float
    """How many clean, synchronous returns would give one as precise."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    """A name and checked options. `str` gives the shorthand that makes it again."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        conform(self.name, self)
        self.check()

    def __str__(self) -> str:
        return format_call(self.name, self)

    def check(self) -> None:
        """Refuses impossible options, with `require`."""

    def require(self, option: str, holds: bool, allowed: str) -> None:
        if not holds:
            value = format_value(getattr(self, option))
            raise InputError(f"{self.name}: {option} must be {allowed}, not {value}")


@dataclass(frozen=True, kw_only=True)
class Estimator(Choice):
    fewest_returns: ClassVar[int] = 1

    @property
    def is_semidefinite(self) -> bool:
        return True

    @property
    def is_covariance(self) -> bool:
        """False for a part of one that no positive definite matrix resembles."""
        return True

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        """From float64 [assets, intervals], in which each row has `fewest_returns` and no infinity,
        and no column is all NaN."""
        raise NotImplementedError


def product(left: np.ndarray, right: np.ndarray, backend: Backend) -> np.ndarray:
    """Each row of `left` times each of `right`, by BLAS or cuBLAS. Leading axes are a batch."""
    first = backend.asarray(left)
    second = first if right is left else backend.asarray(right)
    return backend.to_host(first @ second.swapaxes(-1, -2))


def gram(rows: np.ndarray, backend: Backend) -> np.ndarray:
    return product(rows, rows, backend)


def counts(returns: np.ndarray) -> np.ndarray:
    return np.count_nonzero(returns == returns, axis=1)


def filled(returns: np.ndarray) -> np.ndarray:
    """An interval that an asset lacks adds nothing to its sums."""
    return np.where(np.isnan(returns), 0, returns)
