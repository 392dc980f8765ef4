"""How far jump tests agree on real days."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.tallies.evidence import evidence, strongest
from gpujump.errors import InputError, unknown
from gpujump.options import checked_share
from gpujump.simulation.parts import is_list
from gpujump.simulation.studies import estimates
from gpujump.simulation.studies.daily_tables import PVALUE, Test, tested_days
from gpujump.simulation.studies.display import Displayed, Sections

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS_SHOWN = 4


@dataclass(frozen=True, repr=False, eq=False)
class Agreement(Displayed):
    """What `agreement` returns. With `by`, the tables of the groups are stacked.

    Attributes
    ----------
    confusion : pandas.DataFrame
        Tests by tests: the share of days that both flag. The diagonal is each test's own share.
    parity : pandas.DataFrame
        Tests by tests: Schulz's parity of the `top` share of days that each ranks highest.
    accuracy : pandas.DataFrame or None
        With `truth`, a row per test: size, power and the Zhang-Mueller index, each with the
        standard error that independent days would give it.
    days : int
        The days that every test could judge. All tables rest on these.
    flagged : pandas.DataFrame
        The share of days that each test flags, with a row per group and frequency.
    """

    confusion: pd.DataFrame
    parity: pd.DataFrame
    accuracy: pd.DataFrame | None
    days: int
    alpha: float
    top: float
    flagged: pd.DataFrame | None = None

    def _headline(self) -> str:
        text = f"Agreement of {self.confusion.shape[1]} tests on {self.days:,} days"
        if self._has_many_groups():
            text += "\nThe matrices of so many groups are in .confusion and .parity."
        return text

    def _has_many_groups(self) -> bool:
        return len(self.confusion) > _MOST_GROUPS_SHOWN * self.confusion.shape[1]

    def _sections(self) -> Sections:
        sections = []
        if self.flagged is not None and len(self.flagged) > 1:
            shares = (100 * self.flagged).round(2)
            sections.append((f"Days flagged at level {self.alpha:g}, %", shares))
        if self._has_many_groups():
            return sections
        sections += [
            (f"Days flagged by both at level {self.alpha:g}, %", (100 * self.confusion).round(2)),
            (f"Parity of the top {100 * self.top:g}% of days", self.parity.round(2)),
        ]
        if self.accuracy is not None:
            sections.append(("Against the truth", self.accuracy.round(4)))
        return sections


def agreement(
    daily: Any,
    *,
    tests: Any = None,
    alpha: float = 0.01,
    top: float = 0.05,
    truth: Any = None,
    every: str | Iterable[str] | None = None,
    by: str | Iterable[str] | None = None,
) -> Agreement:
    """Confusion matrix, parity and sensitivity of the jump tests in a daily table.

    Parameters
    ----------
    daily : scan result, DataFrame, mapping or Panel
        Anything with a `LABEL_pvalue` column per test: what `scan`, `load` or `compute`
        returns, or a scan's daily table. To compare frequencies, a list of scans of the same data,
        or a mapping from names to any of those; a test is then labelled as in "bns 15min". Or a
        Panel, on which the tests are run here.
    tests : list, optional
        The labels to compare; by default, all tests of the day's returns. With a Panel, methods
        as for `compute`; by default robust, bns, med, min and jo.
    alpha : float
        A test flags a day whose p-value is below this level.
    top : float
        Parity compares this share of days, those that each test ranks highest.
    truth : str or array of bool, optional
        Which days hold a jump, as a column name or a value per row: the truth of a simulation,
        or a reference such as a scan's own `jump` column. Days where it is missing are left out.
    every : str or list of str, optional
        With a Panel, the frequencies to compare: multiples of its own.
    by : str or list of str, optional
        "symbol", "year" or another column: each group gets tables of its own.

    Examples
    --------
    >>> daily = {"a_pvalue": [0.001, 0.002, 0.3, 0.6], "b_pvalue": [0.004, 0.2, 0.5, 0.9]}
    >>> float(agreement(daily).confusion.loc["a", "b"])
    0.25

    References
    ----------
    Schulz (2010), equation 15 and footnote 13. Zhang and Mueller (2005), Psychometrika 70.
    """
    import pandas as pd

    alpha, top = checked_share("alpha", alpha), checked_share("top", top)
    table, compared = tested_days(daily, tests, every)
    labels, groups = list(map(str, compared)), _groups(table, by)
    pvalues = np.array([_numbers(table, label + PVALUE) for label in labels])
    stats = np.nan_to_num([_numbers(table, f"{label}_stat") for label in labels])
    if ((pvalues < 0) | (pvalues > 1)).any():
        raise InputError(f"a {PVALUE} column has values outside 0 to 1, so they are no p-values")
    jumped = np.zeros(len(table)) if truth is None else _truth(table, truth)
    judged = np.flatnonzero(~np.isnan(pvalues).any(axis=0) & ~np.isnan(jumped))
    if not len(judged):
        tested = ", ".join(map("{} {}".format, labels, (~np.isnan(pvalues)).sum(axis=1)))
        raise InputError(
            f"no day was judged by every test (days tested: {tested}); compare fewer tests"
        )

    def tables(days: np.ndarray) -> list[pd.DataFrame]:
        flags = pvalues[:, days] < alpha
        marked = strongest(evidence(stats[:, days], pvalues[:, days]), top)
        found = [
            pd.DataFrame(_overlap(flags) / len(days), labels, labels),
            pd.DataFrame(_overlap(marked) / marked[0].sum(), labels, labels),
            _shares(compared, flags),
        ]
        if truth is not None:
            found.append(pd.DataFrame([_accuracy(row, jumped[days] > 0) for row in flags], labels))
        return found

    if groups:
        keys = [group.iloc[judged].reset_index(drop=True) for group in groups]
        grouped = pd.Series(judged).groupby(keys, observed=True, dropna=False)
        parts = {key: tables(days.to_numpy()) for key, days in grouped}
        names = [group.name for group in groups]
        found = [
            pd.concat(same, keys=list(parts), names=names)
            for same in zip(*parts.values(), strict=True)
        ]
        if compared[0].every is None:
            found[2] = found[2].droplevel(-1)
    else:
        found = tables(judged)
    confusion, parity, flagged, accuracy = [*found, None][:4]
    return Agreement(confusion, parity, accuracy, len(judged), alpha, top, flagged)


def _overlap(events: np.ndarray) -> np.ndarray:
    return np.array([(events & first).sum(axis=1) for first in events])


def _shares(tests: list[Test], flags: np.ndarray) -> pd.DataFrame:
    import pandas as pd

    shares: dict[str, dict[str, float]] = {}
    for test, share in zip(tests, flags.mean(axis=1), strict=True):
        shares.setdefault(test.every or "all", {})[test.name] = share
    return pd.DataFrame(list(shares.values()), pd.Index(list(shares), name="every"))


def _accuracy(flags: np.ndarray, jumped: np.ndarray) -> dict[str, float]:
    size = estimates.binomial(int(flags[~jumped].sum()), int((~jumped).sum()))
    power = estimates.binomial(int(flags[jumped].sum()), int(jumped.sum()))
    found = {"size": size, "power": power, "zhang_mueller": estimates.zhang_mueller(power, size)}
    row: dict[str, float] = {}
    for name, estimate in found.items():
        row |= {name: estimate.value, f"{name}_stderr": estimate.stderr}
    return row


def _groups(table: pd.DataFrame, by: Any) -> list[pd.Series]:
    import pandas as pd

    columns = {str(name): table[name] for name in table}
    if "date" in table and "year" not in table:
        columns["year"] = pd.to_datetime(table["date"]).dt.year.rename("year")
    names = list(by) if is_list(by) else [] if by is None else [by]
    for name in names:
        if name in ("symbol", "year") and name not in columns:
            raise InputError(f"these days have no {name}; give a scan, or compute on a Panel")
        if not isinstance(name, str) or name not in columns:
            raise unknown("column to group by", name, columns)
    return [columns[name] for name in names]


def _numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    if column not in table:
        return np.full(len(table), np.nan)
    try:
        return table[column].to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"column {column!r} must hold numbers or true and false") from None


def _truth(table: pd.DataFrame, truth: Any) -> np.ndarray:
    import pandas as pd

    if isinstance(truth, str):
        if truth not in table:
            raise unknown("column", truth, table.columns)
        return _numbers(table, truth)
    if np.shape(truth) != (len(table),):
        raise InputError(f"truth needs one value for each of the {len(table)} rows")
    return _numbers(pd.DataFrame({"truth": truth}), "truth")
