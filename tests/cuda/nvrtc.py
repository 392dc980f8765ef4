"""Compiles a module to machine code with a chosen NVRTC, and reads ptxas's report."""

import ctypes
import json
import re
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from gpujump.engine.gpu_module import COMPILE_OPTIONS
from tests.cuda.virtual_gpu.program import cached

# Per multiprocessor: warps, blocks, KiB of shared memory, and bytes of it reserved per block
# (CUDA C++ Programming Guide, compute capabilities). All have 65,536 registers.
LIMITS = {
    75: (32, 16, 64, 0),
    80: (64, 32, 164, 1024),
    90: (64, 32, 228, 1024),
    120: (48, 24, 100, 1024),
}
ARCHITECTURES = tuple(LIMITS)
OTHER_VERSIONS = Path(sys.prefix) / "nvrtc"
"""Where `pip install --target` has put the oldest and the newest NVRTC that the extras allow."""


class Resources(NamedTuple):
    registers: int
    spilled_bytes: int
    local_bytes: int
    warnings: list[str]
    compile_seconds: float
    ptx: str


@cache
def options_of_cupy():
    """What CuPy hands to NVRTC for one of our modules, less the architecture. Needs a device."""
    import cupy
    from cupy.cuda import compiler

    with mock.patch.object(compiler._NVRTCProgram, "compile", return_value=(b"", None)) as spy:
        stop = mock.patch.object(compiler, "_kernel_cache_backend", **{
            "load.return_value": None, "save.side_effect": InterruptedError,
        })  # fmt: skip
        with stop, mock.patch.dict(compiler._empty_file_preprocess_cache):
            try:
                cupy.RawModule(code="// nothing", options=COMPILE_OPTIONS).compile()
            except InterruptedError:
                return [o for o in spy.call_args.args[0] if not o.startswith("-arch")]
    raise AssertionError("CuPy did not compile")


def installed_version():
    from cuda.pathfinder import load_nvidia_dynamic_lib

    return Path(load_nvidia_dynamic_lib("nvrtc").abs_path)


def other_versions():
    """Oldest first."""
    return sorted(OTHER_VERSIONS.rglob("libnvrtc.so.*"), key=lambda path: path.name)


@cache
def _load(library):
    installed_version()  # or CuPy would take this one, which has the same name
    for builtins in library.parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    return ctypes.CDLL(str(library))


def _compile(source, options, library):
    nvrtc, program = _load(library), ctypes.c_void_p()

    def fetch(what):
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        text = ctypes.create_string_buffer(size.value)
        getattr(nvrtc, f"nvrtcGet{what}")(program, text)
        return text.value.decode()

    began = time.process_time()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None)
    words = (ctypes.c_char_p * len(options))(*map(str.encode, options))
    failed = nvrtc.nvrtcCompileProgram(program, len(options), words)
    log, ptx = fetch("ProgramLog"), fetch("PTX")
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    if failed:
        raise RuntimeError(log)
    return Resources(
        registers=max(map(int, re.findall(r"Used (\d+) registers", log))),
        spilled_bytes=sum(map(int, re.findall(r"(\d+) bytes spill", log))),
        local_bytes=max(map(int, re.findall(r"(\d+) bytes stack frame", log))),
        warnings=[line for line in log.splitlines() if "warning" in line.lower()],
        compile_seconds=time.process_time() - began,
        ptx=ptx,
    )


def compile_for(source, architecture, library=None):
    library = library or installed_version()
    options = [*options_of_cupy(), f"-arch=sm_{architecture}", "--ptxas-options=-v"]

    def make(path):
        path.write_text(json.dumps(_compile(source, options, library)))

    key = repr((Resources._fields, source, options, library, library.stat().st_size))
    return Resources(*json.loads(cached(key, ".json", make).read_text()))


def compile_as_the_backend_does(module, architecture, library=None):
    """Again with more registers, if it spills."""
    resources = compile_for(module.source(), architecture, library)
    if (roomier := module.with_room_for(resources.local_bytes)) == module:
        return resources
    again = compile_as_the_backend_does(roomier, architecture, library)
    return again._replace(compile_seconds=resources.compile_seconds + again.compile_seconds)


def occupancy(prepared, registers, architecture):
    """The share of a multiprocessor's warps that can be resident."""
    most_warps, most_blocks, shared_kib, reserved = LIMITS[architecture]
    warps = prepared.threads // 32
    # Registers go to warps in units of 256, from four separate files.
    warps_by_registers = 4 * (16_384 // (-(-registers // 8) * 256))
    blocks_by_memory = shared_kib * 1024 // (-(-(prepared.shared_bytes + reserved) // 256) * 256)
    blocks = min(most_blocks, min(most_warps, warps_by_registers) // warps, blocks_by_memory)
    return blocks * warps / most_warps


def innermost_loops(ptx):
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
