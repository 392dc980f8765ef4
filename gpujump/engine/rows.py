"""Rows of returns with what methods need to know about them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpujump.engine.device_arrays import shared_with
from gpujump.engine.kernel import Array
from gpujump.errors import BackendError, InputError


@dataclass(frozen=True)
class Pool:
    """Per date, a vector that adds up over disjoint sets of assets. Both are host arrays."""

    dates: np.ndarray
    """Sorted and distinct, datetime64[D]."""
    values: np.ndarray
    """float64, [dates, k]."""

    @staticmethod
    def total(pools: Iterable[Pool]) -> Pool:
        pools = list(pools)
        dates = np.unique(np.concatenate([pool.dates for pool in pools]))
        values = np.zeros((len(dates), pools[0].values.shape[1]))
        for pool in pools:
            values[np.searchsorted(dates, pool.dates)] += pool.values
        return Pool(dates, values)


@dataclass(frozen=True)
class Rows:
    """Asset-days sorted by asset, then date. Everything but `returns` lives on the host."""

    returns: Array
    """[rows, width]. Inside a method it is C-contiguous, float32 or float64, on the backend."""
    starts: np.ndarray
    """int64: each asset's first row, then the number of rows."""
    ids: np.ndarray
    """uint64: each row's identity, the key to whatever is random."""
    dates: np.ndarray | None = None
    """datetime64[D], where known."""
    causal: bool = False
    """Whether a row's result must not depend on later days."""
    pool: Pool | None = None
    """The whole universe's pool, if these rows are only a part of it."""
    carried: np.ndarray | None = None
    """[assets, k]: what a test kept of each asset's earlier days; NaN for a new asset."""

    @classmethod
    def of_one_asset(cls, returns: Array, first_id: int = 0, *, causal: bool = False) -> Rows:
        count = len(returns)
        ids = np.arange(first_id, first_id + count, dtype=np.uint64)
        return cls(returns, np.array([0, count], np.int64), ids, causal=causal)

    def __len__(self) -> int:
        return len(self.returns)

    @property
    def width(self) -> int:
        return int(self.returns.shape[1])

    @property
    def assets(self) -> int:
        return len(self.starts) - 1

    def asset_of_row(self) -> np.ndarray:
        return np.repeat(np.arange(self.assets), np.diff(self.starts))

    def between(self, first: int, last: int) -> Rows:
        """Rows [first, last), as a view."""
        if first == 0 and last == len(self):
            return self
        first_asset = int(np.searchsorted(self.starts, first, side="right")) - 1
        last_asset = int(np.searchsorted(self.starts, last, side="left"))
        return replace(
            self,
            returns=self.returns[first:last],
            starts=np.clip(self.starts[first_asset : last_asset + 1], first, last) - first,
            ids=self.ids[first:last],
            dates=None if self.dates is None else self.dates[first:last],
            carried=None if self.carried is None else self.carried[first_asset:last_asset],
        )


def as_matrix(returns: Any) -> Array:
    """A 2-D NumPy or CuPy array of real numbers, on the same memory if it already is an array."""
    if isinstance(returns, np.ma.MaskedArray):
        returns = np.ma.filled(returns.astype(np.result_type(returns, np.float32)), np.nan)
    try:
        array = shared_with(returns)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(
            "returns must be a rectangular array of real numbers; pad short days with NaN"
        ) from None
    except (BufferError, RuntimeError) as error:  # such as a tensor that records gradients
        if isinstance(error, BackendError):
            raise
        raise InputError(
            f"this {type(returns).__name__} does not share its values: {error}"
        ) from error
    if array.dtype.kind not in "fiu":
        raise InputError(f"returns must be real numbers, not {array.dtype}")
    if array.ndim not in (1, 2):
        raise InputError(f"returns must be 1-D or 2-D (a row per asset-day), not {array.ndim}-D")
    return array if array.ndim == 2 else array[np.newaxis]
