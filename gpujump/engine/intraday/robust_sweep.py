"""Takes assets' days through the robust test: the RobustSweep kernel, its twin and examples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.day import Days, day_team, example_days
from gpujump.engine.intraday.day_fit import TALLIES, DayFit, reach_of
from gpujump.engine.intraday.day_scores import REACHES_BACK, DayScores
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
    """Squared normal scores: each day's largest, and those that reach the bar. Host arrays."""

    moves: np.ndarray
    largest: np.ndarray
    hit_row: np.ndarray
    hit_slot: np.ndarray
    hit_score: np.ndarray
    hit_return: np.ndarray
    evidence: np.ndarray
    """With `scales`: each asset's, after its last row."""
    scales: np.ndarray


@dataclass(frozen=True)
class Sweep:
    """Rows, with the evidence and the last scale that each asset starts from, and its loan."""

    rows: Rows
    known: Array
    scales: np.ndarray
    loan: Loan | None
    look_back: bool
    backend: Backend

    def learn(self, rough: Array | None) -> Array:
        """`known` with the evidence of these rows, found with the help of their `rough_totals`."""
        runs = Runs.of(self.rows.starts)
        launch = self._launch_of(runs, rough=rough, testing=False)
        self.backend.launch(ROBUST_SWEEP, launch)
        return runs.add_up(launch.fields["learned"], self.backend, launch.fields["known"])

    def test(self, bars: np.ndarray | None) -> Scores:
        """`bars` go by the number of moves. Without them nothing is a hit."""
        rows = self.rows
        runs = Runs.of(rows.starts, max(len(rows), 1) if rows.causal else RUN_LENGTH)
        room = (np.diff(runs.bounds) + 4) * (2 + rows.width // 128) * (bars is not None)
        while True:
            launch = self._launch_of(runs, bars=bars, room=room)
            self.backend.launch(ROBUST_SWEEP, launch)
            names = ("days", "ends", "hits", "learned" if rows.causal else "known")
            days, ends, hits, evidence = self.backend.fetch(*(launch.fields[n] for n in names))
            counts = ends[0].astype(np.int64)
            if (counts <= room).all():
                break
            room = counts
        unused = np.cumsum(room - counts) - (room - counts)
        at, score, size = hits[np.arange(counts.sum()) + np.repeat(unused, counts)].T
        row, slot = np.divmod(at.astype(np.int64), max(rows.width, 1))
        scales = ends[1, runs.firsts[1:] - 1]
        return Scores(days[0], days[1], row, slot, score, size, evidence, scales)

    def _launch_of(
        self,
        runs: Runs,
        *,
        rough: Array | None = None,
        testing: bool = True,
        bars: np.ndarray | None = None,
        room: np.ndarray | None = None,
    ) -> Launch:
        rows, loan, empty, put = self.rows, self.loan, self.backend.xp.empty, self.backend.asarray
        width, dtype, learning = rows.width, rows.returns.dtype, rows.causal or not testing
        places, reach = np.append(0, np.cumsum(0 if room is None else room)), int(reach_of(width))
        fields = {
            "returns": rows.returns,
            "bounds": put(runs.bounds, np.int64),
            "asset": put(runs.group, np.int64),
            "known": put(self.known, np.float64),
            "rough": rough,
            "scales": put(self.scales, np.float64),
            "priors": put(loan.priors if loan else np.ones((1, 2, width))),
            "prior_of_row": put(loan.prior_of_row, np.int64) if loan else None,
            "borrowed": put(loan.days, np.float64) if loan else None,
            "bars": None if bars is None else put(bars),
            "learned": empty((len(runs), 2 * width + TALLIES)) if learning else None,
            "days": empty((2, len(rows))) if testing else None,
            "ends": empty((2, len(runs))) if testing else None,
            "hits": empty((int(places[-1]), 3)),
            "places": None if bars is None else put(places, np.int64),
            "runs": len(runs),
            "width": width,
            "reach": reach,
            "causal": int(rows.causal),
            "look_back": int(self.look_back),
            "testing": int(testing),
        }
        padded = (width + 1 + (REACHES_BACK * reach + 16) // 16 * 16, width + 1 + 2 * reach)
        scratch = scratch_bytes(*((dtype, count) for count in (*[width] * 6, *padded, 10)))
        known = ("width", "reach", "causal", "look_back", "testing")
        registers = 64 if dtype == np.float32 else 128
        return Launch(
            len(runs), dtype, scratch, fields, day_team(scratch), known, registers=registers
        )


def blend(evidence: np.ndarray, loan: Loan | None, rows: np.ndarray) -> tuple[Array, Array]:
    """Per slot of these rows, the variance and one over its degrees of freedom."""
    squares, count = np.split(evidence[:, :-TALLIES], 2, axis=1)
    prior = loan.priors[loan.prior_of_row[rows]] if loan else np.ones((1, 2, 1))
    lent = loan.days[rows, None] if loan else 0
    flat = np.maximum(1 - count - lent, 0)  # stands in where nothing is known
    days = count + lent + flat
    variance = np.maximum((squares + lent * prior[:, 0] + flat) / days, 1e-4)
    return variance, (count + lent**2 * prior[:, 1] + flat) / days**2


def _slope(sums: np.ndarray, guess: float, guess_weight: float, most: float) -> np.ndarray:
    return np.clip((sums[:, :1] + guess * guess_weight) / (sums[:, 1:2] + guess_weight), 0, most)


def _twin(items: int, *, learned: np.ndarray | None, causal: int, **fields: Any) -> None:
    bounds, asset, testing = fields["bounds"], fields["asset"], fields["testing"]
    known, look_back, loan = fields["known"][asset], fields["look_back"], None
    if fields["rough"] is not None:
        sizes, weights = fields["rough"][asset].transpose(1, 0, 2)
        known[:, :-TALLIES] += np.hstack([np.nan_to_num(sizes**2 / weights), weights])
    if fields["prior_of_row"] is not None:
        loan = Loan(fields["priors"], fields["prior_of_row"], fields["borrowed"])
    if learned is not None:
        learned[:] = known if causal else 0
        known = learned if causal else known
    if testing:
        fields["days"][:], fields["ends"][:] = [[0], [np.nan]], 0

    def fit_of(runs: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, DayFit]:
        days = Days.of(fields["returns"][rows])
        runs, rows = runs[days.testable], rows[days.testable]
        catch_up = _slope(known[runs, -TALLIES:], 0.5, 20, 1)
        return runs, rows, DayFit(days, *blend(known[runs], loan, rows), catch_up)

    # A run that goes on from another first goes back into it, for the last day's scale.
    goes_on = np.diff(asset, prepend=-1) == 0
    earlier = (fields["scales"][asset] * ~goes_on)[:, None]
    waiting, back = np.flatnonzero(goes_on & bool(look_back)), 1
    while len(waiting):
        runs, _, fit = fit_of(waiting, bounds[waiting] - back)
        earlier[runs], back = fit.plain_scale, back + 1
        waiting = np.setdiff1d(waiting[bounds[waiting] - back >= bounds[waiting - 1]], runs)

    for step in in_step(bounds):
        runs, rows, fit = fit_of(*step)
        if testing:
            test = DayScores(fit, _slope(known[runs, -4:], 0.8, 20, 0.9), not causal)
            unrest = _slope(known[runs, -2:], 0.1, 4, 2)
            scores = (
                test.with_look_back(unrest, earlier[runs]) if look_back else test.of_both_sides()
            )
            _report(fit, scores, runs, rows, fields)
        if learned is not None:
            learned[runs] += fit.evidence(earlier[runs])
        if look_back:
            earlier[runs] = fit.plain_scale
    if testing:
        fields["ends"][1] = earlier[:, 0]


def _report(
    fit: DayFit, scores: np.ndarray, runs: np.ndarray, rows: np.ndarray, fields: dict[str, Any]
) -> None:
    fields["days"][:, rows] = fit.n[:, 0], scores.max(axis=1, initial=0)
    if (places := fields["places"]) is None:
        return
    hit, counts = fit.live & (scores >= fields["bars"][fit.n]), fields["ends"][0]
    place = (places[runs] + counts[runs].astype(np.int64))[:, None] + np.cumsum(hit, axis=1) - 1
    counts[runs] += hit.sum(axis=1)
    day, move = np.nonzero(hit & (place < places[runs + 1, None]))
    row, slot = rows[day], fit.slot[day, move]
    found = (row * fields["width"] + slot, scores[day, move], fields["returns"][row, slot])
    fields["hits"][place[day, move]] = np.column_stack(found)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    cases = [(78, False, False, True), (78, False, True, True), (78, False, True, False)]
    for width, causal, testing, look_back in (*cases, (45, True, True, True)):
        returns = example_days(dtype, width)
        count, generator = len(returns), np.random.default_rng(width)
        rows = Rows(returns, np.array([0, 5, count]), np.zeros(count, np.uint64), causal=causal)
        known = generator.uniform(20, 40, (2, 2 * width + TALLIES))
        known[0, [3, width + 3]], known[:, -2] = 0, [2, 9]
        priors = generator.uniform(0.5, 2, (2, 2, width)) * [[1], [0.02]]
        second = (np.arange(count) >= 5).astype(np.int64)
        loan = Loan(priors, second, 30.0 * second) if look_back else None
        sweep = Sweep(rows, known, np.array([1e-3, 0]) * look_back, loan, look_back, Backend())
        runs = Runs.of(rows.starts, count if causal else 3)
        if testing:
            bars, room = np.full(width + 1, 12.0), np.full(len(runs), 5)
            launch = sweep._launch_of(runs, bars=bars, room=room)
            launch.fields["hits"][:] = 0
            yield launch
        else:
            rough = generator.uniform(20, 40, (2, 2, width)) * [[[1]], [[0]]]
            yield sweep._launch_of(runs, rough=rough, testing=False)


ROBUST_SWEEP = Kernel("RobustSweep", "intraday/robust_sweep.h", _twin, _examples)
