"""A day's volatility in NumPy: the twin of kernels/simulation/volatility.h."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gpujump.engine.paths.draws import Stream
from gpujump.engine.paths.laws import Dynamics, Volatility

_KNOT = math.log(1.5)


def recur(slopes: ArrayLike, terms: np.ndarray, start: ArrayLike) -> np.ndarray:
    """``x[i] = slopes[i] x[i - 1] + terms[i]`` along each row, where ``x[-1]`` is `start`."""
    slope, total = np.broadcast_to(slopes, terms.shape).copy(), terms.copy()
    total[:, 0] += slope[:, 0] * start
    if (slope == 1).all():
        return total.cumsum(axis=1)
    reach = 1
    while reach < total.shape[1]:  # each pass doubles the number of steps that are folded in
        total[:, reach:] += slope[:, reach:] * total[:, :-reach]
        slope[:, reach:] = slope[:, reach:] * slope[:, :-reach]
        reach *= 2
    return total


def draw_volatility(
    model: Dynamics,
    factors: np.ndarray,
    normals: Callable[[Stream], np.ndarray],
    factor_jumps: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The volatility and the price's standard shock of each step. Moves `factors` to the close."""
    own = normals(Stream.PRICE)
    if model.kind == Volatility.CONSTANT:
        return np.full_like(own, model.unit), own

    dt, z = 1 / own.shape[1], normals(Stream.FACTOR)
    shocks = math.sqrt(max(1 - model.leverage**2 - model.leverage2**2, 0)) * own
    shocks += model.leverage * z
    x = at_step_starts(_first_factor(model, factors[:, 0], z, factor_jumps), factors[:, 0])
    if model.kind == Volatility.LOG_LINEAR:
        return model.unit * np.exp(model.beta0 + model.beta1 * x), shocks
    if model.kind != Volatility.TWO_FACTOR:
        return model.unit * np.sqrt(np.maximum(x, 0)), shocks

    z = normals(Stream.SECOND_FACTOR)
    dw = math.sqrt(dt) * z
    ends = recur(1 - model.reversion2 * dt + model.feedback * dw, dw, factors[:, 1])
    power = model.beta0 + model.beta1 * x + model.beta2 * at_step_starts(ends, factors[:, 1])
    spliced = np.where(power <= _KNOT, np.exp(power), 1.5 * np.sqrt(1 - _KNOT + power**2 / _KNOT))
    return model.unit * spliced, shocks + model.leverage2 * z


def _first_factor(model: Dynamics, x: np.ndarray, z: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """The factor at the end of each step."""
    dt = 1 / z.shape[1]
    decay, pull = 1 - model.reversion * dt, model.reversion * model.level * dt
    shocks = model.shock * math.sqrt(dt) * z
    if model.kind == Volatility.GARCH:
        return recur(decay + shocks, np.full_like(z, pull), x)
    if model.kind != Volatility.SQUARE_ROOT:
        return recur(decay, shocks + jumps, x)
    ends = np.empty_like(z)
    for step, shock in enumerate(shocks.T):
        ends[:, step] = x = np.maximum(decay * x + pull + np.sqrt(x) * shock, 0)
    return ends


def at_step_starts(ends: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The values before each step, starting from `value`, which moves to the last end."""
    starts = np.column_stack([value, ends[:, :-1]])
    value[:] = ends[:, -1]
    return starts
