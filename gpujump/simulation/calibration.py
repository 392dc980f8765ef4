"""`gpujump.calibrate`: the size and power of jump tests on copies of a user's own days."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Rows
from gpujump.engine.tallies.evidence import evidence
from gpujump.errors import InputError, brief
from gpujump.methods.base import JumpTest, Method, ReturnTest, column_name
from gpujump.methods.compute import panel_rows, warn_if_prices
from gpujump.methods.evaluation import evaluate
from gpujump.methods.registry import Methods, label_methods
from gpujump.options import checked_count, checked_share, format_value
from gpujump.panel import Panel
from gpujump.simulation.copies import FittedDays, sample_of
from gpujump.simulation.parts import is_list
from gpujump.simulation.studies import estimates

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_TESTS = ("robust", "bns", "med", "min", "jo", "cpr", "lm")
JUMP_SIZES = (4, 6, 8, 12)
_DAYS = 10_000
_MOST_COPIES = 200
_MOST_VALUES = 20_000_000
_VALUES_AT_A_TIME = 1 << 21


def calibrate(
    panel: Panel | Any,
    methods: Methods = DEFAULT_TESTS,
    *,
    alpha: float = 0.01,
    jump_sizes: float | Iterable[float] = JUMP_SIZES,
    days: int | None = None,
    smooth: bool = False,
    seed: int = 0,
    causal: bool = False,
    backend: str = "auto",
) -> pd.DataFrame:
    """How far each jump test can be trusted on these data.

    It simulates jump-free copies of the panel's days, with their volatility, periodicity, zeros
    and ticks, and runs the tests on them, without and with a planted jump. The copies' returns are
    otherwise independent and normal: they have no bid-ask bounce, and no volatility that lasts only
    an interval or two. Where the data have those, the true size is larger.

    Parameters
    ----------
    panel
        A `Panel`, or an array of one asset's consecutive days. Of a large panel a sample is taken.
    methods
        Jump tests, as for `compute`.
    alpha
        Their nominal level.
    jump_sizes
        In standard deviations of the return that holds the jump. Each day gets one jump, of random
        sign, at a random time.
    days
        How many days to simulate at least. By default 10,000; fewer for a very short or wide panel.
    smooth
        Smooth each day's volatility over about a tenth of the day. The size is then that of a
        market with no bursts of volatility, which a test can hardly tell from jumps.
    seed, causal, backend
        The same seed gives the same copies on any backend. The others are as for `compute`.

    Returns
    -------
    pandas.DataFrame
        Indexed by method. `size` is the share of jump-free days flagged, and `power_K` that of days
        with a jump of K; each has a `_stderr`. `critical_value` is the statistic, and
        `critical_pvalue` the p-value, that a share `alpha` of jump-free days go beyond (for a
        two-sided test, in absolute value); they need 1 / `alpha` days. `flagged` is the share of
        the real days flagged, and `days` counts the jump-free days that the test could judge.

    Examples
    --------
    >>> import gpujump as gj
    >>> panel = gj.simulate("ll1f", frictions="diurnal", days=100, step="5min")
    >>> table = calibrate(panel, ["robust", "lm"], days=1000)
    >>> bool(table.loc["robust", "size"] < 0.03 < table.loc["lm", "size"])
    True
    """
    import pandas as pd

    tests, alpha, sizes = labelled_tests(methods), checked_share("alpha", alpha), _sizes(jump_sizes)
    rng, engine = np.random.default_rng(checked_count("seed", seed, 0, 2**64)), get_backend(backend)
    wanted = _DAYS if days is None else checked_count("days", days, 1, 10**8)
    sample = sample_of(_as_panel(panel), wanted)
    fitted, (real, _) = FittedDays.of(sample, bool(smooth)), panel_rows(sample, causal=causal)
    warn_if_prices(real.returns)
    copies = math.ceil(wanted / len(real))
    if days is None:
        copies = max(min(copies, _MOST_COPIES, _MOST_VALUES // fitted.sigma.size), 1)

    # A test that borrows from other assets must see no more of them than the panel has.
    borrows = any(isinstance(t, ReturnTest) and t._needs_pool(real) for t in tests.values())
    together = 1 if borrows else max(_VALUES_AT_A_TIME // fitted.sigma.size, 1)
    found: dict[float, list[np.ndarray]] = {size: [] for size in (0, *sizes)}
    for first in range(0, copies, together):
        numbers = range(first, min(first + together, copies))
        drawn = [fitted.draw(rng) for _ in numbers]
        for size, blocks in found.items():
            returns = np.concatenate([copy.returns(size) for copy in drawn])
            blocks.append(_results(_repeated(real, returns, numbers), tests, engine))

    null, *planted = (np.concatenate(blocks, axis=-1) for blocks in found.values())
    rows = []
    for k, on_real_days in enumerate(_results(real, tests, engine)):
        row = _rate("size", null[k], alpha)
        for size, results in zip(sizes, planted, strict=True):
            row |= _rate(f"power_{format_value(size)}", results[k], alpha)
        row |= _critical(null[k], alpha) | {"flagged": _rate("", on_real_days, alpha)[""]}
        rows.append(row | {"days": np.count_nonzero(~np.isnan(null[k, 1]))})
    return pd.DataFrame(rows, index=pd.Index(list(tests), name="method"))


def _as_panel(panel: Any) -> Panel:
    if isinstance(panel, str) or hasattr(panel, "__fspath__"):
        raise InputError("calibrate takes a Panel; gpujump.read makes one of files")
    return panel if isinstance(panel, Panel) else Panel.from_returns(panel)


def labelled_tests(methods: Methods) -> dict[str, Method]:
    labelled = label_methods(methods)
    for label, method in labelled.items():
        if not isinstance(method, JumpTest):
            raise InputError(f"{label} is a measure, which has no size or power; give jump tests")
    if not labelled:
        raise InputError("no test was asked for; `gpujump methods` lists them")
    return labelled


def _sizes(given: Any) -> list[float]:
    sizes = list(given) if is_list(given) else [given]
    if not all(isinstance(size, numbers.Real) and 0 < float(size) < 1e6 for size in sizes):
        raise InputError(f"jump_sizes must be numbers above 0, not {brief(given)}")
    return list(dict.fromkeys(map(float, sizes)))


def _repeated(real: Rows, returns: np.ndarray, copies: range) -> Rows:
    """Copies of the rows as further assets."""
    starts = np.add.outer(np.arange(len(copies)) * len(real), real.starts[:-1])
    ids = np.arange(copies.start * len(real), copies.stop * len(real), dtype=np.uint64)
    dates = None if real.dates is None else np.tile(real.dates, len(copies))
    return Rows(returns, np.append(starts, len(returns)), ids, dates, real.causal)


def _results(rows: Rows, tests: Mapping[str, Method], backend: Backend) -> np.ndarray:
    """[tests, statistic and p-value, rows]."""
    columns = evaluate(rows, tests, backend, on_host=True).columns
    return np.array([[columns[column_name(k, end)] for end in ("stat", "pvalue")] for k in tests])


def _rate(name: str, results: np.ndarray, alpha: float) -> dict[str, float]:
    pvalues = results[1]
    rate = estimates.binomial(int((pvalues < alpha).sum()), int((~np.isnan(pvalues)).sum()))
    return {name: rate.value, f"{name}_stderr": rate.stderr}


def _critical(null: np.ndarray, alpha: float) -> dict[str, float]:
    stats, pvalues = null[:, ~np.isnan(null).any(axis=0)]
    if alpha * len(stats) < 1:
        return {"critical_value": math.nan, "critical_pvalue": math.nan}
    # The tail is the side of the statistic along which the evidence against the null rises.
    ordered = stats[np.argsort(evidence(stats, pvalues), kind="stable")]
    sides = [ordered, -ordered, np.abs(ordered)]
    side = int(
        np.argmax([np.argsort(values, kind="stable") @ np.arange(len(stats)) for values in sides])
    )
    beyond = float(np.quantile(sides[side], 1 - alpha))
    return {
        "critical_value": -beyond if side == 1 else beyond,
        "critical_pvalue": float(np.quantile(pvalues, alpha)),
    }
