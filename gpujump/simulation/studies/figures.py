"""Turns the tallies of a grid's cells into the rows of its tidy tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpujump.simulation.studies import estimates, tally
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.estimates import Estimate
from gpujump.simulation.studies.grid import Grid
from gpujump.simulation.studies.measures import MEASURES, lacks_truth
from gpujump.simulation.studies.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["model", "jumps", "frictions", "every", "method", "versus", "alpha", "part", "measure"]
_JUMP_FREE, _JUMPED = 0, 1


class _Figure(NamedTuple):
    measure: str
    estimate: Estimate
    method: int | str
    """A position among the methods, or the name of what else was measured."""
    alpha: float = math.nan
    versus: int | None = None
    part: int | None = None
    always: bool = False
    """Whether it is reported without having been asked for."""


def null_of(cell: Cell, measures: list[str]) -> Cell | None:
    """The same cell without jumps, if a measure needs it."""
    needed = cell.tests and {"adjusted_power", "zhang_mueller"} & set(measures)
    return cell.without_jumps() if needed else None


def tidy(grid: Grid, tallies: Mapping[Cell, Tally]) -> pd.DataFrame:
    """A row per figure, of single methods and of pairs."""
    import pandas as pd

    rows = []
    for setting, cell in grid.cells.items():
        null = null_of(cell, grid.measures)
        for frequency, every in enumerate(grid.every):
            own = _at_frequency(tallies[cell], frequency)
            twin = _at_frequency(tallies[null], frequency) if null else {}
            for figure in _figures(cell, own, twin, grid.measures):
                if figure.always or (figure.estimate.n and figure.measure in grid.measures):
                    versus = None if figure.versus is None else grid.methods[figure.versus]
                    method = figure.method
                    label = method if isinstance(method, str) else grid.methods[method]
                    labels = (every, label, versus, figure.alpha, figure.part)
                    rows.append((*setting, *labels, figure.measure, *figure.estimate))
    table = pd.DataFrame(rows, columns=[*KEYS, *Estimate._fields])
    return table.astype({"part": "Int64", "alpha": float, "value": float, "stderr": float})


def _at_frequency(found: Tally, frequency: int) -> Tally:
    prefix = f"{frequency}/"
    return {name[len(prefix) :]: sums for name, sums in found.items() if name.startswith(prefix)}


def _figures(cell: Cell, own: Tally, null: Tally, measures: list[str]) -> Iterator[_Figure]:
    if "rates" in own:
        yield from _rates(cell, own, null)
    if "errors" in own:
        for method, errors, squares in zip(cell.estimators, *own["errors"], strict=True):
            yield _Figure("bias", estimates.mean(errors), method)
            yield _Figure("rmse", estimates.root(estimates.mean(squares)), method)
    if "returns" in own:
        yield from _returns(cell, own["returns"])
    if "profile" in own:
        for method, squares in zip(cell.return_tests, own["profile"], strict=True):
            yield _Figure("periodicity_rmse", estimates.root(estimates.mean(squares)), method)
    yield from _pairs(cell, own)
    yield from _of_any_method(cell, own, measures)
    yield from _named(cell, own)


def _named(cell: Cell, own: Tally) -> Iterator[_Figure]:
    for name, sums in own.items():
        if name.startswith(tally.FIGURE):
            measure, subject, level = tally.parse_figure(name)
            form = MEASURES[measure].form
            estimate = estimates.rate(sums) if form == "rate" else estimates.mean(sums)
            alpha = math.nan if level is None else cell.alphas[level]
            yield _Figure(
                measure, estimates.root(estimate) if form == "root" else estimate, subject, alpha
            )


def _rates(cell: Cell, own: Tally, null: Tally) -> Iterator[_Figure]:
    for (level, alpha), (test, method) in itertools.product(
        enumerate(cell.alphas), enumerate(cell.tests)
    ):
        size, power = map(estimates.rate, own["rates"][level, :, test])
        found = {"size": size, "specificity": estimates.complement(size), "power": power}
        if null:
            null_size = estimates.rate(null["rates"][level, _JUMP_FREE, test])
            found["zhang_mueller"] = estimates.zhang_mueller(power, size if size.n else null_size)
            if "evidence" in own:
                histograms = null["evidence"][_JUMP_FREE, test], own["evidence"][_JUMPED, test]
                adjusted = estimates.adjusted_power(*histograms, alpha, null_size, power)
                found["adjusted_power"] = adjusted
        for measure, estimate in found.items():
            yield _Figure(measure, estimate, method, alpha)


def _returns(cell: Cell, sums: np.ndarray) -> Iterator[_Figure]:
    for level, test, truth, part in np.ndindex(sums.shape[:-1]):
        measure = ("return_size", "return_power")[truth]
        estimate = estimates.rate(sums[level, test, truth, part])
        yield _Figure(measure, estimate, cell.return_tests[test], cell.alphas[level], part=part + 1)


def _pairs(cell: Cell, own: Tally) -> Iterator[_Figure]:
    tests = cell.tests
    if "joint" in own:
        for level, truth, first, second in np.ndindex(own["joint"].shape[:-1]):
            measure = ("joint_size", "joint_power")[truth]
            estimate = estimates.rate(own["joint"][level, truth, first, second])
            yield _Figure(measure, estimate, tests[first], cell.alphas[level], tests[second])
    if "parity" in own:
        for first, second in np.ndindex(own["parity"].shape[:-1]):
            estimate = estimates.rate(own["parity"][first, second])
            yield _Figure("parity", estimate, tests[first], versus=tests[second])


def _of_any_method(cell: Cell, own: Tally, measures: list[str]) -> Iterator[_Figure]:
    for k, method in enumerate(cell.methods):
        if "means" in own:
            for_bias = "bias" in measures and lacks_truth(method)
            yield _Figure("mean", estimates.mean(own["means"][k]), k, always=for_bias)
        if "powers" in own:
            for measure, estimate in estimates.shape(own["powers"][k]).items():
                yield _Figure(measure, estimate, k)
        if "untested" in own:
            untested = estimates.rate(own["untested"][k])
            yield _Figure("untested", untested, k, always=untested.value > 0)
