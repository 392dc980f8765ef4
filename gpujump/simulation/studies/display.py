"""Titled tables, laid out for a terminal or a notebook."""

from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

Sections = list[tuple[str, "pd.DataFrame"]]


class Displayed:
    """Gives a result its text and HTML forms, from one list of titled tables."""

    def _headline(self) -> str:
        raise NotImplementedError

    def _sections(self) -> Sections:
        raise NotImplementedError

    def __repr__(self) -> str:
        tables = [f"{title}\n{_text(table)}" for title, table in self._sections()]
        return "\n\n".join([self._headline(), *tables])

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(self._headline())}</p>".replace("\n", "<br>")]
        for title, table in self._sections():
            parts += [f"<h4>{html.escape(title)}</h4>", table.to_html(na_rep="", border=0)]
        return "\n".join(parts)


def _text(table: pd.DataFrame) -> str:
    return "\n".join(line.rstrip() for line in table.to_string(na_rep="").splitlines())


def with_error(value: float, stderr: float) -> str:
    """`1.19 (0.06)`: the value to the second digit of its standard error."""
    if math.isnan(value):
        return "n/a"
    if not 0 < stderr < math.inf:
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(stderr))
    if decimals > 6:
        return f"{value:.2e} ({stderr:.1e})"
    decimals = max(decimals, 0)
    return f"{value:.{decimals}f} ({stderr:.{decimals}f})"


def spread(rows: pd.DataFrame, index: list[str], across: str, values: str) -> pd.DataFrame:
    """A pivot that keeps rows and columns in the order in which they first appear."""
    wide = rows.pivot(index=index, columns=across, values=values)
    order = rows[index].drop_duplicates().set_index(index).index
    return wide.reindex(index=order, columns=rows[across].unique())


def varying(rows: pd.DataFrame, columns: list[str]) -> list[str]:
    return [column for column in columns if rows[column].nunique(dropna=False) > 1]
