"""What a kernel costs on each GPU architecture, from NVRTC alone: no GPU is needed."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass

from gpujump.engine.cuda import COMPILE_OPTIONS, Module

ARCHITECTURES = (75, 80, 90, 120)

# CuPy adds this to every module that it compiles.
_CUPY_OPTIONS = ("-ftz=true",)


@dataclass(frozen=True)
class Resources:
    registers: int
    spilled_bytes: int
    warnings: list[str]
    compile_seconds: float
    ptx: str


def compile_for(module: Module, architecture: int) -> Resources:
    """Compiles what the cuda backend would, to machine code, and reads ptxas's report."""
    from cupy.cuda import nvrtc

    options = [*COMPILE_OPTIONS, *_CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    began = time.process_time()
    program = nvrtc.createProgram(module.source(), "kernel.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program)
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
    return Resources(
        registers=max(map(int, re.findall(r"Used (\d+) registers", log))),
        spilled_bytes=sum(map(int, re.findall(r"(\d+) bytes spill", log))),
        warnings=[line for line in log.splitlines() if "warning" in line.lower()],
        compile_seconds=time.process_time() - began,
        ptx=ptx.decode() if isinstance(ptx, bytes) else ptx,
    )


def innermost_loops(ptx: str) -> list[str]:
    """The text from a label to a branch back to it, where that holds no other such loop."""
    labels = {match[1]: match.start() for match in re.finditer(r"^(\$\w+):", ptx, re.MULTILINE)}
    branches = re.finditer(r"\bbra(?:\.uni)?\s+(\$\w+);", ptx)
    loops = [
        (labels[match[1]], match.end()) for match in branches if labels[match[1]] < match.end()
    ]
    return [
        ptx[start:end]
        for start, end in loops
        if not any(start <= other[0] and other[1] < end for other in loops)
    ]
