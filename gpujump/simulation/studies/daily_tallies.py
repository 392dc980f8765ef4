"""The tallies of daily results. They are made where the results are, in at most three launches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.tallies.days import Days
from gpujump.engine.tallies.evidence import count_evidence, mark_strongest
from gpujump.engine.tallies.ratio_sums import Form, Question, answer
from gpujump.methods.base import column_name
from gpujump.simulation.batch import Batch
from gpujump.simulation.studies.cell import Cell, estimated_power, has_band
from gpujump.simulation.studies.tally import Tally, figure

_JUMPED, _IV, _IQ = range(3)
_HIGHEST_MOMENT = 8  # the standard error of a kurtosis needs it
_FEWEST_LINES = 9  # CuPy stacks fewer arrays with a launch for each


class DailyTallies:
    """What a cell asks of the table of its days: the truth, then the methods' columns."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        pairs = [(k, end) for k, method in enumerate(cell.methods) for end in method._suffixes]
        pairs += [(k, "marks") for k in cell.tests if "parity" in cell.tallies]
        self._line = {pair: line for line, pair in enumerate(pairs, _IQ + 1)}
        self._questions: dict[Question, int] = {}
        self._asked = {name: np.array(numbers) for name, numbers in self._ask().items()}

    def table(self, batch: Batch, columns: Mapping[str, Array]) -> Array:
        """The lines for marks are written later, so anything will do for now."""
        lines = [batch.events, batch.iv, batch.iq]
        lines += [columns.get(column_name(str(k), end), batch.iv) for k, end in self._line]
        return batch.backend.xp.stack(lines + [batch.iv] * (_FEWEST_LINES - len(lines)))

    def of(self, table: Array, counted: int, backend: Backend) -> Tally:
        cell = self._cell
        days = Days(table, cell.path_days, cell.burn_in, counted)
        if "parity" in cell.tallies:
            lines = self._lines("stat", "pvalue", "marks")
            mark_strongest(backend, days, lines, cell.top, cell.paths_per_sample * cell.path_days)
        made = [answer(backend, days, list(self._questions), cell.assets * cell.path_days)]
        if "evidence" in cell.tallies:
            made.append(count_evidence(backend, days, self._lines("stat", "pvalue"), _JUMPED))
        sums, *counts = backend.fetch(*made)
        found = {name: sums.sum(axis=1)[numbers] for name, numbers in self._asked.items()}
        if "powers" in found:
            found["powers"] = found["powers"][..., 0]
        if counts:
            found["evidence"] = counts[0].swapaxes(0, 1)
        return found

    def _lines(self, *suffixes: str) -> np.ndarray:
        return np.array([[self._line[k, end] for end in suffixes] for k in self._cell.tests])

    def _number(self, *fields: Any, **named: Any) -> int:
        return self._questions.setdefault(Question(*fields, **named), len(self._questions))

    def _ask(self) -> dict[str, Any]:
        """For each tally, the numbers of its questions, nested in the shape of its sums."""
        cell, line, ask = self._cell, self._line, self._number
        values = [line[k, method._suffixes[0]] for k, method in enumerate(cell.methods)]

        def pairs(suffix: str, question: Callable[[int, int], int]) -> list[list[int]]:
            lines = self._lines(suffix).ravel().tolist()
            return [[question(min(a, b), max(a, b)) for b in lines] for a in lines]

        def flagged(alpha: float, jumped: int, both: bool) -> Iterable[Any]:
            def question(a: int, b: int) -> int:
                return ask(Form.BOTH_BELOW, a, b, _JUMPED, jumped, alpha)

            own = [question(line[k, "pvalue"], line[k, "pvalue"]) for k in cell.tests]
            return pairs("pvalue", question) if both else own

        def error(k: int, whole: int) -> int:
            power = estimated_power(cell.methods[k]) or 0
            truth, exponent = (_IQ, 1) if power == 4 else (_IV, power / 2)
            return ask(Form.ERROR, values[k], truth, whole=whole, number=exponent)

        moments = range(_HIGHEST_MOMENT + 1)
        makers: dict[str, Callable[[], Any]] = {
            "untested": lambda: [ask(Form.MISSING, a) for a in values],
            "rates": lambda: [
                [flagged(a, jumped, False) for jumped in (0, 1)] for a in cell.alphas
            ],
            "joint": lambda: [[flagged(a, jumped, True) for jumped in (0, 1)] for a in cell.alphas],
            "parity": lambda: pairs("marks", lambda a, b: ask(Form.OVERLAP, a, b)),
            "errors": lambda: [[error(k, whole) for k in cell.estimators] for whole in (1, 2)],
            "means": lambda: [ask(Form.MOMENT, a, whole=1) for a in values],
            "powers": lambda: [[ask(Form.MOMENT, a, whole=k) for k in moments] for a in values],
        }
        asked = {kind: makers[kind]() for kind in cell.tallies if kind in makers}
        for k, method in enumerate(cell.methods):
            if "bands" in cell.tallies and has_band(method):
                band = line[k, "lower"], line[k, "upper"]
                asked[figure("coverage", k)] = ask(Form.COVERED, *band, _IV)
        return asked
