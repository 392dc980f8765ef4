"""`gpujump.periodicity`: how volatility depends on the time of day."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.intraday.stream import CENTRES
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows, as_matrix
from gpujump.errors import InputError, unknown
from gpujump.methods.compute import panel_rows, warn_if_column, warn_if_prices
from gpujump.methods.evaluation import over_whole_assets
from gpujump.methods.intraday import estimators, regressors as designs
from gpujump.options import conform
from gpujump.panel import Panel

if TYPE_CHECKING:
    import pandas as pd

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class PeriodicityOptions:
    estimator: estimators.Estimator
    cycle: Literal["day", "week"]
    regressors: object
    harmonics: int
    steps: int | None

    def __post_init__(self) -> None:
        conform("periodicity", self)
        named = self.regressors if isinstance(self.regressors, str) else None
        if named not in (None, "fourier", "boudt"):
            raise unknown("regressors", named, ("fourier", "boudt"))
        if (
            not 0 <= self.harmonics <= 100
            or not 1 <= (1 if self.steps is None else self.steps) <= 200
        ):
            raise InputError(
                "periodicity: harmonics must be from 0 to 100, and steps from 1 to 200"
            )
        changed = (named != "fourier") + (self.harmonics != 5) + (self.steps is not None)
        if changed > 1:
            raise InputError("periodicity: give only one of regressors, harmonics and steps")
        if changed and self.estimator not in estimators.PARAMETRIC:
            raise InputError(
                f"periodicity: {self.estimator} takes no regressors, harmonics or steps; "
                "ols, ml and tml do"
            )
        if named == "boudt" and self.cycle != "week":
            raise InputError("periodicity: regressors=boudt models the week; add cycle=week")

    def recipe(self, width: int, *, rolling: bool = False) -> estimators.Recipe:
        weekly = self.cycle == "week"
        if not isinstance(self.regressors, str):
            design = designs.checked(self.regressors, width, weekly)
        elif self.regressors == "boudt":
            design = designs.boudt(width)
        elif self.steps:
            design = designs.steps(width, self.steps)
        else:
            design = designs.fourier(width, self.harmonics, self.harmonics)
        return estimators.Recipe(self.estimator, weekly, design, rolling)


def periodicity(
    panel: Any,
    estimator: estimators.Estimator = "wsd",
    *,
    cycle: Literal["day", "week"] = "day",
    centre: Literal["none", "median"] = "none",
    regressors: Any = "fourier",
    harmonics: int = 5,
    steps: int | None = None,
    backend: str = "auto",
) -> pd.DataFrame:
    """Each asset's periodic factor: the volatility of an interval relative to its day's.

    Zero returns and flat days are left out, and half days count for the hours that they have.

    Parameters
    ----------
    panel
        A `Panel`, or an array of log returns with a row for each of one asset's days.
    estimator
        Per interval, the standard deviation "sd", shortest half "shorth" or weighted standard
        deviation "wsd"; or a regression by "ols", "ml" or truncated maximum likelihood "tml".
        Jumps bias "sd", "ml" and, less, "ols".
    cycle
        "week" gives each weekday a periodicity of its own.
    centre
        "median" subtracts each day's median return, so that a drift does no harm.
    regressors
        "fourier" is a quadratic trend and `harmonics` pairs of sines and cosines; "boudt" is the
        paper's weekly design of 54 regressors. Or an array with a column per regressor and a row
        per interval of the day, or of a week of 5 or 7 days. An intercept is always added.
    steps
        In place of those, a constant for each of so many equal parts of the day.

    Returns
    -------
    pandas.DataFrame
        A row per symbol (and weekday) and a column per interval. Each row has mean square 1. An
        interval with too few non-zero returns is NaN.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (500, 80)) * np.repeat([2, 1], 40)
    >>> gj.periodicity(returns, "tml", steps=2).iloc[0, [0, 79]].round(1).tolist()
    [1.3, 0.6]

    References
    ----------
    Boudt, Croux and Laurent (2011). Centring: Laurent and Shi (2019).
    """
    import pandas as pd

    options = PeriodicityOptions(estimator, cycle, regressors, harmonics, steps)
    if centre not in CENTRES[::2]:
        raise unknown("centre of periodicity", centre, CENTRES[::2])
    rows, symbols = labelled_rows(panel)
    recipe, engine = options.recipe(rows.width), get_backend(backend)

    def estimate(block: Rows) -> Array:
        ratios = estimators.day_ratios(block, centre, engine)
        return recipe.estimate(block, ratios, block.starts[:-1], block.starts[1:], engine)

    factors, index = per_asset(rows, estimate, engine), symbols
    if recipe.weekly:
        present = np.unique(estimators.phases(rows, weekly=True))
        weekdays = pd.Index([_WEEKDAYS[day] for day in present], name="weekday")
        factors, index = factors[:, present], pd.MultiIndex.from_product([symbols, weekdays])
    columns = pd.RangeIndex(rows.width, name="interval")
    return pd.DataFrame(factors.reshape(len(index), rows.width), index, columns)


def labelled_rows(panel: Any) -> tuple[Rows, pd.Index]:
    """The rows of a Panel or of one asset's array, and the assets' symbols."""
    import pandas as pd

    if isinstance(panel, Panel):
        rows, symbols = panel_rows(panel)[0], [panel.names[k] for k in np.unique(panel.codes)]
    else:
        rows, symbols = Rows.of_one_asset(as_matrix(panel)), [""]
        warn_if_column(rows.returns)
    if not rows.returns.size:
        raise InputError("there are no returns to estimate from")
    warn_if_prices(rows.returns)
    return rows, pd.Index(symbols, name="symbol")


def per_asset(rows: Rows, estimate: Callable[[Rows], Array], backend: Backend) -> np.ndarray:
    """Joins, on the host, what `estimate` gives for each block of whole assets."""
    return np.concatenate(over_whole_assets(rows, estimate, backend.to_host, backend))
