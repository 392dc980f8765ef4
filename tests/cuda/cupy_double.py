"""A test double of the CuPy calls that gpujump makes, with kernels run by the lane emulator.

It is strict where CuPy is silent: a kernel ignores strides and does not convert scalars, a block
has 48 KiB of shared memory, and a pinned buffer must not change while it is being copied.
"""

import sys
import types
from contextlib import contextmanager
from functools import cache

import numpy as np
import scipy.special

from gpujump.engine import choice
from tests.cuda import emulator
from tests.cuda.device_array import DEVICE, Device, DeviceArray, log, on_device, unwrap

PINNED = []


class OutOfMemoryError(MemoryError):
    pass


def _allocated(memory):
    if memory.nbytes > min(DEVICE.memory, DEVICE.largest_allocation):
        raise OutOfMemoryError(f"Out of memory allocating {memory.nbytes} bytes")
    return DeviceArray(memory)


def empty(shape, dtype=np.float64):
    memory = np.empty(shape, dtype)
    memory.reshape(-1).view(np.uint8).fill(0xFF)
    return _allocated(memory)


def asarray(array, dtype=None, order=None, *, blocking=False):
    if isinstance(array, DeviceArray):
        return DeviceArray(np.asarray(array.memory, dtype, order))
    log("upload", array)
    return _allocated(np.array(unwrap(array, host_allowed=True), dtype, order=order or "K"))


def empty_pinned(shape, dtype=np.float64):
    PINNED.append(np.empty(shape, dtype))
    return PINNED[-1]


class Stream:
    def __init__(self, non_blocking=False):
        self.copying = []

    def __enter__(self):
        self.outer, DEVICE.stream = DEVICE.stream, self
        return self

    def __exit__(self, *error):
        DEVICE.stream = self.outer

    def synchronize(self):
        DEVICE.events.append(("wait", self, "stream"))
        for host, contents in self.copying:
            assert host.tobytes() == contents, "a host buffer changed while it was being copied"
        self.copying.clear()


class RawModule:
    def __init__(self, *, code, options=()):
        assert "--std=c++17" in options
        assert '#include "' not in code, "CuPy's cache would miss a change to the included file"
        self.code = code

    def get_function(self, name):
        assert name == "gj_kernel"
        return self.launch

    def launch(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        assert 1 <= blocks < 2**31
        assert threads % 32 == 0
        assert 32 <= threads <= 256
        assert shared_mem <= 48 * 1024, "CUDA_ERROR_INVALID_VALUE: too much shared memory"
        log("launch", (blocks, threads, shared_mem))
        library = emulator.build(
            self.code, emulator.SANITIZED if DEVICE.sanitized else emulator.PLAIN
        )
        arguments = [_argument_bytes(argument) for argument in args]
        emulator.launch(library, blocks, threads, shared_mem, arguments, DEVICE.backwards)


def _argument_bytes(argument):
    if isinstance(argument, DeviceArray):
        return np.uint64(argument.data.ptr).tobytes()
    if isinstance(argument, np.ndarray) and argument.size != 1:
        raise TypeError("a host array of more than one element is no kernel argument")
    return np.asarray(argument).tobytes()  # a Python int is 64 bits, and a float is a double


def _module(name, real, host, **members):
    """Whatever `host` has, on device arrays, as long as the real library has it too."""

    def look_up(attribute):
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if real is not None:
            getattr(real, attribute)
        value = getattr(host, attribute)
        if isinstance(value, types.ModuleType):
            return _module(attribute, real and getattr(real, attribute), value)
        is_function = callable(value) and not isinstance(value, type)
        return on_device(value, attribute) if is_function else value

    module = types.ModuleType(name)
    vars(module).update(members, __getattr__=look_up)
    return module


@cache
def _modules():
    try:
        import cupy as real
        import cupyx.scipy.special as real_special
    except ImportError:
        real = real_special = None
    space = types.SimpleNamespace
    cuda = space(
        Device=lambda: space(
            id=0, attributes={"MultiProcessorCount": 1}, synchronize=Stream().synchronize
        ),
        Stream=Stream,
        nvrtc=space(getVersion=lambda: (12, 0)),
        runtime=space(
            getDeviceCount=lambda: 1,
            getDeviceProperties=lambda device: {"name": b"emulated lanes"},
            memGetInfo=lambda: (DEVICE.memory, DEVICE.memory),
        ),
    )
    cupy = _module(
        "cupy", real, np, __version__="double", ndarray=DeviceArray, cuda=cuda, empty=empty,
        asarray=asarray, asnumpy=DeviceArray.get, RawModule=RawModule,
        get_default_memory_pool=lambda: space(free_bytes=lambda: 0),
    )  # fmt: skip
    special = _module("cupyx.scipy.special", real_special, scipy.special)
    cupyx_scipy = _module("cupyx.scipy", None, object(), special=special)
    cupyx = _module("cupyx", None, object(), scipy=cupyx_scipy, empty_pinned=empty_pinned)
    return {module.__name__: module for module in (cupy, cupyx, cupyx_scipy, special)}


@contextmanager
def installed(**settings):
    """While it lasts, `import cupy` gives the double and the `cuda` backend is available."""
    modules = _modules()
    before = {name: sys.modules.get(name) for name in modules}
    vars(DEVICE).update(vars(Device(**settings)))
    PINNED.clear()
    sys.modules.update(modules)
    choice._cuda.cache_clear()
    try:
        yield DEVICE
    finally:
        choice._cuda.cache_clear()
        for name, module in before.items():
            if module is None:
                del sys.modules[name]
            else:
                sys.modules[name] = module
