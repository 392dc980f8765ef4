"""Confidence intervals for a day's variance, from its central limit theorem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows
from gpujump.methods.daily import Measure, where_finite


@dataclass(frozen=True, kw_only=True)
class Banded(Measure):
    """An estimator of the variance whose own variance is a constant times IQ / n."""

    band: float | None = None
    band_form: Literal["log", "linear"] = "log"

    def _check(self) -> None:
        super()._check()
        if self.band is None:
            self._require("band_form", self.band_form == "log", "left out unless `band` is given")
        else:
            self._require("band", 0.5 <= self.band < 1, "a coverage from 0.5 up to 1, such as 0.95")

    @property
    def _suffixes(self) -> tuple[str, ...]:
        return ("",) if self.band is None else ("", "lower", "upper")

    def _error(self, sums: Sums) -> tuple[float, Array]:
        """That constant, and an estimate of IQ that is as robust as the estimator itself."""
        raise NotImplementedError

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        found = super()._evaluate(sums, rows, backend)
        if self.band is None:
            return found
        xp, value = backend.xp, found[""]
        theta, quarticity = self._error(sums)
        # IQ is at least IV^2, and an estimate below that would make the band too narrow.
        spread = xp.where(value > 0, xp.maximum(quarticity / value / value, 1), np.nan)
        reach = -NormalDist().inv_cdf((1 - self.band) / 2) * xp.sqrt(theta * spread / sums.n)
        if self.band_form == "log":
            lower, upper = xp.exp(-reach), xp.exp(reach)
        else:
            lower, upper = xp.maximum(1 - reach, 0), 1 + reach
        return {"": value, "lower": value * lower, "upper": where_finite(xp, value * upper)}
