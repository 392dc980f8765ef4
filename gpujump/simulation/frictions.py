"""What stands between a model and the prices that are seen.

They act in this order: periodicity, noise, infrequent trading, ticks, lost returns.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gpujump.simulation.parts import Part
from gpujump.simulation.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Friction(Part):
    """A departure from the bare model."""


@dataclass(frozen=True, kw_only=True)
class Periodic(Friction):
    """A factor on volatility that depends on the time of day."""

    def _factor(self, times: np.ndarray) -> np.ndarray:
        """The factor at evenly spaced fractions of the day."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Diurnal(Periodic):
    """The factor ``level (exp(-a t) + exp(-b (1 - t)))`` at the fraction t of the day.

    The defaults give 2.03 at the open, 0.67 at noon and 1.05 at the close, with mean square 1.00.

    References
    ----------
    Theodosiou and Zikes (2011), equation 2.
    """

    name: ClassVar[str] = "diurnal"
    level: float = 0.0795
    a: float = -2.5
    b: float = -3.2

    def _check(self) -> None:
        self._positive("level")
        self._within("a", -50, 50)
        self._within("b", -50, 50)

    def _factor(self, times: np.ndarray) -> np.ndarray:
        return self.level * (np.exp(-self.a * times) + np.exp(-self.b * (1 - times)))


@dataclass(frozen=True, kw_only=True)
class UShape(Periodic):
    """Two parabolas that meet at noon, in the proportions open : noon : close; mean square one."""

    name: ClassVar[str] = "ushape"
    open: float = 2.0
    noon: float = 0.5
    close: float = 1.0

    def _check(self) -> None:
        self._positive("open", "noon", "close")

    def _factor(self, times: np.ndarray) -> np.ndarray:
        ends = np.where(times < 0.5, self.open, self.close)
        return _normalised(self.noon + (ends - self.noon) * (2 * times - 1) ** 2)


@dataclass(frozen=True, kw_only=True)
class Periodicity(Periodic):
    """A periodic factor of your own, scaled to mean square one.

    Parameters
    ----------
    values
        The factor in equal parts of the day, such as one value for each interval.
    shape
        ``"steps"`` holds each value through its part. ``"linear"`` joins them by straight lines,
        the first at the open and the last at the close.

    References
    ----------
    The default is that of Boudt, Croux and Laurent (2011), equation 3.5.
    """

    name: ClassVar[str] = "periodicity"
    values: tuple[float, ...] = (0.447, 1.0, 1.342)
    shape: Literal["steps", "linear"] = "steps"

    def _check(self) -> None:
        self._require("values", min(self.values, default=0) > 0, "a list of numbers above 0")

    def _factor(self, times: np.ndarray) -> np.ndarray:
        values = np.array(self.values)
        if self.shape == "linear":
            return _normalised(np.interp(times, np.linspace(0, 1, len(values)), values))
        return _normalised(values[(times * len(values)).astype(int)])


@dataclass(frozen=True, kw_only=True)
class Noise(Friction):
    """Gaussian noise on the log price, with the variance ``ratio * IV + sd^2``.

    Parameters
    ----------
    ratio
        A multiple of the day's integrated variance: 0.001 unless `sd` is given.
    sd
        A standard deviation in plain log units.
    ar
        The autocorrelation after one second, whatever the Euler step.

    References
    ----------
    Theodosiou and Zikes (2011), section 5.
    """

    name: ClassVar[str] = "noise"
    ratio: float | None = None
    sd: float = 0.0
    ar: float = 0.0

    def _check(self) -> None:
        if self.ratio is None:
            self._set("ratio", 0.0 if self.sd else 0.001)
        self._within("ratio", 0)
        self._within("sd", 0)
        self._require("ar", 0 <= self.ar < 1, "at least 0 and below 1")


@dataclass(frozen=True, kw_only=True)
class InfrequentTrading(Friction):
    """Trades at Poisson times, and one at the open. Between them the last price stands.

    The mean wait at the fraction t of the day is ``duration (1 + hump (6 t (1 - t) - 1))``
    seconds: by default 0.6 times `duration` at the open and the close, and 1.2 times at noon.
    A trade takes the price at the end of its Euler step.

    References
    ----------
    Theodosiou and Zikes (2011), section 6. The parabola stands in for their spline.
    """

    name: ClassVar[str] = "trading"
    duration: float = 15.0
    hump: float = 0.4

    def _check(self) -> None:
        self._positive("duration")
        self._require("hump", 0 <= self.hump < 1, "at least 0 and below 1")

    def _chances(self, schedule: Schedule) -> np.ndarray:
        """The chance that each step holds a trade."""
        times = schedule.midpoints()
        waits = self.duration * (1 + self.hump * (6 * times * (1 - times) - 1))
        return -np.expm1(-schedule.step_seconds / waits)


@dataclass(frozen=True, kw_only=True)
class LostReturns(Friction):
    """Each sampled return becomes zero with the chance `share`, unless it holds a jump.

    The move is discarded, not caught up later. Each sampling frequency loses its own returns.

    References
    ----------
    The zero returns of Schulz (2010), Tables 1 and 2.
    """

    name: ClassVar[str] = "lost"
    share: float = 0.1

    def _check(self) -> None:
        self._within("share", 0, 1)


@dataclass(frozen=True, kw_only=True)
class Ticks(Friction):
    """Prices rounded to a multiple of `size`, and never below it.

    Parameters
    ----------
    price
        The price at which a path begins.
    restart
        Whether every day opens at `price`, so that ticks weigh the same all along a long path.
    """

    name: ClassVar[str] = "ticks"
    size: float = 0.01
    price: float = 100.0
    restart: bool = False

    def _check(self) -> None:
        self._positive("size", "price")
        self._require("size", self.size < self.price, "below price")


def _normalised(factor: np.ndarray) -> np.ndarray:
    factor = factor / factor.max()  # so that squaring cannot overflow
    return factor / np.sqrt(np.mean(factor**2))
