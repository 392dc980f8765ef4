"""What needs every asset's results for a date: q-values, cojumps and the market's followers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.cluster import Task, task
from gpujump.cluster.tasks import reduced
from gpujump.crosssection.cojumps import Cojumps
from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.exposure import FOLLOWERS
from gpujump.crosssection.qvalues import qvalues
from gpujump.results.overview import SHOWN, Overview, cell, spare
from gpujump.results.parts import dates_of, named
from gpujump.results.totals import Totals
from gpujump.scanning.job import Job, Run
from gpujump.scanning.measure import Findings, Measured, block_of
from gpujump.scanning.resume import Start
from gpujump.scanning.share import Shared
from gpujump.scanning.tables import PVALUE

Pvalues = tuple[np.ndarray, np.ndarray]
"""Dates, and a p-value for each."""


@dataclass(frozen=True)
class CommonMoves:
    """On this run's new dates.

    Attributes
    ----------
    market
        The market's largest jumps, as columns.
    by_date
        The numbers of ``cojumps`` and ``market_jumps``, and the largest ``market_jump``.
    shown
        The cells whose members a report draws.
    """

    cojumps: Cojumps
    market: dict[str, np.ndarray]
    by_date: Totals
    shown: np.ndarray


@dataclass(frozen=True)
class Ranked:
    """Tasks: all partitions' `Findings`, the `CommonMoves` (None if there are no rows), and for
    each partition its q-values by block of dates."""

    findings: Task
    common: Task
    qvalues: list[list[Task]]


def across_assets(
    panels: list[Task], measured: list[Measured], shared: Task, start: Start, run: Run
) -> Ranked:
    findings = reduced(_add, [one.findings for one in measured])
    common = task(_find_common_moves, findings, shared, start.state.dates, run.job)
    blocks = list(zip(*(one.pvalues for one in measured), strict=True))
    dates, pvalues = _stored_pvalues(panels, shared, start, run)
    adjusted = []
    for number, block in enumerate(blocks):
        own = block_of(dates, len(blocks)) == number
        ranked = task(_rank, list(block), (dates[own], pvalues[own]))
        adjusted.append(ranked.split(len(measured)))
    return Ranked(findings, common, [list(own) for own in zip(*adjusted, strict=True)])


def _stored_pvalues(panels: list[Task], shared: Task, start: Start, run: Run) -> Pvalues:
    """Those of the stored dates that late assets join, in a run that changes no stored row."""
    pieces = [(np.empty(0, "M8[D]"), np.empty(0))]
    if run.previous and start.since is None:
        (added,) = run.runner.compute([task(_dates, shared)], keep=[shared, *panels])
        joined = np.intersect1d(added, start.state.dates.keys)
        for part in named(run.previous._parts, "daily"):
            if len(joined) and part.overlaps(joined[0], joined[-1]):
                table = part.read(run.previous._stored, ["date", PVALUE])
                table = table.filter(np.isin(dates_of(table), joined))
                pieces.append((dates_of(table), table[PVALUE].to_numpy()))
    dates, pvalues = map(np.concatenate, zip(*pieces, strict=True))
    return dates, pvalues


def _dates(shared: Shared) -> np.ndarray:
    return shared.added.dates.keys


def _rank(pieces: list[Pvalues], stored: Pvalues) -> list[np.ndarray]:
    dates, pvalues = map(np.concatenate, zip(*pieces, stored, strict=True))
    return np.split(qvalues(dates, pvalues), np.cumsum([len(own) for own, _ in pieces]))[:-1]


def _add(parts: list[Findings]) -> Findings:
    stretches = zip(*(part.overviews for part in parts), strict=True)
    backends = {name: text for part in parts for name, text in part.backends.items()}
    return Findings(list(map(Overview.merge, stretches)), backends, max(p.clock for p in parts))


def _find_common_moves(
    findings: Findings, shared: Shared, stored: Totals, job: Job
) -> CommonMoves | None:
    if (market := shared.market) is None:
        return None
    sums = Totals.merge([stored, *(overview.dates for overview in findings.overviews)])
    is_new = ~np.isin(sums.keys, stored.keys)
    cojumps = Cojumps.find(
        DateSums(sums.keys, sums.sums),
        None if job.cojumps == "independent" else market,
        sums.keys[is_new],
        alpha=job.alpha,
        causal=job.causal,
    )

    jumped = market.jumped & is_new[:, None]
    sizes = np.where(jumped, market.returns, 0)
    rows, columns = np.nonzero(jumped)
    largest = np.argsort(-np.abs(sizes[rows, columns]), kind="stable")[: spare(SHOWN["market"])]
    rows, columns = rows[largest], columns[largest]
    top = {
        "date": sums.keys[rows],
        "interval": columns.astype(np.int64),
        "return": market.returns[rows, columns],
        "pvalue": market.pvalues[rows, columns],
        "count": sums[FOLLOWERS][rows, columns],
        "n_assets": sums["trading"][rows, columns],
    }
    by_date = {
        "cojumps": np.bincount(sums.keys.searchsorted(cojumps.dates), minlength=len(sums)),
        "market_jumps": jumped.sum(axis=1),
        "market_jump": sizes[np.arange(len(sums)), np.abs(sizes).argmax(axis=1)],
    }
    widest = np.lexsort((cojumps.pvalues, -cojumps.counts))[: spare(SHOWN["widest"])]
    cells = cell(cojumps.dates, cojumps.intervals)[widest], cell(top["date"], top["interval"])
    return CommonMoves(cojumps, top, Totals(sums.keys, by_date), np.union1d(*cells))
