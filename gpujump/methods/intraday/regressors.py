"""Regressors for the log of the periodicity, and the regressions that fit it to slots' sums."""

from __future__ import annotations

from typing import Any

import numpy as np

from gpujump.errors import InputError

WEEK = 7
_MOST_NEWTON_STEPS = 60


def fourier(width: int, cosines: int, sines: int) -> np.ndarray:
    """[width, k]: the flexible Fourier form, a quadratic trend and harmonics of the day."""
    time = np.arange(1, width + 1)[:, None] / width
    angle = 2 * np.pi * time
    waves = np.cos(angle * np.arange(1, cosines + 1)), np.sin(angle * np.arange(1, sines + 1))
    return np.hstack([time, time**2, *waves])


def steps(width: int, count: int) -> np.ndarray:
    """[width, count]: a dummy for each equal part of the day."""
    return np.equal.outer(np.arange(width) * count // width, np.arange(count)).astype(np.float64)


def boudt(width: int) -> np.ndarray:
    """[5 * width, 53]: Appendix A of Boudt, Croux and Laurent (2011), less the intercept.

    It is for currencies, with a day that starts at 16:00 New York time. Positions are the paper's
    five-minute intervals, whatever the width.
    """
    time = np.tile(np.arange(1, width + 1) * 288 / width, 5)
    weekday = np.repeat(np.arange(5), width)
    sunday_evening = (time <= 36) & (weekday == 0)
    columns = [*np.tile(fourier(width, 6, 4), (5, 1)).T, sunday_evening, sunday_evening * time]
    # Europe opens at 02:30; the 08:30 and 10:00 releases are modelled from Tuesday on.
    for event, first_weekday in ((127, 0), (199, 1), (217, 1)):
        since = time - event
        columns += [
            (1 - (since / 288) ** order) * since ** (3 - order) * (since >= 0) * (weekday == day)
            for day in range(first_weekday, 5)
            for order in (1, 2, 3)
        ]
    return np.column_stack(columns)


def checked(regressors: Any, width: int, weekly: bool) -> np.ndarray:
    """A user's regressors as [width, k] or, across the week, [5 or 7 times width, k]."""
    try:
        given = np.asarray(regressors, np.float64)
    except (TypeError, ValueError):
        raise InputError("regressors must be 'fourier', 'boudt' or an array of numbers") from None
    allowed = (width, 5 * width, WEEK * width) if weekly else (width,)
    matrix = given.reshape(-1, given.shape[-1] if given.ndim > 1 else 1) if given.size else given
    if len(matrix) not in allowed:
        raise InputError(
            f"regressors need a row per interval of the cycle ({' or '.join(map(str, allowed))}) "
            f"and a column per regressor, not the shape {given.shape}"
        )
    if not np.isfinite(matrix).all():
        raise InputError("regressors must be finite")
    return matrix


def basis(regressors: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the regressors and an intercept."""
    columns = np.column_stack([np.ones(len(regressors)), regressors])
    norms = np.linalg.norm(columns, axis=0)
    vectors, lengths, _ = np.linalg.svd(columns / np.where(norms > 1e-9, norms, 1), False)
    return vectors[:, lengths > 1e-9 * lengths[0]]


class Regression:
    """Fits many sets of slots at once, on the host. Arguments and results are [sets, slots]."""

    def __init__(self, orthonormal: np.ndarray) -> None:
        self._x = orthonormal
        self._products = (orthonormal[:, :, None] * orthonormal[:, None, :]).reshape(
            len(orthonormal), -1
        )

    def least_squares(self, sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The fit to `sums / weights`, weighted."""
        size = self._x.shape[1]
        # The ridge settles directions that only slots with no data would tell apart.
        ridge = 1e-9 * (weights.mean(axis=1) + 1e-9)[:, None, None] * np.eye(size)
        gram = (weights @ self._products).reshape(-1, size, size) + ridge
        return np.linalg.solve(gram, (sums @ self._x)[:, :, None])[:, :, 0] @ self._x.T

    def likelihood(self, squares: np.ndarray, count: np.ndarray) -> np.ndarray:
        """The log scale that makes normal values with these sums of squares most likely."""
        seen = count > 0
        start = count * np.log(np.where(seen, squares / count, 1)) / 2
        fit = self.least_squares(start, count) * seen
        for _ in range(_MOST_NEWTON_STEPS):
            standardised = squares * np.exp(-2 * fit)
            step = self.least_squares((standardised - count) / 2, standardised) * seen
            largest = np.abs(step).max(axis=1, keepdims=True)
            fit = fit + step / np.maximum(largest, 1)
            if not (largest > 1e-12).any():
                break
        return fit
