"""The laws that the path kernels can draw from, as plain numbers. Time is in days."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Volatility(IntEnum):
    """How volatility follows from the factors x and y. kernels/simulation has the same codes."""

    CONSTANT = 0  # unit
    LOG_LINEAR = 1  # unit exp(beta0 + beta1 x), where x is Ornstein-Uhlenbeck
    TWO_FACTOR = 2  # unit sexp(beta0 + beta1 x + beta2 y)
    SQUARE_ROOT = 3  # unit sqrt(x), where x has the shock `shock` sqrt(x) dW
    GARCH = 4  # unit sqrt(x), where x has the shock `shock` x dW
    GIVEN = 5  # read from `GivenDays`, with the shocks


class Scale(IntEnum):
    """What the size of a jump is a multiple of."""

    NONE = 0
    SPOT = 1
    DAILY = 2


class Kind(IntEnum):
    """Whose jump it is. A quiet one is the asset's own, and sets off no volatility."""

    OWN = 0
    SECTOR = 1
    MARKET = 2
    QUIET = 3


class Loadings(NamedTuple):
    """How each asset hangs on the market and on its sector.

    A step's shock is ``(a z_market + b z_sector) sigma_market + c z_own sigma_own``. The market is
    a path of the same dynamics.
    """

    sources: np.ndarray
    """int64 [assets, 2]: the asset numbers under which the market and the sector draw."""
    weights: np.ndarray
    """[assets, 3]: a, b and c. With a `c` of zero, an asset has only the market's jumps."""
    jump_betas: np.ndarray
    """[assets]: what the market's jumps are multiplied by."""


class GivenDays(NamedTuple):
    """Days that were made elsewhere: a step's return is ``sigma * shock / sqrt(steps)``."""

    sigma: np.ndarray
    """[rows, steps], like `shocks`."""
    shocks: np.ndarray


@dataclass(frozen=True, eq=False)
class JumpLaw:
    """A source of jumps.

    A day has more than k proposals with the chance ``1 - count_cdf[k]``. Each falls on one of
    `places` (steps of the day) and has the size ``mean + sd Z +/- U(low, high)``. If `index` is
    positive the size is instead ``+/- low U^(-1/index)``, kept with the chance
    ``exp(-tempering |size|)``, and a Brownian motion of `small_variance` stands for smaller ones.
    """

    count_cdf: np.ndarray
    places: np.ndarray
    mean: float = 0.0
    sd: float = 0.0
    low: float = 0.0
    high: float = 0.0
    index: float = 0.0
    tempering: float = 0.0
    small_variance: float = 0.0
    scale: Scale = Scale.NONE
    kind: Kind = Kind.OWN


@dataclass(frozen=True, eq=False)
class BurstLaw:
    """At most one drift burst a day. `start` draws its first step, with a size of 1 or -1.

    That is multiplied by `size`, and by the volatility if `start` has a scale. Each step then gains
    so many times its entry in `moves`, and has its volatility multiplied by that in `volatility`.
    """

    start: JumpLaw
    size: float
    moves: np.ndarray
    volatility: np.ndarray


@dataclass(frozen=True)
class NightLaw:
    """A gap, in units of the day before's volatility.

    It is `night_ratio` times a Student t of variance one, and `weekend` times that before a Monday.
    With the chance `night_chance` it also holds a jump of ``+/- U(night_low, night_high)``.
    """

    night_ratio: float = 0.0
    night_freedom: float = 5.0
    weekend: float = 1.0
    night_chance: float = 0.0
    night_low: float = 0.0
    night_high: float = 0.0


@dataclass(frozen=True)
class Dynamics:
    """The volatility of a path.

    ``dx = reversion (level - x) dt + shock g(x) dW1``, with g as `kind` says, and
    ``dy = -reversion2 y dt + (1 + feedback y) dW2``. The price's Brownian motion has the
    correlations `leverage` and `leverage2` with W1 and W2.
    """

    kind: Volatility
    unit: float
    reversion: float = 0.0
    level: float = 0.0
    shock: float = 0.0
    leverage: float = 0.0
    beta0: float = 0.0
    beta1: float = 0.0
    beta2: float = 0.0
    reversion2: float = 0.0
    feedback: float = 0.0
    leverage2: float = 0.0


@dataclass(frozen=True, eq=False)
class PathLaw:
    """A day of `steps` Euler steps, of which every `stride`-th price is kept.

    The drift is `mu`. On the share `drift_share` of days it is `extra_mu` more, and each step also
    adds `growth` times the sum of `gap` and what the log price has gained since the path began, or
    with `restart` since the open. `profile` multiplies the volatility of each step. `noise_ar` is
    the autocorrelation of noise over one step, or None for no noise.

    Volatility is multiplied by one plus an excess, to which each jump adds `rise`. A step leaves
    the share `fading` of it, and a night `night_fading`. With a market, the share
    `shared_volatility` of the variance of an asset's own shocks is the market's.
    """

    dynamics: Dynamics
    steps: int
    stride: int
    jumps: tuple[JumpLaw, ...] = ()
    factor_jumps: JumpLaw | None = None
    mu: float = 0.0
    extra_mu: float = 0.0
    growth: float = 0.0
    gap: float = 0.0
    drift_share: float = 1.0
    restart: bool = False
    profile: np.ndarray | None = None
    noise_ar: float | None = None
    trade_chances: np.ndarray | None = None
    rise: float = 0.0
    fading: float = 0.0
    night_fading: float = 0.0
    burst: BurstLaw | None = None
    night: NightLaw = NightLaw()
    shared_volatility: float = 0.0

    @property
    def small_variance(self) -> float:
        """The daily variance of the jumps that are too small to draw one by one."""
        return sum(law.small_variance for law in self.jumps)


@dataclass(frozen=True)
class SamplingLaw:
    """How traded prices become returns. A `tick` of zero is no rounding."""

    noise_ratio: float = 0.0
    noise_variance: float = 0.0
    log_price: float = 0.0
    tick: float = 0.0
    lost_share: float = 0.0
