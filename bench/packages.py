"""Other Python packages, where installed, on the measures that we share.

Each takes one day at a time, so it is timed on fewer rows. realized-library needs scipy<1.14.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from functools import partial

import numpy as np

import gpujump as gj
from bench.kernels import WIDTH, gaussian_returns
from bench.timing import check_same, markdown_table, race

SHARED = ["rv", "bv", "minrv", "medrv"]
Side = Callable[[], dict[str, np.ndarray]]


def mfe_toolbox(returns: np.ndarray) -> Side:
    mfe = importlib.import_module("mfe.realized.variance")
    n = returns.shape[1]
    measures = {
        "rv": (mfe.realized_variance, 1),
        "bv": (mfe.realized_bipower_variation, n / (n - 1)),
        "minrv": (mfe.realized_min_variance, 1),
        "medrv": (mfe.realized_med_variance, 1),
    }
    return lambda: {
        name: factor * np.array([measure(day).value for day in returns])
        for name, (measure, factor) in measures.items()
    }


def realized_library(returns: np.ndarray) -> Side:
    prices = np.exp(np.pad(returns.cumsum(axis=1), ((0, 0), (1, 0))))
    n = returns.shape[1]
    # Its nearest-neighbour estimators count prices where the paper counts returns.
    modules = {
        "rv": ("realized_variance", 1),
        "bv": ("bipower_variation", 1),
        "minrv": ("min_rv", n / (n - 1) * n / (n + 1)),
        "medrv": ("med_rv", n / (n - 2) * (n - 1) / (n + 1)),
    }
    measures = {
        name: (importlib.import_module(f"realized_library.estimators.variance.{module}"), factor)
        for name, (module, factor) in modules.items()
    }
    return lambda: {
        name: factor * np.array([module.compute(day) for day in prices])
        for name, (module, factor) in measures.items()
    }


def report(scale: float = 1.0) -> str:
    returns = gaussian_returns(int(10_000 * scale))
    lines = []
    for name, prepare in {"mfe-toolbox": mfe_toolbox, "realized-library": realized_library}.items():
        try:
            theirs = prepare(returns)
        except ImportError:
            lines.append([name, "not installed", "", ""])
            continue
        ours = partial(gj.compute, returns, SHARED, "cpu")
        seconds, results = race({name: theirs, "ours": ours}, rounds=3)
        check_same(name, results["ours"], results[name], rtol=1e-8)
        times = [f"{seconds[side] / len(returns) * 1e6:.2f}" for side in (name, "ours")]
        lines.append([name, *times, f"{seconds[name] / seconds['ours']:.0f}x"])
    work = f"`{' '.join(SHARED)}`, {len(returns):,} x {WIDTH}"
    return markdown_table([work, "µs a row", "`cpu`, µs a row", "speed-up"], lines)


if __name__ == "__main__":
    print(report())
