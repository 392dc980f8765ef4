"""The work that the cuda backend asks of a GPU, counted on the virtual one. None is a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

import gpujump as gj
from bench.array_code import CORE
from bench.kernels import gaussian_returns
from bench.timing import markdown_table
from gpujump.engine.choice import get_backend
from gpujump.engine.gpu_module import Module
from tests.cuda import nvrtc, virtual_gpu

_PLANS = {
    "`rv`, `bv`": ["rv", "bv"],
    "core set": CORE,
    "`asj`": "asj",
    "`bj`": "bj",
    "`cpr`": "cpr",
    "`lm`": "lm",
    "`robust`": "robust",
}
_DAYS = 256


def _slots(device: Any) -> str:
    def per_return(methods: Any, dtype: str, width: int) -> str:
        returns = get_backend("cuda").asarray(gaussian_returns(_DAYS, width), dtype)
        device.counts()
        gj.compute(returns, methods, "cuda")
        return f"{device.counts().slots / returns.size:,.0f}"

    dtypes = ("float32", "float64")
    lines = [
        [label, *("/".join(per_return(methods, t, n) for n in (390, 78)) for t in dtypes)]
        for label, methods in _PLANS.items()
    ]
    return markdown_table(["slots a return, 390/78 a row", *dtypes], lines)


def _panel(assets: int, place: Callable[[Any], Any] = np.asarray, days: int = 64) -> gj.Panel:
    returns = gaussian_returns(assets * days, 78)
    returns[3, 40] = 0.05
    symbols = np.repeat([f"S{number:02}" for number in range(assets)], days)
    dates = np.tile(np.datetime64("2024-01-01") + np.arange(days), assets)
    return gj.Panel.from_returns(place(returns), symbols, dates)


def _chatter(device: Any) -> str:
    def scan(*options: Any) -> Callable[[], object]:
        return lambda: gj.scan(_panel(*options), backend="cuda")

    works = {
        "scan": scan(1),
        "with a market": scan(12),
        "from the device": scan(12, get_backend("cuda").asarray),
        "`lm`": lambda: gj.compute(_panel(1), "lm", "cuda"),
        "one-cell study": lambda: gj.study(methods="bns", days=64, step="5min", backend="cuda"),
    }
    lines = []
    for label, work in works.items():
        device.counts()
        work()
        counts = device.counts()
        lines.append([label, counts.launches, counts.waits])
    return markdown_table(["one block", "launches", "waits"], lines)


def first_use_seconds() -> float:
    """What NVRTC takes to build machine code for a default scan, on a backend that is still new."""
    with mock.patch.object(Module, "source", autospec=True, side_effect=Module.source) as spy:
        gj.scan(_panel(12), backend="cuda")
    modules = {call.args[0] for call in spy.call_args_list}
    return sum(nvrtc.compile_as_the_backend_does(module, 80).compile_seconds for module in modules)


def report(scale: float = 1.0) -> str:
    if problem := virtual_gpu.install():
        return f"Nothing was counted: {problem}."
    with virtual_gpu.plugged_in() as device:
        first_use = f"A first scan compiles for {first_use_seconds():.1f} s of CPU time."
        return "\n\n".join([_slots(device), _chatter(device), first_use])


if __name__ == "__main__":
    print(report())
