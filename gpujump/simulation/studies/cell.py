"""A cell of a grid: one design, simulated once and given to every frequency and method."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, fields, replace

from gpujump import __version__
from gpujump.methods.base import JumpTest, Method, ReturnTest
from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule

# Parity ranks days within samples of about this many, so that it needs no more memory.
_SAMPLE_DAYS = 2000
# Options that came after cells were first stored, at the values that change no number. They are
# left out of a description, so that those cells are still found.
_NEUTRAL_OPTIONS = (
    ", kind='own'",
    ", band=None, band_form='log'",
    "look_back=False",
    ', "assets": 1, "covariances": []',
)


@dataclass(frozen=True)
class Cell:
    """All that decides a cell's numbers. It holds no labels, so renaming costs no new run."""

    design: Design
    schedule: Schedule
    methods: tuple[Method, ...]
    alphas: tuple[float, ...]
    tallies: tuple[str, ...]
    days: int
    path_days: int
    burn_in: int
    seed: int
    parts: int
    top: float
    assets: int
    """The paths that share a market: 1 without one. `days` then fills whole markets."""
    covariances: tuple[tuple[str, str, str | None], ...]
    """The label, the estimator and the positive definite form of each."""

    @property
    def description(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        text = json.dumps({"gpujump": __version__, **values}, default=_identity)
        for option in _NEUTRAL_OPTIONS:
            text = text.replace(option, "")
        return text

    @property
    def paths(self) -> int:
        return math.ceil(self.days / self.path_days)

    @property
    def paths_per_sample(self) -> int:
        return math.ceil(_SAMPLE_DAYS / self.path_days / self.assets) * self.assets

    @property
    def tests(self) -> list[int]:
        """Positions in `methods`, as are `return_tests` and `estimators`."""
        return [k for k, method in enumerate(self.methods) if isinstance(method, JumpTest)]

    @property
    def return_tests(self) -> list[int]:
        return [k for k, method in enumerate(self.methods) if isinstance(method, ReturnTest)]

    @property
    def estimators(self) -> list[int]:
        """The methods that estimate a power of volatility, and so have a truth."""
        return [k for k, method in enumerate(self.methods) if estimated_power(method)]

    def days_in(self, paths: range) -> int:
        return min(paths.stop * self.path_days, self.days) - paths.start * self.path_days

    def without_jumps(self) -> Cell:
        return replace(self, design=self.design.without_jumps())


def _identity(value: object) -> str:
    return getattr(value, "_identity", None) or repr(value)


def has_band(method: Method) -> bool:
    return {"lower", "upper"} <= set(method._suffixes)


def estimated_power(method: Method) -> float | None:
    return getattr(method, "_estimates", None)
