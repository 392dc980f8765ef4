"""`gpujump.spot_volatility`: the volatility of each interval."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.choice import get_backend
from gpujump.engine.device_arrays import on_device_of
from gpujump.engine.intraday.rough_profile import rough_totals
from gpujump.engine.intraday.spot_filter import SPOT_FILTER, spot_launch
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows, as_matrix
from gpujump.errors import InputError, brief
from gpujump.methods.compute import panel_rows, warn_if_column, warn_if_prices
from gpujump.methods.evaluation import over_whole_assets
from gpujump.methods.intraday import universe
from gpujump.panel import Panel

_CURVE_DAYS = 40  # what a smooth curve counts for beside an interval's own days


def spot_volatility(
    panel: Any, *, causal: bool = False, halflife: float | None = None, backend: str = "auto"
) -> Any:
    """The standard deviation that each return would have without a jump.

    It is the asset's time-of-day profile times a weighted root mean square of the neighbouring
    returns, in which a jump counts as an ordinary return. The return itself is left out, so
    ``returns / spot_volatility(returns)`` shows how far each one stands out.

    Parameters
    ----------
    panel
        A `Panel`, or an array of log returns with a row for each of one asset's days.
    causal
        Whether to use earlier returns only, of this day and the one before, with a profile from
        earlier days. Otherwise the neighbours on both sides within the day count.
    halflife
        The distance, in intervals, at which a neighbour counts half. By default the root of the
        number of intervals in a day.
    backend
        As for `compute`.

    Returns
    -------
    array
        With the shape, row order and type of the returns; per interval, not per day or year. It is
        NaN where the return is missing or infinite, or has fewer than three neighbours.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (100, 78))
    >>> returns[7, 40] += 0.05
    >>> gj.spot_volatility(returns)[7, 39:42].round(3)
    array([0.001, 0.001, 0.001])
    """
    if halflife is not None and not (isinstance(halflife, Real) and 2 <= halflife < np.inf):
        raise InputError(f"halflife must be at least 2 intervals, not {brief(halflife)}")
    if isinstance(panel, Panel):
        rows, order = panel_rows(panel, causal=causal)
    else:
        rows, order = Rows.of_one_asset(as_matrix(panel), causal=causal), None
        warn_if_column(rows.returns)
    warn_if_prices(rows.returns)
    engine = get_backend(backend)
    home = get_backend("cuda") if is_device_array(rows.returns) else Backend()
    if not rows.returns.size:
        return home.xp.empty(rows.returns.shape)

    def estimate(block: Rows) -> Array:
        profiles, chosen = _profiles(block, engine)
        choices = np.column_stack([chosen, universe.positions(block) > 0])
        return _filtered(block.returns, profiles, choices, halflife, causal, engine)

    with on_device_of(rows.returns):
        spot = home.xp.concatenate(over_whole_assets(rows, estimate, home.asarray, engine))
        return spot if order is None else spot[home.asarray(np.argsort(order))]


def spot_of_days(returns: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    """Two-sided, for a few days on the host, each with its asset's `Detection.profile`."""
    choices = np.column_stack([np.arange(len(returns)), np.zeros(len(returns))])
    profiles = np.where(profiles > 0, profiles, 1)
    return _filtered(np.asarray(returns, np.float64), profiles, choices, None, False, Backend())


def _filtered(
    returns: Array,
    profiles: np.ndarray,
    choices: np.ndarray,
    halflife: float | None,
    causal: bool,
    backend: Backend,
) -> Array:
    halflife = halflife or max(returns.shape[1] ** 0.5, 2)
    launch = spot_launch(returns, profiles, choices, halflife, causal, backend)
    backend.launch(SPOT_FILTER, launch)
    return launch.fields["spot"]


def _profiles(rows: Rows, backend: Backend) -> tuple[np.ndarray, np.ndarray]:
    """Time-of-day factors, and which each row takes. Causal ones are renewed as history doubles."""
    position = universe.positions(rows)
    renewed = position & (position - 1) == 0 if rows.causal else position == 0
    firsts = np.flatnonzero(renewed)
    groups = np.append(firsts, len(rows))
    totals = backend.to_host(rough_totals(rows.returns, np.arange(len(rows)), groups, backend))
    if rows.causal:
        own, totals = totals, np.zeros(totals.shape)
        for days in np.unique(position[firsts])[1:]:
            later = np.flatnonzero(position[firsts] == days)
            totals[later] = totals[later - 1] + own[later - 1]
    sizes, weights = totals[:, 0], totals[:, 1]
    curve, _ = universe._smooth(sizes, weights)
    return (sizes + _CURVE_DAYS * curve) / (weights + _CURVE_DAYS), np.cumsum(renewed) - 1
