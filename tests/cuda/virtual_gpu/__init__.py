"""A virtual GPU: the real CuPy, and the PTX that NVRTC really emits, on a CPU with no driver.

driver.py answers CuPy's calls, translation.py turns each module into C, and runtime.c runs it. A
launch fails on a host pointer, another device's pointer, a misaligned or out-of-bounds access, or
threads that part ways at a shuffle or a barrier. Fresh memory is poisoned.

    with virtual_gpu.plugged_in() as device:    # the `device` fixture
        gj.compute(returns, "rv", "cuda")
        print(device.report(), device.counts())

`python -m tests.cuda.virtual_gpu scan ...` does the same for a gpujump command.
"""

import ctypes
import importlib.util
import os
import platform
import shutil
import sys
from contextlib import contextmanager
from functools import cache

from gpujump.engine import choice


@cache
def install():
    """Runs before CuPy is imported, which then finds no device. Gives why it cannot, or None."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64") or not shutil.which("gcc"):
        return "the virtual GPU needs x86-64 Linux and gcc"
    if not all(map(importlib.util.find_spec, ("cupy", "cuda", "cuda.bindings"))):
        return "the virtual GPU needs the cuda12 or cuda13 extra"
    try:
        ctypes.CDLL("libcuda.so.1")
        return "the virtual GPU gives way to this machine's NVIDIA driver"
    except OSError:
        pass
    assert "cupy" not in sys.modules, "CuPy was imported before the virtual GPU"
    from tests.cuda.virtual_gpu import driver, program

    os.environ |= {"CUPY_COMPILE_WITH_PTX": "1", "CUPY_ACCELERATORS": ""}
    os.environ.setdefault("CUPY_CACHE_DIR", str(program.CACHE / "cupy"))
    driver.replace_bindings()
    return None


@cache
def _stand_in_once():
    from tests.cuda.virtual_gpu import libraries

    libraries.stand_in()


@contextmanager
def plugged_in():
    """While it lasts, the `cuda` backend works, and `auto` chooses it."""
    if problem := install():
        raise RuntimeError(problem)
    import cupy

    from tests.cuda.virtual_gpu.device import DEVICE

    _stand_in_once()
    DEVICE.devices, DEVICE.backwards = 2, False  # CuPy counts the devices only once
    DEVICE.memory = DEVICE.largest_allocation = 16 << 30
    DEVICE.events.clear()
    choice._cuda.cache_clear()
    try:
        yield DEVICE
    finally:
        choice._cuda.cache_clear()
        for device in reversed(range(DEVICE.devices)):
            cupy.cuda.Device(device).use()
            cupy.get_default_memory_pool().free_all_blocks()
        DEVICE.devices = 0
