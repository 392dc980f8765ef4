"""What a kernel costs on each GPU architecture, from NVRTC alone: no GPU is needed."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass

from numpy.typing import DTypeLike

from gpujump.engine.cuda import COMPILE_OPTIONS, module_source
from gpujump.engine.kernel import Kernel

ARCHITECTURES = (75, 80, 90, 120)

# CuPy adds this to every module that it compiles.
_CUPY_OPTIONS = ("-ftz=true",)


@dataclass(frozen=True)
class Resources:
    registers: int
    spilled_bytes: int
    stack_bytes: int
    warnings: list[str]
    compile_seconds: float


def compile_for(
    kernel: Kernel, dtype: DTypeLike, architecture: int, *, global_scratch: bool = False
) -> Resources:
    """Compiles what the cuda backend would, to machine code, and reads ptxas's report."""
    began = time.process_time()
    source = module_source(kernel, dtype, global_scratch)
    log, _ = _compile(source, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    return Resources(
        registers=max(map(int, re.findall(r"Used (\d+) registers", log))),
        spilled_bytes=sum(map(int, re.findall(r"(\d+) bytes spill", log))),
        stack_bytes=sum(map(int, re.findall(r"(\d+) bytes stack frame", log))),
        warnings=[line for line in log.splitlines() if "warning" in line.lower()],
        compile_seconds=time.process_time() - began,
    )


def ptx_of(source: str) -> str:
    return _compile(source, f"-arch=compute_{ARCHITECTURES[0]}")[1]


def _compile(source: str, *options: str) -> tuple[str, str]:
    """The compiler's log, and the PTX."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source, "kernel.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*COMPILE_OPTIONS, *_CUPY_OPTIONS, *options])
        ptx = nvrtc.getPTX(program)
        return nvrtc.getProgramLog(program), ptx.decode() if isinstance(ptx, bytes) else ptx
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    finally:
        nvrtc.destroyProgram(program)
