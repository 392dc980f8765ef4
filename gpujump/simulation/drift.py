"""Drift that is added to a model's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from gpujump.simulation.parts import Part


@dataclass(frozen=True, kw_only=True)
class Drift(Part):
    """A constant or linear drift, ``(mu + theta (y - level)) dt``, where y is the log price.

    Parameters
    ----------
    mu
        The constant drift per day, in plain log units.
    theta
        Above zero the price is explosive, below zero it reverts to `level`.
    y0
        The value of y when a path begins.
    restart
        Whether y is `y0` again every morning, which keeps a long explosive path finite.
    share
        The chance that a day has this drift.

    References
    ----------
    Laurent and Shi (2019), equations 3 and 9.
    """

    name: ClassVar[str] = "drift"
    mu: float = 0.0
    theta: float = 0.0
    level: float = 0.0
    y0: float = 0.0
    restart: bool = False
    share: float = 1.0

    def _check(self) -> None:
        self._within("theta", -100, 100)
        self._within("share", 0, 1)
