"""A small call of each public function that takes a backend, for `gpujump doctor`.

Kernels are not all that a GPU needs: these also reach CuPy's headers, cuBLAS and Thrust.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import gpujump as gj
from gpujump.engine.backend import Backend

_ASSETS, _DAYS, _WIDTH = 10, 4, 39


def example_panel(place: Callable[[np.ndarray], Any] = np.asarray) -> gj.Panel:
    """A market with a common jump, a jump of one asset and a short day; rows in order of date."""
    generator = np.random.default_rng(0)
    returns = generator.normal(0, 1e-3, (_DAYS, _ASSETS, _WIDTH))
    returns += generator.normal(0, 1e-3, (_DAYS, 1, _WIDTH))
    returns[1, :, 9] += 0.03
    returns[2, 0, 20] -= 0.03
    returns[3, 1, 30:] = np.nan
    symbols = [f"S{number}" for number in range(_ASSETS)] * _DAYS
    dates = np.repeat(np.datetime64("2024-03-04") + np.arange(_DAYS), _ASSETS)
    return gj.Panel.from_returns(place(returns.reshape(-1, _WIDTH)), symbols, dates)


def _study(_panel: gj.Panel, backend: str) -> Any:
    grid = {"jumps": "poisson", "methods": ["bns", "med"], "every": "15min", "step": "15min"}
    return gj.study(grid, days=20, measures=["power", "adjusted_power"], backend=backend).table


def _one_asset(panel: gj.Panel) -> Any:
    return panel.returns[:30]


REHEARSALS: dict[str, Callable[[gj.Panel, str], Any]] = {
    "compute": lambda panel, name: gj.compute(panel, ["bns", "bj", "lm"], name).to_frame(),
    "scan": lambda panel, name: gj.scan(panel, backend=name).daily,
    "covariance": lambda panel, name: gj.covariance(panel, backend=name).mean(),
    "periodicity": lambda panel, name: gj.periodicity(_one_asset(panel), "tml", backend=name),
    "autocorrelation": lambda panel, name: gj.autocorrelation(_one_asset(panel), 9, backend=name),
    "spot_volatility": lambda panel, name: gj.spot_volatility(panel, backend=name),
    "calibrate": lambda panel, name: gj.calibrate(panel, "lm", days=40, backend=name),
    "simulate": lambda _, name: gj.simulate(days=2, step="5min", backend=name).returns,
    "study": _study,
}


def _numbers(result: Any) -> np.ndarray:
    if hasattr(result, "select_dtypes"):
        return result.select_dtypes("number").to_numpy(np.float64, na_value=np.nan)
    return Backend().to_host(result)


def differences(name: str, backend: str, panel: gj.Panel) -> list[str]:
    """How a rehearsal on `example_panel` differs from `numpy`'s; empty if it agrees."""
    found = _numbers(REHEARSALS[name](panel, backend))
    expected = _numbers(REHEARSALS[name](example_panel(), "numpy"))
    wrong = ~np.isclose(found, expected, rtol=1e-7, atol=1e-14, equal_nan=True)
    return [f"{name}: {wrong.sum()} of {wrong.size} values differ from numpy's"] * int(wrong.any())
