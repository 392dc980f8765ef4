"""What the tables and the report need to know of the returns, found where the returns are."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import backend_beside
from gpujump.engine.rows import Rows
from gpujump.engine.signature import signature
from gpujump.engine.survey import Survey, start_survey

_SIGNATURE_RETURNS = 1 << 18  # the volatility signature is from a sample of about this many
_MULTIPLES = (1, 2, 3, 4, 6, 10, 15, 30, 60, 120, 300, 600, 1800)
_FEWEST_COARSE_RETURNS = 4


class RowFacts(NamedTuple):
    survey: Survey
    sample: np.ndarray
    """Row numbers: about `one_in` rows of the whole run stand behind each."""
    one_in: int
    variances: dict[int, np.ndarray]
    """Of the sample, by multiple of the interval."""

    @classmethod
    def of(cls, rows: Rows, rows_of_run: int, backend: Backend) -> RowFacts:
        backend = backend_beside(rows.returns, backend)
        one_in = -(-rows_of_run * rows.width // _SIGNATURE_RETURNS)
        # By the row's identity, so in any partitioning; mixed, so not always on one weekday.
        mixed = (rows.ids * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)
        sample = np.flatnonzero(mixed % np.uint64(one_in) == 0)
        multiples = [k for k in _MULTIPLES if k == 1 or k * _FEWEST_COARSE_RETURNS <= rows.width]
        returns = backend.xp.ascontiguousarray(rows.returns)
        found, variances = backend.fetch(
            start_survey(returns, backend), signature(returns, sample, multiples, backend)
        )
        return cls(Survey(*found), sample, one_in, dict(zip(multiples, variances.T, strict=True)))

    def signature(self, tested: np.ndarray) -> dict[str, Any]:
        kept = tested[self.sample]
        days = int(kept.sum()) * self.one_in
        return {
            str(multiple): {"rv": float(values[kept].sum()) * self.one_in, "days": days}
            for multiple, values in self.variances.items()
        }
