"""The cuda backend beside plain CuPy array code, where there is a GPU."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import gpujump as gj
from bench.array_code import CORE, core_set
from bench.kernels import ROWS, WIDTH, gaussian_returns
from bench.timing import check_same, markdown_table, race
from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend

_ARRAY_CODE_ROWS = 32_768  # enough to fill a GPU, with room for the temporaries


def _line(returns: np.ndarray, gpu: Backend) -> list[str]:
    def to_host(columns: dict[str, Any]) -> dict[str, np.ndarray]:
        return {name: gpu.to_host(values) for name, values in columns.items()}

    def finished(side: Callable[[], Any]) -> Callable[[], Any]:
        return lambda: (side(), gpu.xp.cuda.Device().synchronize())[0]

    def array_code(array: Any) -> dict[str, Any]:
        return core_set(gpu.asarray(array), _ARRAY_CODE_ROWS, gpu.xp, gpu.special)

    resident = gpu.asarray(returns)
    sides = {
        "kernels": lambda: gj.compute(resident, CORE, "cuda"),
        "arrays": lambda: array_code(resident),
        "kernels, transfer": lambda: gj.compute(returns, CORE, "cuda"),
        "arrays, transfer": lambda: to_host(array_code(returns)),
    }
    seconds, results = race({name: finished(side) for name, side in sides.items()})
    expected = gj.compute(returns, CORE, "numpy")
    is_double = returns.dtype == np.float64
    for name, result in results.items():
        columns = to_host(result)
        if name.startswith("arrays") and not is_double:  # its swap variance cancels in float32
            del columns["jo_stat"], columns["jo_pvalue"]
        check_same(name, expected, columns, rtol=1e-8 if is_double else 1e-3)
    return [str(returns.dtype), *(f"{time / len(returns) * 1e6:.3f}" for time in seconds.values())]


def report(scale: float = 1.0) -> str:
    try:
        gpu = get_backend("cuda")
    except gj.BackendError:
        return "GPU speed is unmeasured: the machine of this run has no GPU."
    returns = gaussian_returns(int(ROWS * scale))
    header = [f"core set, {len(returns):,} x {WIDTH}, µs a row", "`cuda`", "CuPy arrays"]
    header += ["`cuda` with transfer", "CuPy arrays with transfer"]
    lines = [_line(returns.astype(dtype), gpu) for dtype in (np.float64, np.float32)]
    return f"{gpu.describe()}\n\n{markdown_table(header, lines)}"


if __name__ == "__main__":
    print(report())
