"""Takes assets' days through the robust test: the RobustSweep kernel, its twin and examples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.day import Days, example_days
from gpujump.engine.intraday.day_fit import TALLIES, DayFit, reach_of
from gpujump.engine.intraday.runs import RUN_LENGTH, Runs, in_step
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.rows import Rows


class Loan(NamedTuple):
    """The profile that each row borrows. Host arrays."""

    priors: np.ndarray
    """[priors, 2, width]: variances, and one over their degrees of freedom."""
    prior_of_row: np.ndarray
    days: np.ndarray
    """[rows]: how many days of the asset's own the prior counts for."""


class Scores(NamedTuple):
    """Squared normal scores: each day's largest, and those that reach the bar."""

    moves: Array
    largest: Array
    hit_row: Array
    hit_slot: Array
    hit_score: Array


@dataclass(frozen=True)
class Sweep:
    """Rows, with the evidence that each asset starts from and what it borrows."""

    rows: Rows
    known: Array
    loan: Loan
    backend: Backend

    def learn(self) -> Array:
        """The evidence that these rows give, per asset."""
        runs = Runs.of(self.rows.starts)
        return runs.add_up(self._run(runs, None, 0)["learned"], self.backend)

    def test(self, bars: np.ndarray) -> tuple[Scores, Array]:
        """The scores, and each asset's evidence after its last row. `bars` go by moves."""
        rows, xp = self.rows, self.backend.xp
        runs = Runs.of(rows.starts, max(len(rows), 1) if rows.causal else RUN_LENGTH)
        listing, capacity = bool(np.isfinite(bars).any()), 8 + rows.width // 64
        found = self._run(runs, bars, capacity * listing)
        row = rank = xp.zeros(0, np.int64)
        if listing and len(rows):
            if (most := int(xp.nan_to_num(found["days"][2]).max())) > capacity:
                found = self._run(runs, bars, most)
            row, rank = xp.nonzero(found["hit_scores"])
        moves, largest = found["days"][0], found["days"][1]
        slot, score = found["hit_slots"][row, rank], found["hit_scores"][row, rank]
        evidence = found["learned"] if rows.causal else self.known
        return Scores(moves, largest, row, slot, score), evidence

    def _run(self, runs: Runs, bars: np.ndarray | None, capacity: int) -> Any:
        launch = self._launch_of(runs, bars, capacity)
        self.backend.launch(ROBUST_SWEEP, launch)
        return launch.fields

    def _launch_of(self, runs: Runs, bars: np.ndarray | None, capacity: int) -> Launch:
        rows, xp, put = self.rows, self.backend.xp, self.backend.asarray
        width, dtype, learning = rows.width, rows.returns.dtype, bars is None or rows.causal
        fields = {
            "returns": rows.returns,
            "bounds": put(runs.bounds, np.int64),
            "asset": put(runs.group, np.int64),
            "known": self.known,
            "priors": put(self.loan.priors),
            "prior_of_row": put(self.loan.prior_of_row, np.int64),
            "borrowed": put(self.loan.days, np.float64),
            "bars": None if bars is None else put(bars),
            "learned": xp.empty((len(runs), 2 * width + TALLIES)) if learning else None,
            "days": None if bars is None else xp.full((3, len(rows)), np.nan),
            "hit_slots": xp.zeros((len(rows), capacity), np.int64),
            "hit_scores": xp.zeros((len(rows), capacity)),
            "rows": len(rows),
            "width": width,
            "capacity": capacity,
            "causal": int(rows.causal),
        }
        running = (dtype, width + 2 * int(reach_of(width)) + 3)
        scratch = scratch_bytes(*[(dtype, width)] * 10, running)
        return Launch(len(runs), dtype, scratch, fields)


def blend(evidence: Array, prior: Array, lent: Array, xp: Any = np) -> tuple[Array, Array]:
    """Per row and slot, the variance and one over its degrees of freedom."""
    width = prior.shape[-1]
    squares, count = evidence[:, :width], evidence[:, width : 2 * width]
    flat = xp.maximum(1 - count - lent, 0)  # stands in where nothing is known
    days = count + lent + flat
    variance = xp.maximum((squares + lent * prior[:, 0] + flat) / days, 1e-4)
    return variance, (count + lent**2 * prior[:, 1] + flat) / days**2


def _slope(sums: np.ndarray, guess: float, guess_weight: float, most: float) -> np.ndarray:
    return np.clip((sums[:, :1] + guess * guess_weight) / (sums[:, 1:2] + guess_weight), 0, most)


def _twin(items: int, *, learned: np.ndarray | None, causal: int, **fields: Any) -> None:
    known = fields["known"][fields["asset"]]
    if learned is not None:
        learned[:] = known if causal else 0
        known = learned if causal else known
    for runs, rows in in_step(fields["bounds"]):
        days = Days.of(fields["returns"][rows])
        runs, rows = runs[days.testable], rows[days.testable]
        prior = fields["priors"][fields["prior_of_row"][rows]]
        variance, doubt = blend(known[runs], prior, fields["borrowed"][rows, None])
        tallies = known[runs, -TALLIES:]
        fit = DayFit(days, variance, doubt, _slope(tallies, 0.5, 20, 1))
        if fields["days"] is not None:
            scores = fit.scores(_slope(tallies[:, 2:], 0.8, 20, 0.9), not causal)
            _report(fit, scores, rows, fields)
        if learned is not None:
            learned[runs] += fit.evidence()


def _report(fit: DayFit, scores: np.ndarray, rows: np.ndarray, fields: dict[str, Any]) -> None:
    hit = fit.live & (scores >= fields["bars"][fit.n])
    fields["days"][:, rows] = fit.n[:, 0], scores.max(axis=1, initial=0), hit.sum(axis=1)
    rank = np.cumsum(hit, axis=1) - 1
    day, move = np.nonzero(hit & (rank < fields["capacity"]))
    fields["hit_slots"][rows[day], rank[day, move]] = fit.slot[day, move]
    fields["hit_scores"][rows[day], rank[day, move]] = scores[day, move]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width, causal, testing in ((78, False, False), (78, False, True), (45, True, True)):
        returns = example_days(dtype, width)
        count, generator = len(returns), np.random.default_rng(width)
        rows = Rows(returns, np.array([0, 5, count]), np.zeros(count, np.uint64), causal=causal)
        known = generator.uniform(20, 40, (2, 2 * width + TALLIES))
        known[0, [3, width + 3]] = 0
        priors = generator.uniform(0.5, 2, (2, 2, width)) * [[1], [0.02]]
        second = (np.arange(count) >= 5).astype(np.int64)
        sweep = Sweep(rows, known, Loan(priors, second, 30.0 * second), Backend())
        bars = np.full(width + 1, 12.0) if testing else None
        yield sweep._launch_of(Runs.of(rows.starts, count if causal else 4), bars, 2 * testing)


ROBUST_SWEEP = Kernel("RobustSweep", "intraday/robust_sweep.h", _twin, _examples)
