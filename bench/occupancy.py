"""What can be read about the GPU kernels without a GPU: ptxas's report, and what it allows."""

from __future__ import annotations

import importlib.util

import numpy as np

from bench.array_code import CORE
from bench.kernels import WIDTHS
from bench.timing import markdown_table
from gpujump.engine.backend import Backend
from gpujump.engine.cuda import Module, shared_bytes, team_size
from gpujump.engine.kernel import Kernel, Launch, all_kernels
from gpujump.engine.plan import Plan
from gpujump.engine.row_plan import ROW_PLAN, launch_of
from gpujump.engine.rows import Rows
from gpujump.methods.registry import parse_method
from tests.cuda.nvrtc import ARCHITECTURES, compile_for

# Per multiprocessor: warps, blocks, KiB of shared memory, and bytes of it reserved per block
# (CUDA C++ Programming Guide, compute capabilities). All have 65,536 registers.
LIMITS = {
    75: (32, 16, 64, 0),
    80: (64, 32, 164, 1024),
    90: (64, 32, 228, 1024),
    120: (48, 24, 100, 1024),
}


def occupancy(launch: Launch, registers: int, architecture: int) -> float:
    """The share of a multiprocessor's warps that can be resident."""
    most_warps, most_blocks, shared_kib, reserved = LIMITS[architecture]
    warps = team_size(launch) // 32
    # Registers go to warps in units of 256, from four separate files.
    warps_by_registers = 4 * (16_384 // (-(-registers // 8) * 256))
    blocks_by_memory = shared_kib * 1024 // (-(-(shared_bytes(launch) + reserved) // 256) * 256)
    blocks = min(most_blocks, min(most_warps, warps_by_registers) // warps, blocks_by_memory)
    return blocks * warps / most_warps


def _line(label: str, kernel: Kernel, launch: Launch) -> list[str]:
    found = {
        sm: compile_for(Module.for_launch(kernel, launch).source(), sm) for sm in ARCHITECTURES
    }
    return [
        label,
        np.dtype(launch.dtype).name,
        str(team_size(launch)),
        f"{shared_bytes(launch):,}",
        *(f"{r.registers}, {occupancy(launch, r.registers, sm):.0%}" for sm, r in found.items()),
        str(max(r.spilled_bytes for r in found.values())),
        f"{max(r.compile_seconds for r in found.values()):.1f}",
    ]


def report(scale: float = 1.0) -> str:
    if importlib.util.find_spec("cupy") is None:
        return "CuPy is not installed, so the GPU kernels were not compiled."
    plan = Plan(node for name in CORE for node in parse_method(name)._sums())
    dtypes: list[np.dtype] = [np.dtype(np.float64), np.dtype(np.float32)]
    lines = [
        _line(f"core set, {width:,} returns", ROW_PLAN, launch_of(plan, rows, Backend()))
        for width in (WIDTHS[0], WIDTHS[1], WIDTHS[-1])
        for rows in (Rows.of_one_asset(np.zeros((1, width), dtype)) for dtype in dtypes)
    ]
    for kernel in all_kernels():
        for dtype in dtypes:
            examples = sorted(kernel.examples(dtype), key=lambda launch: launch.scratch_bytes)
            lines += [_line(kernel.name, kernel, launch) for launch in examples[-1:]]
    header = ["kernel", "type", "threads", "shared bytes", *(f"sm_{sm}" for sm in ARCHITECTURES)]
    return markdown_table([*header, "spilled bytes", "compile, s"], lines)


if __name__ == "__main__":
    print(report())
