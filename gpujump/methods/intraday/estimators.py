"""The six periodicity estimators of Boudt, Croux and Laurent (2011), for many assets at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.slot_scales import slot_scales
from gpujump.engine.intraday.standardise import standardise
from gpujump.engine.intraday.stream import Stream
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.methods.intraday import regressors, universe

Estimator = Literal["sd", "shorth", "wsd", "ols", "ml", "tml"]
PARAMETRIC = ("ols", "ml", "tml")

_FEWEST_RETURNS = 5  # in a slot, for an estimate of its own
_WSD_CUT, _WSD_CONSISTENCY = np.sqrt(6.635), 1.081
_TML_BAND = (0.04357, 2.8979)  # where the paper's loss is at most 3.36


def day_ratios(rows: Rows, centre: str, backend: Backend) -> Array:
    """Returns over their day's bipower scale. Zeros would shrink it, so they become NaN."""
    moves = backend.xp.where(rows.returns == 0, np.nan, rows.returns).astype(rows.returns.dtype)
    stream = Stream.of(moves, rows.starts, backend)
    return standardise(stream, np.zeros(len(rows), np.int64), centre, 2, backend)


def phases(rows: Rows, weekly: bool) -> np.ndarray:
    """Each row's place in the cycle. Monday is 0; undated rows are weekdays from a Monday on."""
    if not weekly:
        return np.zeros(len(rows), np.int64)
    if rows.dates is None:
        return universe.positions(rows) % 5
    return (rows.dates.view(np.int64) + 3) % regressors.WEEK


@dataclass(frozen=True)
class Recipe:
    estimator: Estimator
    weekly: bool
    design: np.ndarray | None
    """Regressors for a day, which a weekly cycle fits to each weekday, or for the whole week."""
    rolling: bool = False
    """Whether the ratios come from rolling windows, zeros included, and not from `day_ratios`."""

    @property
    def period(self) -> int:
        return regressors.WEEK if self.weekly else 1

    def estimate(
        self, rows: Rows, ratios: Array, first: np.ndarray, end: np.ndarray, backend: Backend
    ) -> Array:
        """[samples, period, width], from the ratios of rows `first[k]` to `end[k]`."""
        lengths = end - first
        sample = np.repeat(np.arange(len(first)), lengths)
        chosen = np.arange(len(sample)) + (end - np.cumsum(lengths))[sample]
        group = sample * self.period + phases(rows, self.weekly)[chosen]
        order = np.argsort(group, kind="stable")
        starts = np.searchsorted(group[order], np.arange(len(first) * self.period + 1))
        shape = (len(first), self.period, rows.width)
        if not (len(chosen) and rows.width):
            return backend.xp.full(shape, np.nan)
        chosen = backend.asarray(chosen[order])
        days = _Days(ratios[chosen], starts, backend)
        if self.rolling:
            zeros = np.append(0, backend.to_host((rows.returns == 0).any(axis=1)[chosen]).cumsum())
            days = replace(days, inflated=backend.asarray(np.diff(zeros[starts])[:, None] > 0))
        else:
            days = days.on_one_scale(~backend.xp.isnan(rows.returns)[chosen])
        return _normalised(self._factor(days), backend).reshape(shape)

    def _factor(self, days: _Days) -> Array:
        xp = days.backend.xp
        if self.estimator == "shorth":
            return days.shortest_half()[0]
        if self.estimator == "wsd":
            return days.weighted_deviation()[0]
        count, squares, logs = days.sums()
        if self.estimator == "sd":
            return xp.where(count >= _FEWEST_RETURNS, xp.sqrt(squares / count), np.nan)
        seen = count > 0
        if self.estimator == "tml":
            factor, level = days.weighted_deviation()
            scale = level * xp.nan_to_num(_normalised(factor, days.backend), nan=1.0)
            count, squares, _ = days.sums(_TML_BAND[0] * scale, _TML_BAND[1] * scale)
        fit = self._regress(count, squares, logs, days.backend)
        return xp.where(seen, xp.exp(fit), np.nan)

    def _regress(self, count: Array, squares: Array, logs: Array, backend: Backend) -> Array:
        assert self.design is not None
        slots, shape = len(self.design), count.shape
        count, squares, logs = map(backend.to_host, (count, squares, logs))
        together = self.period * shape[1] if slots > shape[1] else slots
        count, squares, logs = (x.reshape(-1, together)[:, :slots] for x in (count, squares, logs))
        regression = regressors.Regression(regressors.basis(self.design))
        fit = np.full((len(count), together), np.nan)
        if self.estimator == "ols":
            fit[:, :slots] = regression.least_squares(logs, count)
        else:
            fit[:, :slots] = regression.likelihood(squares, count)
        return backend.asarray(fit.reshape(shape))


@dataclass(frozen=True)
class _Days:
    """Ratios in groups of days that share a periodicity. Results are [groups, width]."""

    ratios: Array
    starts: np.ndarray
    backend: Backend
    inflated: Array = False
    """Per group, whether zeros shrank the scale, so that a factor of 1 stands for larger ratios."""

    def sums(self, low: Array | None = None, high: Array | None = None) -> Array:
        band = None if low is None else self.backend.xp.stack([low, high])
        return slot_scales(self.ratios, self.starts, self.backend, band=band)

    def shortest_half(self) -> tuple[Array, Array]:
        """The scale, and the median size."""
        count, _, _, length, median = slot_scales(
            self.ratios, self.starts, self.backend, halves=True
        )
        return self.backend.xp.where(count >= _FEWEST_RETURNS, 0.741 * length, np.nan), median

    def weighted_deviation(self) -> tuple[Array, Array]:
        """The scale, and by how much the group's ratios are inflated."""
        xp = self.backend.xp
        half, median = self.shortest_half()
        typical = root_mean_square(half, self.backend)
        level = xp.fmax(typical * self.inflated, 1)
        # Prices that move a tick at a time can have a shortest half near 0: keep half at least.
        cut = xp.maximum(_WSD_CUT * level * half / typical, median)
        count, squares, _ = self.sums(xp.zeros_like(cut), cut)
        return xp.sqrt(_WSD_CONSISTENCY * squares / count), level

    def on_one_scale(self, exists: Array) -> _Days:
        """A partial day's scale took in the periodicity of its own hours: this gives it back."""
        xp, lengths = self.backend.xp, np.diff(self.starts)
        counts = self.backend.to_host(exists.sum(axis=1))
        fullest = np.maximum.reduceat(counts, self.starts[:-1][lengths > 0])
        partial = np.flatnonzero(counts < np.repeat(fullest, lengths[lengths > 0]))
        if not len(partial):
            return self
        group = self.backend.asarray(np.searchsorted(self.starts, partial, side="right") - 1)
        partial = self.backend.asarray(partial)
        days = _Days(self.ratios.copy(), self.starts, self.backend)
        for _ in range(2):
            factor = _normalised(days.weighted_deviation()[0], self.backend)[group]
            level = root_mean_square(xp.where(exists[partial], factor, np.nan), self.backend)
            days.ratios[partial] = self.ratios[partial] * xp.nan_to_num(level, nan=1.0)
        return days


def root_mean_square(values: Array, backend: Backend) -> Array:
    xp = backend.xp
    known = (values == values).sum(axis=-1, keepdims=True)
    return xp.sqrt(xp.nansum(values**2, axis=-1, keepdims=True) / known)


def _normalised(factor: Array, backend: Backend) -> Array:
    factor = backend.xp.where(factor > 0, factor, np.nan)
    return factor / root_mean_square(factor, backend)
