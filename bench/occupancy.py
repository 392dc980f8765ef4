"""What can be read about the GPU kernels without a GPU: ptxas's report, and what it allows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bench.array_code import CORE
from bench.kernels import WIDTHS
from bench.timing import markdown_table
from gpujump.engine.backend import Backend
from gpujump.engine.gpu_module import GpuLaunch, prepare
from gpujump.engine.kernel import all_kernels
from gpujump.engine.plan import Plan
from gpujump.engine.row_plan import ROW_PLAN, launch_of
from gpujump.engine.rows import Rows
from gpujump.methods.registry import parse_method
from tests.cuda import virtual_gpu
from tests.cuda.nvrtc import ARCHITECTURES, compile_as_the_backend_does, occupancy

_DTYPES: list[np.dtype] = [np.dtype(np.float64), np.dtype(np.float32)]


def _launches() -> Iterator[tuple[str, GpuLaunch]]:
    """The core set at several lengths of row, then each other kernel's largest example."""
    plan = Plan(node for name in CORE for node in parse_method(name)._sums())
    for width in WIDTHS:
        for dtype in _DTYPES:
            launch = launch_of(plan, Rows.of_one_asset(np.zeros((1, width), dtype)), Backend())
            yield f"core set, {width:,} returns", prepare(ROW_PLAN, launch)
    for kernel in all_kernels():
        for dtype in _DTYPES if kernel is not ROW_PLAN else []:
            examples = sorted(kernel.examples(dtype), key=lambda launch: launch.scratch_bytes)
            yield from ((kernel.name, prepare(kernel, launch)) for launch in examples[-1:])


def _line(label: str, prepared: GpuLaunch) -> list[str]:
    found = {sm: compile_as_the_backend_does(prepared.module, sm) for sm in ARCHITECTURES}
    return [
        label,
        np.dtype(prepared.launch.dtype).name,
        str(prepared.threads // prepared.teams),
        f"{prepared.shared_bytes:,}",
        *(f"{r.registers}, {occupancy(prepared, r.registers, sm):.0%}" for sm, r in found.items()),
        str(max(r.spilled_bytes for r in found.values())),
        f"{max(r.compile_seconds for r in found.values()):.1f}",
    ]


def report(scale: float = 1.0) -> str:
    if problem := virtual_gpu.install():
        return f"The GPU kernels were not compiled: {problem}."
    with virtual_gpu.plugged_in():
        lines = [_line(*launch) for launch in _launches()]
    header = ["kernel", "type", "team", "shared bytes", *(f"sm_{sm}" for sm in ARCHITECTURES)]
    return markdown_table([*header, "spilled bytes", "compile, s"], lines)


if __name__ == "__main__":
    print(report())
