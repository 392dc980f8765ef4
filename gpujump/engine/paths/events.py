"""Volatility after jumps, drift bursts and nights: the twin of kernels/simulation/events.h."""

from __future__ import annotations

import numpy as np

from gpujump.engine.paths.draws import Span, Stream
from gpujump.engine.paths.laws import Loadings, NightLaw
from gpujump.engine.paths.volatility import at_step_starts, recur


def excited(sigma: np.ndarray, rises: np.ndarray, fading: float, excess: np.ndarray) -> np.ndarray:
    """The volatility times one plus what is left of the rises. Moves `excess` to the close."""
    return sigma * (1 + at_step_starts(recur(fading, rises, excess), excess))


def during_burst(table: np.ndarray, starts: np.ndarray, steps: int, otherwise: float) -> np.ndarray:
    """[rows, steps]: the table, laid from each row's start. A start of -1 is no burst."""
    done = np.arange(steps) - starts[:, None]
    inside = (starts[:, None] >= 0) & (done >= 0) & (done < len(table))
    return np.where(inside, table[done.clip(0, len(table) - 1)], otherwise)


def draw_night(
    span: Span,
    rows: np.ndarray,
    law: NightLaw,
    loadings: Loadings | None,
    is_monday: bool,
    variances: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The whole gap and its jump, from the own and the market's variance of the day before."""
    own, market = np.sqrt(variances)
    assets = rows // len(span.days)
    weight = 1.0 if loadings is None else loadings.weights[assets, 2]
    gap = weight * own * span.first_students(rows, Stream.NIGHT, law.night_freedom)
    if loadings is not None:
        for k in range(2):
            shared = span.drawn_as(loadings.sources[:, k])
            shocks = shared.first_students(rows, Stream.NIGHT, law.night_freedom)
            gap += loadings.weights[assets, k] * market * shocks
    gap *= law.night_ratio * (law.weekend if is_monday else 1)
    happens = (weight > 0) & (span.first_uniforms(rows, Stream.NIGHT + 1) < law.night_chance)
    u = 2 * span.first_uniforms(rows, Stream.NIGHT + 2) - 1
    size = own * (law.night_low + (law.night_high - law.night_low) * np.abs(u))
    jump = np.where(happens, np.copysign(size, u), 0)
    return gap + jump, jump
