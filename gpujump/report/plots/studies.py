"""Plots of how tests behave: QQ plots, and size and power curves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.errors import InputError, unknown
from gpujump.panel.storage import on_host
from gpujump.report.plots import axes as style
from gpujump.report.plots.axes import as_percent, axes, legend, literal
from gpujump.results import ScanResult
from gpujump.simulation.studies.display import varying
from gpujump.simulation.studies.result import StudyResult, select

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LABELS = ["jumps", "every", "frictions", "model", "alpha", "method"]
_AXIS_NAMES = {"every": "Length of a return", "alpha": "Level"}
_QQ_POINTS = 300
_MARKERS = "osD^v<>P"
_PVALUE = "_pvalue"


def size_curve(
    study: StudyResult, *, x: str | None = None, ax: Axes | None = None, **where: Any
) -> Axes:
    """The share of jump-free days that each test flags, with 95% Monte Carlo intervals.

    Parameters
    ----------
    study
        What `gpujump.study` returned.
    x
        The horizontal axis: "jumps", "every", "frictions", "model" or "alpha". By default the
        first of these that varies. Whatever else varies gets a line each.
    **where
        Labels that select cells, as in ``every="5min"``. Unless `jumps` is among them or is `x`,
        the cells with the most jump-free days are used.
    """
    rows = _null_rows(study, where) if x != "jumps" else _rows(study, "size", where)
    ax, x = _curves(ax, rows, x, "Size")
    levels = np.unique(rows["alpha"])
    if x == "alpha":
        ax.plot(levels, levels, label="Level", **style.REFERENCE)
    else:
        for i, level in enumerate(levels):
            ax.axhline(level, label=None if i else "Level", **style.REFERENCE)
    ax.set(ylabel="Jump-free days flagged", ylim=(0, None))
    legend(ax)
    return ax


def power_curve(
    study: StudyResult,
    *,
    x: str | None = None,
    adjusted: bool = False,
    ax: Axes | None = None,
    **where: Any,
) -> Axes:
    """The share of jump days that each test flags. `x` and `where` are as in `size_curve`.

    With `adjusted`, each test uses the critical value that gives it the right size.
    """
    rows = _rows(study, "adjusted_power" if adjusted else "power", where)
    ax, _ = _curves(ax, rows, x, "Size-adjusted power" if adjusted else "Power")
    ax.set(ylabel="Jump days flagged", ylim=(0, 1.02))
    legend(ax)
    return ax


def qq(source: Any, *, ax: Axes | None = None, **where: Any) -> Axes:
    """Quantiles against the standard normal's. A test above the diagonal rejects too often.

    Parameters
    ----------
    source
        An array of statistics; or the output of `gpujump.compute`, a scan or its daily table,
        whose p-values are turned into normal scores, so that evidence of a jump is upwards for
        every test; or a study with several `alpha`, each of which gives a point.
    **where
        For a study, labels that select cells, as in `size_curve`.
    """
    if isinstance(source, StudyResult):
        lines = list(_study_quantiles(source, where))
    elif where:
        raise InputError(f"{min(where)}= selects the cells of a study, and this is not one")
    else:
        lines = [(name, *_quantiles(scores)) for name, scores in _scores(source).items()]
    if not any(len(normal) for _, normal, _ in lines):
        raise InputError("there is no finite value to draw")
    ax = axes(ax, (5, 4.5))
    joined = "o-" if isinstance(source, StudyResult) else "."
    for name, normal, observed in lines:
        ax.plot(normal, observed, joined, markersize=4, label=name)
    ends = ax.dataLim.intervalx.copy()
    ax.plot(ends, ends, **style.REFERENCE)
    ax.set(title="QQ plot", xlabel="Standard normal quantile", ylabel="Observed quantile")
    if lines[0][0]:
        legend(ax, loc="upper left")
    return ax


def _rows(study: Any, measure: str, where: dict[str, Any]) -> pd.DataFrame:
    if not isinstance(study, StudyResult):
        raise InputError(f"this takes the result of gpujump.study, not a {type(study).__name__}")
    return select(study.table, measure, where)


def _null_rows(study: StudyResult, where: dict[str, Any]) -> pd.DataFrame:
    rows = _rows(study, "size", where)
    return rows[rows["jumps"] == rows.groupby("jumps", sort=False)["n"].sum().idxmax()]


def _lines(rows: pd.DataFrame, x: str) -> Iterator[tuple[str, pd.DataFrame]]:
    others = [name for name in varying(rows, _LABELS) if name not in (x, "method")]
    for labels, line in rows.groupby(([] if x == "method" else ["method"]) + others, sort=False):
        yield ", ".join(map(literal, labels)), line


def _curves(ax: Axes | None, rows: pd.DataFrame, x: str | None, title: str) -> tuple[Axes, str]:
    choices = _LABELS[:-1]
    x = x or next(iter(varying(rows, choices)), "every")
    if x not in choices:
        raise unknown("axis", x, choices)
    ax, labels = axes(ax, (7, 4)), list(rows[x].unique())
    lines = list(_lines(rows, x))
    # Models and frictions have no order, so their points stand side by side, unjoined.
    apart = x in ("model", "frictions") or len(labels) == 1
    for i, (name, line) in enumerate(lines):
        line = line.sort_values(x) if x == "alpha" else line
        shift = 0.6 * ((i + 0.5) / len(lines) - 0.5) * apart
        places = line[x] if x == "alpha" else [labels.index(label) + shift for label in line[x]]
        form = _MARKERS[i % len(_MARKERS)] + ("" if apart else "-")
        margins = 1.96 * line["stderr"]
        ax.errorbar(places, line["value"], margins, fmt=form, markersize=4, capsize=2, label=name)
    if x == "alpha":
        as_percent(ax.xaxis)
    else:
        crowded = sum(map(len, labels)) > 50
        slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if crowded else {}
        ax.set_xticks(range(len(labels)), [literal(label) for label in labels], **slant)
        ax.set_xlim(-0.5, len(labels) - 0.5)
        for place in range(1, len(labels) if apart else 0):
            ax.axvline(place - 0.5, color="0.85", linewidth=0.8)
    as_percent(ax.yaxis)
    ax.set(title=title, xlabel=_AXIS_NAMES.get(x, x.capitalize()))
    return ax, x


def _study_quantiles(
    study: StudyResult, where: dict[str, Any]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """If a share s of days pass the critical value of level a, that value is their 1-s quantile."""
    from scipy.special import ndtri

    rows = _null_rows(study, where)
    if rows["alpha"].nunique() < 2:
        raise InputError(
            "a study's QQ plot has a point for each level: run it with several, such as "
            "alpha=[0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]"
        )
    for name, line in _lines(rows, "alpha"):
        line = line[line["value"].between(0, 1, inclusive="neither")].sort_values("alpha")
        yield name, -ndtri(line["value"].to_numpy()), -ndtri(line["alpha"].to_numpy())


def _scores(source: Any) -> dict[str, np.ndarray]:
    from scipy.special import ndtri

    source = source.daily if isinstance(source, ScanResult) else source
    if not hasattr(source, "keys") or getattr(source, "ndim", 2) == 1:
        return {"": _floats(source)}
    tests = [name for name in source if str(name).endswith(_PVALUE)]
    if not tests:
        raise InputError(f"no column ends in {_PVALUE}: compute a test, such as bns")
    scores = {literal(name.removesuffix(_PVALUE)): -ndtri(_floats(source[name])) for name in tests}
    # A scan has columns for gaps and the market even where it could test neither.
    return {name: values for name, values in scores.items() if not np.isnan(values).all()} or scores


def _floats(values: Any) -> np.ndarray:
    on_gpu = hasattr(values, "__cuda_array_interface__")
    try:
        return np.asarray(on_host(values) if on_gpu else values, np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError(f"qq takes numbers, not a {type(values).__name__} like this") from None


def _quantiles(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Order statistics, thinned in the middle. An infinity keeps its rank, but is not drawn."""
    from scipy.special import ndtri

    values = np.sort(values[~np.isnan(values)])
    normal = ndtri((np.arange(len(values)) + 0.5) / max(len(values), 1))
    kept = np.arange(len(values))
    if len(values) > _QQ_POINTS:
        kept = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _QQ_POINTS)))
    kept = kept[np.isfinite(values[kept])]
    return normal[kept], values[kept]
