"""Models of the continuous part of the log price p. Time is in trading days.

The defaults are the papers' parameters. Where a paper works in percent, ``unit=0.01`` turns its
returns into plain log returns.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from gpujump.engine.paths.laws import Dynamics, GivenDays, JumpLaw, Volatility
from gpujump.simulation.jumps import TemperedStable
from gpujump.simulation.parts import Part
from gpujump.simulation.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Model(Part):
    """A diffusion ``dp = mu dt + sigma dW``."""

    mu: float = 0.0

    def _dynamics(self) -> Dynamics:
        raise NotImplementedError

    def _drift(self) -> float:
        """The constant drift in plain units."""
        return self.mu

    def _factors(self, uniforms: np.ndarray) -> np.ndarray:
        """The factors x and y at which paths begin, from two rows of uniform draws."""
        return np.zeros_like(uniforms)

    def _factor_jumps(self, schedule: Schedule) -> JumpLaw | None:
        return None

    def _fitted(self, schedule: Schedule) -> Schedule:
        """The schedule on which the model runs when it is asked for this one."""
        return schedule

    def _given(self, schedule: Schedule, seed: int, assets: range, days: int) -> GivenDays | None:
        """The first days of these paths, if it is not the kernel that draws them."""
        return None


@dataclass(frozen=True, kw_only=True)
class Brownian(Model):
    """Constant volatility.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation of a day's log return.
    """

    name: ClassVar[str] = "brownian"
    sigma: float = 0.01

    def _check(self) -> None:
        self._within("sigma", 0)

    def _dynamics(self) -> Dynamics:
        return Dynamics(Volatility.CONSTANT, self.sigma)


@dataclass(frozen=True, kw_only=True)
class _StochasticVolatility(Model):
    unit: float = 0.01
    start: Literal["stationary", "mean"] = "stationary"

    def _check(self) -> None:
        self._positive("unit")

    def _drift(self) -> float:
        return self.mu * self.unit

    def _factors(self, uniforms: np.ndarray) -> np.ndarray:
        factors = np.zeros_like(uniforms)
        factors[0] = self._dynamics().level
        if self.start == "stationary":
            for row, draws in enumerate(self._stationary(uniforms)):
                factors[row] = draws
        return factors

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class _LogLinear(_StochasticVolatility):
    mu: float = 0.03
    beta0: float = 0.0
    beta1: float = 0.125
    alpha: float = -0.1

    def _check(self) -> None:
        super()._check()
        self._require("alpha", self.alpha < 0, "below 0")

    def _one_factor(self, shock: float, leverage: float) -> Dynamics:
        return Dynamics(
            Volatility.LOG_LINEAR,
            self.unit,
            reversion=-self.alpha,
            shock=shock,
            leverage=leverage,
            beta0=self.beta0,
            beta1=self.beta1,
        )

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        return [_normal(uniforms[0], -0.5 / self.alpha)]


@dataclass(frozen=True, kw_only=True)
class OneFactor(_LogLinear):
    """One-factor log-linear volatility (LL1F).

    ``sigma = exp(beta0 + beta1 v)`` and ``dv = alpha v dt + dW_v``.

    Parameters
    ----------
    rho
        The correlation of W_v with the price's Brownian motion.
    unit
        What the model's returns are multiplied by.
    start
        ``"stationary"`` draws each path's first v from its long-run law, ``"mean"`` does not.

    References
    ----------
    Theodosiou and Zikes (2011), Table 1; `rho` is from Huang and Tauchen (2005).
    """

    name: ClassVar[str] = "ll1f"
    rho: float = -0.62

    def _check(self) -> None:
        super()._check()
        self._within("rho", -1, 1)

    def _dynamics(self) -> Dynamics:
        return self._one_factor(1.0, self.rho)


@dataclass(frozen=True, kw_only=True)
class TwoFactor(_LogLinear):
    """Two-factor log-linear volatility (LL2F).

    ``sigma = sexp(beta0 + beta1 v1 + beta2 v2)``, ``dv1 = alpha v1 dt + dW_1`` and
    ``dv2 = alpha2 v2 dt + (1 + feedback v2) dW_2``. The spliced exponential is ``exp(x)`` up to
    ``x0 = log(1.5)`` and ``1.5 sqrt(1 - x0 + x^2 / x0)`` above it.

    Parameters
    ----------
    rho, rho2
        The correlations of the independent W_1 and W_2 with the price's Brownian motion.
    unit, start
        As for `OneFactor`.

    References
    ----------
    Theodosiou and Zikes (2011), Table 2.
    """

    name: ClassVar[str] = "ll2f"
    beta0: float = -1.2
    beta1: float = 0.04
    alpha: float = -0.00137
    beta2: float = 1.5
    alpha2: float = -1.386
    feedback: float = 0.25
    rho: float = -0.3
    rho2: float = -0.3

    def _check(self) -> None:
        super()._check()
        self._require("alpha2", self.alpha2 < 0, "below 0")
        self._within("feedback", 0)
        self._within("rho", -1, 1)
        self._require("rho2", math.hypot(self.rho, self.rho2) <= 1, "such that rho^2 + rho2^2 <= 1")

    def _dynamics(self) -> Dynamics:
        return replace(
            self._one_factor(1.0, self.rho),
            kind=Volatility.TWO_FACTOR,
            beta2=self.beta2,
            reversion2=-self.alpha2,
            feedback=self.feedback,
            leverage2=self.rho2,
        )

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        if self.feedback < 1e-4:
            second = _normal(uniforms[1], -0.5 / self.alpha2)
        else:  # 1 + feedback v2 is a GARCH diffusion with mean 1
            second = (_garch_law(uniforms[1], -self.alpha2, self.feedback) - 1) / self.feedback
        return [*super()._stationary(uniforms), second]


@dataclass(frozen=True, kw_only=True)
class StableVolatility(_LogLinear):
    """Log-linear volatility whose factor moves by tempered-stable jumps only (LLIA).

    ``sigma = exp(beta0 + beta1 v)`` and ``dv = alpha v dt + dL``. There is no leverage.

    Parameters
    ----------
    index, tempering, c, proposals
        The law of L, as for `TemperedStable`. By default `c` makes the variance of L(1) one.
    unit, start
        As for `OneFactor`. The stationary start is normal with the long-run variance.

    References
    ----------
    Theodosiou and Zikes (2011), Table 3.
    """

    name: ClassVar[str] = "llia"
    index: float = 0.4
    tempering: float = 2.5
    c: float | None = None
    proposals: int = 200

    def _check(self) -> None:
        super()._check()
        self._driver()

    def _driver(self) -> TemperedStable:
        driver = TemperedStable(
            k=1.0, c=1.0, index=self.index, tempering=self.tempering, proposals=self.proposals
        )
        return replace(driver, c=1 / driver.variance if self.c is None else self.c)

    def _dynamics(self) -> Dynamics:
        # The kernel measures the large jumps in units of this shock, so it must not be zero.
        return self._one_factor(math.sqrt(max(self._driver()._small_variance(), 1e-200)), 0.0)

    def _factor_jumps(self, schedule: Schedule) -> JumpLaw:
        return self._driver()._law(schedule, np.ones(schedule.steps))

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        return [_normal(uniforms[0], -0.5 * self._driver().variance / self.alpha)]


@dataclass(frozen=True, kw_only=True)
class _MeanReverting(_StochasticVolatility):
    _kind: ClassVar[Volatility]
    kappa: float
    theta: float
    eta: float
    rho: float

    def _check(self) -> None:
        super()._check()
        self._positive("kappa", "theta")
        self._within("eta", 1e-9)
        self._within("rho", -1, 1)

    def _dynamics(self) -> Dynamics:
        return Dynamics(self._kind, self.unit, self.kappa, self.theta, self.eta, self.rho)


@dataclass(frozen=True, kw_only=True)
class Heston(_MeanReverting):
    """Square-root variance: ``dv = kappa (theta - v) dt + eta sqrt(v) dW_v``, floored at zero.

    `mu` is the drift of the log price. `rho`, `unit` and `start` are as for `OneFactor`.

    References
    ----------
    Schulz (2010), footnote 9, read with time in days and v in percent squared.
    """

    name: ClassVar[str] = "heston"
    _kind: ClassVar[Volatility] = Volatility.SQUARE_ROOT
    mu: float = 0.0304
    kappa: float = 0.012
    theta: float = 0.0064 / 0.012
    eta: float = 0.0711
    rho: float = -0.622

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        from scipy.special import gammaincinv

        rate = 2 * self.kappa / self.eta**2
        return [gammaincinv(rate * self.theta, uniforms[0]) / rate]


@dataclass(frozen=True, kw_only=True)
class Garch(_MeanReverting):
    """The GARCH diffusion: ``dv = kappa (theta - v) dt + eta v dW_v``, floored at zero.

    `rho`, `unit` and `start` are as for `OneFactor`.

    References
    ----------
    Boudt, Croux and Laurent (2011), equation 2.22.
    """

    name: ClassVar[str] = "garch"
    _kind: ClassVar[Volatility] = Volatility.GARCH
    kappa: float = 0.035
    theta: float = 0.636
    eta: float = 0.144
    rho: float = 0.0

    def _stationary(self, uniforms: np.ndarray) -> list[np.ndarray]:
        return [self.theta * _garch_law(uniforms[0], self.kappa, self.eta)]


def _normal(uniforms: np.ndarray, variance: float) -> np.ndarray:
    from scipy.special import ndtri

    return math.sqrt(variance) * ndtri(uniforms)


def _garch_law(uniforms: np.ndarray, reversion: float, shock: float) -> np.ndarray:
    """The long-run law of a GARCH diffusion with mean one, which is inverse gamma."""
    from scipy.special import gammainccinv

    scale = 2 * reversion / shock**2
    return scale / gammainccinv(1 + scale, uniforms)
