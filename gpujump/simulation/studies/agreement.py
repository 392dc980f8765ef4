"""How far jump tests agree on real days."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.errors import InputError, unknown
from gpujump.options import checked_share
from gpujump.simulation.studies import estimates, indices
from gpujump.simulation.studies.display import Displayed, Sections

if TYPE_CHECKING:
    import pandas as pd

_PVALUE = "_pvalue"


@dataclass(frozen=True, repr=False, eq=False)
class Agreement(Displayed):
    """What `agreement` returns.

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
    """

    confusion: pd.DataFrame
    parity: pd.DataFrame
    accuracy: pd.DataFrame | None
    days: int
    alpha: float
    top: float

    def _headline(self) -> str:
        return f"Agreement of {len(self.confusion)} tests on {self.days:,} days"

    def _sections(self) -> Sections:
        sections = [
            (f"Days flagged by both at level {self.alpha:g}, %", (100 * self.confusion).round(2)),
            (f"Parity of the top {100 * self.top:g}% of days", self.parity.round(2)),
        ]
        if self.accuracy is not None:
            sections.append(("Against the truth", self.accuracy.round(4)))
        return sections


def agreement(
    daily: Any,
    *,
    tests: Iterable[str] | None = None,
    alpha: float = 0.01,
    top: float = 0.05,
    truth: Any = None,
) -> Agreement:
    """Confusion matrix, parity and sensitivity of the jump tests in a daily table.

    Parameters
    ----------
    daily : scan result, DataFrame or mapping
        Anything with a `LABEL_pvalue` column per test: what `scan`, `load` or `compute`
        returns, or a scan's daily table.
    tests : list of str, optional
        The labels to compare. By default, all.
    alpha : float
        A test flags a day whose p-value is below this level.
    top : float
        Parity compares this share of days, those that each test ranks highest.
    truth : str or array of bool, optional
        Which days hold a jump, as a column name or a value per row: the truth of a simulation,
        or a reference such as a scan's own `jump` column. Days where it is missing are left out.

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
    table = _table(daily)
    labels = _labels(table, tests)
    pvalues = np.array([_numbers(table, label + _PVALUE) for label in labels])
    stats = np.array([_numbers(table, f"{label}_stat") for label in labels])
    if ((pvalues < 0) | (pvalues > 1)).any():
        raise InputError(f"a {_PVALUE} column has values outside 0 to 1, so they are no p-values")
    jumped = np.zeros(len(table)) if truth is None else _truth(table, truth)
    judged = ~np.isnan(pvalues).any(axis=0) & ~np.isnan(jumped)
    if not judged.any():
        tested = ", ".join(map("{} {}".format, labels, (~np.isnan(pvalues)).sum(axis=1)))
        raise InputError(
            f"no day was judged by every test (days tested: {tested}); compare fewer tests"
        )
    pvalues, stats, jumped = pvalues[:, judged], np.nan_to_num(stats[:, judged]), jumped[judged]
    flags = pvalues < alpha
    marked = indices.strongest(indices.evidence(stats, pvalues, np), top, np)
    days = int(judged.sum())

    def overlap(events: np.ndarray, out_of: int) -> pd.DataFrame:
        both = [(events & first).sum(axis=1) for first in events]
        return pd.DataFrame(np.array(both) / out_of, index=labels, columns=labels)

    accuracy = None
    if truth is not None:
        accuracy = pd.DataFrame([_accuracy(row, jumped > 0) for row in flags], index=labels)
    parity = overlap(marked, int(marked[0].sum()))
    return Agreement(overlap(flags, days), parity, accuracy, days, alpha, top)


def _accuracy(flags: np.ndarray, jumped: np.ndarray) -> dict[str, float]:
    size = estimates.binomial(int(flags[~jumped].sum()), int((~jumped).sum()))
    power = estimates.binomial(int(flags[jumped].sum()), int(jumped.sum()))
    found = {"size": size, "power": power, "zhang_mueller": estimates.zhang_mueller(power, size)}
    row: dict[str, float] = {}
    for name, estimate in found.items():
        row |= {name: estimate.value, f"{name}_stderr": estimate.stderr}
    return row


def _table(daily: Any) -> pd.DataFrame:
    import pandas as pd

    if isinstance(daily, pd.DataFrame):
        return daily
    if isinstance(daily, Mapping):
        return pd.DataFrame({name: Backend().to_host(column) for name, column in daily.items()})
    if hasattr(daily, "to_pandas"):
        return daily.to_pandas()
    if hasattr(daily, "daily"):
        return daily.daily
    raise InputError(
        f"give a scan's result or its daily table, not {type(daily).__name__}; "
        "gpujump.load opens a result folder"
    )


def _labels(table: pd.DataFrame, tests: Iterable[str] | None) -> list[str]:
    present = [name.removesuffix(_PVALUE) for name in map(str, table) if name.endswith(_PVALUE)]
    if not present:
        raise InputError(
            f"the table has no column ending in {_PVALUE}; scan with tests, such as -m bns -m med"
        )
    labels = list(dict.fromkeys([tests] if isinstance(tests, str) else tests or present))
    for label in labels:
        if label not in present:
            raise unknown("test", label, present)
    return labels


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
