"""The tallies of per-return tests, made on the host from their lists of flagged returns."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from gpujump.methods.base import Detection
from gpujump.simulation.batch import Batch
from gpujump.simulation.studies import tally
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.tally import Tally

KINDS = frozenset({"returns", "profile", "aftershocks"})


def return_tallies(
    cell: Cell, batch: Batch, frequency: int, detections: Sequence[Sequence[Detection]]
) -> Tally:
    """`detections` has a list per level, with one for each of the cell's per-return tests."""
    found: Tally = {}
    if "profile" in cell.tallies:
        found["profile"] = _profile_errors(cell, frequency, len(batch.assets), detections[0])
    if not {"returns", "aftershocks"} & set(cell.tallies):
        return found

    def by_path(per_row: np.ndarray) -> np.ndarray:
        return per_row.reshape(len(batch.assets), -1, *per_row.shape[1:])[:, cell.burn_in :]

    holds_jump = by_path(batch.jump_mask(frequency))
    is_ordinary = ~holds_jump & ~by_path(batch.burst_mask(frequency))
    days = np.arange(len(batch.assets) * cell.path_days).reshape(-1, cell.path_days)
    rates = []
    for level, place in np.ndindex(len(detections), len(cell.return_tests)):
        detection = detections[level][place]
        flagged = np.zeros(batch.returns[frequency].shape, bool)
        flagged[detection.jump_row, detection.jump_column] = True
        flagged = by_path(flagged)
        tested = (days < cell.days_in(batch.assets)) & ~np.isnan(by_path(detection.pvalue))
        classes = (tested[..., None] & kind for kind in (is_ordinary, holds_jump))
        rates.append([_by_part(cell, flagged, among) for among in classes])
        if "aftershocks" in cell.tallies:
            echoes = flagged & is_ordinary & np.logical_or.accumulate(holds_jump, axis=-1)
            counts = np.where(tested & holds_jump.any(axis=-1), echoes.sum(axis=-1), np.nan)
            name = tally.figure("aftershocks", cell.return_tests[place], level)
            found[name] = tally.mean(_clustered(cell, counts))
    if "returns" in cell.tallies:
        found["returns"] = np.reshape(rates, (len(detections), -1, 2, cell.parts, 7))
    return found


def _clustered(cell: Cell, by_path: np.ndarray) -> np.ndarray:
    """The paths of one market are one sample."""
    return by_path.reshape(len(by_path) // cell.assets, -1)


def _by_part(cell: Cell, events: np.ndarray, among: np.ndarray) -> list[np.ndarray]:
    edges = [part * events.shape[-1] // cell.parts for part in range(cell.parts + 1)]
    return [
        tally.rate(*(_clustered(cell, mask[..., first:last]) for mask in (events, among)))
        for first, last in itertools.pairwise(edges)
    ]


def _profile_errors(
    cell: Cell, frequency: int, paths: int, detections: Sequence[Detection]
) -> np.ndarray:
    """Squared errors of each path's periodic factor; a test that estimates none assumes 1."""
    factor = cell.design.periodicity(cell.schedule, frequency)
    flat = np.ones((paths, len(factor)))
    profiles = np.array([flat if one.profile is None else one.profile for one in detections])
    return tally.mean((profiles - factor / np.sqrt(np.mean(factor**2))) ** 2)
