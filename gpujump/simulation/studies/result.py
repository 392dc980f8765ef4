"""The result of a study."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpujump.errors import InputError, unknown
from gpujump.simulation.studies.display import Displayed, Sections, spread, varying, with_error
from gpujump.simulation.studies.measures import MEASURES

if TYPE_CHECKING:
    import pandas as pd

_SETTING = ["model", "jumps", "frictions"]
_MATRIX = [*_SETTING, "every", "alpha"]
_MOST_MATRICES_SHOWN = 4


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult(Displayed):
    """What `study` returns. Rates are fractions here, and percentages when printed.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per figure: `model, jumps, frictions, every, method, alpha, part, measure`, then
        its `value`, its Monte Carlo `stderr`, and `n`, the days (or returns) that it rests on.
    pairs : pandas.DataFrame
        The same for the measures of two tests, `method` and `versus`.
    days : int
        Days simulated for each cell.
    seed : int
    resumed : int
        How many cells were read from `out` instead of being run.
    """

    table: pd.DataFrame
    pairs: pd.DataFrame
    days: int
    seed: int
    resumed: int

    def summary(self, measure: str, *, stderr: bool = False, **where: Any) -> pd.DataFrame:
        """One measure, or its standard error, with a column per sampling frequency.

        Keywords select rows by label, as in `summary("size", model="ll1f")`.
        """
        rows = select(self.table, measure, where)
        index = [*varying(rows, [*_SETTING, "alpha", "part"]), "method"]
        return spread(rows, index, "every", "stderr" if stderr else "value")

    def confusion(self, *, stderr: bool = False, **where: Any) -> pd.DataFrame:
        """Tests by tests: the share of jump days that both flag, with power on the diagonal.

        Where the selection has no jump days, the share of jump-free days, with size on the
        diagonal. Keywords select cells by label; the matrices of several cells are stacked.
        """
        measures = set(_matching(self.pairs, where)["measure"])
        only_size = "joint_size" in measures and "joint_power" not in measures
        return self._matrices("joint_size" if only_size else "joint_power", stderr, where)

    def parity(self, *, stderr: bool = False, **where: Any) -> pd.DataFrame:
        """Tests by tests: Schulz's parity, the overlap of the days that each ranks highest."""
        return self._matrices("parity", stderr, where)

    def _matrices(self, measure: str, stderr: bool, where: dict[str, Any]) -> pd.DataFrame:
        rows = select(self.pairs, measure, where)
        index = [*varying(rows, _MATRIX), "method"]
        return spread(rows, index, "versus", "stderr" if stderr else "value")

    def _headline(self) -> str:
        rows = self.table if len(self.table) else self.pairs
        fixed = [name for name in _SETTING if rows[name].nunique() == 1]
        setting = "".join(f"; {name}: {rows[name].iloc[0]}" for name in fixed)
        lines = [
            f"Study of {self.days:,} days a cell, seed {self.seed}{setting}",
            "Monte Carlo standard errors are in brackets.",
        ]
        if left_out := self._too_many_matrices():
            lines.append(
                f"Too many matrices to print: {', '.join(left_out)}. "
                "They are in pairs.csv, or .pairs, .confusion() and .parity()."
            )
        return "\n".join(lines)

    def _sections(self) -> Sections:
        setting, left_out = varying(self.table, _SETTING), self._too_many_matrices()
        sections = [
            _section(rows, [*setting, *varying(rows, ["alpha", "part"])], "every")
            for rows in _by_measure(self.table).values()
        ]
        if self.pairs["method"].nunique() > 1 or not sections:
            sections += [
                _section(rows, varying(rows, _MATRIX), "versus")
                for measure, rows in _by_measure(self.pairs).items()
                if measure not in left_out
            ]
        return sections

    def _too_many_matrices(self) -> list[str]:
        """The measures of two tests that would bury the other tables."""
        if set(self.table["measure"]) <= {"untested"} or self.pairs["method"].nunique() < 2:
            return []
        return [
            measure
            for measure, rows in _by_measure(self.pairs).items()
            if len(rows[_MATRIX].drop_duplicates()) > _MOST_MATRICES_SHOWN
        ]


def _by_measure(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    present = set(rows["measure"])
    return {name: rows[rows["measure"] == name] for name in MEASURES if name in present}


def _section(rows: pd.DataFrame, index: list[str], across: str) -> tuple[str, pd.DataFrame]:
    name = rows["measure"].iloc[0]
    title, percent, *_ = MEASURES[name]
    if rows["alpha"].nunique() == 1:
        title += f" at level {rows['alpha'].iloc[0]:g}"
    scale = 100 if percent else 1
    shown = rows.assign(text=list(map(with_error, scale * rows["value"], scale * rows["stderr"])))
    return title + (", %" if percent else ""), spread(shown, [*index, "method"], across, "text")


def _matching(rows: pd.DataFrame, where: dict[str, Any]) -> pd.DataFrame:
    selectable = [*_SETTING, "every", "method", "alpha"]
    for column, wanted in where.items():
        if column not in selectable:
            raise unknown("column", column, selectable)
        labels = rows[column].dropna().unique().tolist()
        if labels and wanted not in labels:
            raise unknown(column, wanted, labels)
        rows = rows[rows[column] == wanted]
    return rows


def select(rows: pd.DataFrame, measure: str, where: dict[str, Any]) -> pd.DataFrame:
    rows = _matching(rows, where)
    present = rows["measure"].unique().tolist()
    if measure in present:
        return rows[rows["measure"] == measure]
    if measure in MEASURES:
        raise InputError(
            f"no {measure} here: it is not among the study's `measures`, or does not apply to "
            f"these cells and methods. Present: {', '.join(present) or 'none'}"
        )
    raise unknown("measure", measure, present)
