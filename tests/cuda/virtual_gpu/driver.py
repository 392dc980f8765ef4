"""Answers CuPy's calls to the CUDA runtime and driver, in place of those of `cuda.bindings`.

Every argument arrives as a 64-bit word. A function returns an error code, or None for success.
Streams run at once and in order, so a race between two of them is not found.
"""

import ctypes
import itertools
import mmap
import re
import sys
import threading
import traceback

from tests.cuda.virtual_gpu.device import DEVICE, current_device
from tests.cuda.virtual_gpu.program import Launch, Program, runtime

_INVALID_VALUE, _NO_DEVICE, _ILLEGAL_ADDRESS, _UNKNOWN = 1, 100, 700, 999
_SHARED_BYTES = 48 * 1024
# By cudaDeviceAttr: threads a block, shared memory, warp size, multiprocessors, capability 8.0.
_ATTRIBUTES = {1: 1024, 8: _SHARED_BYTES, 10: 32, 16: 108, 75: 8, 76: 0}

# CuPy calls some of these as Python exits, when a callback would be gone.
_IN_C = {name: name for name in ("cudaMalloc", "cudaFree", "cudaGetDevice", "cudaSetDevice")}
_IN_C["cuCtxGetDevice"] = "cudaGetDevice"
_IN_C |= dict.fromkeys(
    ["cudaFreeHost", "cudaStreamDestroy", "cudaStreamWaitEvent", "cudaGetLastError",
     "cudaEventDestroy", "cudaEventRecord", "cudaEventQuery", "cuModuleUnload",
     "cuFuncSetAttribute"],
    "succeed",
)  # fmt: skip

_handles = {}
_next_handle = itertools.count(16)
_pinned = {}
_kept_alive = []
_one_launch_at_a_time = threading.Lock()


def _put(address, value, kind=ctypes.c_int):
    kind.from_address(address).value = value


def _put_handle(address, value=None):
    handle = next(_next_handle)
    _handles[handle] = value
    _put(address, handle, ctypes.c_uint64)


def _int(word):
    return word & 0xFFFFFFFF


def is_pinned(address):
    return any(start <= address < start + len(block) for start, block in list(_pinned.items()))


def cudaGetDeviceCount(count, *_):
    _put(count, DEVICE.devices)
    return None if DEVICE.devices else _NO_DEVICE


def cudaDriverGetVersion(version, *_):
    _put(version, 12090)


def cudaDeviceGetAttribute(value, attribute, *_):
    _put(value, _ATTRIBUTES.get(_int(attribute), 1))


def cudaGetDeviceProperties(properties, *_):
    ctypes.memmove(properties, b"Virtual GPU".ljust(700, b"\0"), 700)
    _put(properties + 308, 32)  # the warp size


def cudaMemGetInfo(free, total, *_):
    used = (ctypes.c_uint64 * 8).in_dll(runtime(), "used")[current_device()]
    _put(free, max(DEVICE.memory - used, 0), ctypes.c_uint64)
    _put(total, DEVICE.memory, ctypes.c_uint64)


def cudaHostAlloc(pointer, size, *_):
    block = mmap.mmap(-1, size)
    address = ctypes.addressof(ctypes.c_char.from_buffer(block))
    _pinned[address] = block
    _put(pointer, address, ctypes.c_uint64)


def cudaPointerGetAttributes(attributes, address, *_):
    device = runtime().device_of(address)
    _put(attributes, 2 if device >= 0 else int(is_pinned(address)))
    _put(attributes + 4, max(device, 0))
    _put(attributes + 8, address, ctypes.c_uint64)
    _put(attributes + 16, 0 if device >= 0 else address, ctypes.c_uint64)


def cudaMemcpyAsync(target, source, size, _kind, stream, *_):
    ctypes.memmove(target, source, size)
    if runtime().device_of(target) < 0:
        DEVICE.log("download", size, stream=stream)
    elif runtime().device_of(source) < 0:
        DEVICE.log("upload", size, "pinned" if is_pinned(source) else "", stream)
    else:
        DEVICE.log("copy", size, stream=stream)


def cudaMemcpy(target, source, size, kind, *_):
    cudaMemcpyAsync(target, source, size, kind, 0)
    DEVICE.log("wait")


def cudaMemcpyPeer(target, _target_device, source, _source_device, size, *_):
    cudaMemcpyAsync(target, source, size, 0, 0)


def cudaMemset(target, byte, size, *_):
    ctypes.memset(target, byte & 255, size)


def cudaStreamCreate(handle, *_):
    _put_handle(handle)


def cudaStreamSynchronize(stream, *_):
    DEVICE.log("wait", stream=stream)


def cudaDeviceSynchronize(*_):
    DEVICE.log("wait")


def cudaStreamIsCapturing(_stream, status, *_):
    _put(status, 0)


def cudaDeviceCanAccessPeer(answer, *_):
    _put(answer, 0)


def cuCtxGetCurrent(handle, *_):
    _put(handle, 1, ctypes.c_uint64)


def cuGetErrorName(error, name, *_):
    faults = DEVICE.of_kind("fault")
    is_fault = faults and _int(error) in (_ILLEGAL_ADDRESS, _UNKNOWN)
    text = faults[-1].name if is_fault else f"CUDA error {_int(error)}"
    _kept_alive.append(ctypes.create_string_buffer(text.encode()))
    _put(name, ctypes.addressof(_kept_alive[-1]), ctypes.c_uint64)


def cuModuleLoadData(handle, image, *_):
    program = Program(ctypes.string_at(image).decode())
    _put_handle(handle, program)
    DEVICE.log("module", name=next(iter(program.most_threads), ""))


def cuModuleGetFunction(handle, module, name, *_):
    _put_handle(handle, (_handles[module], ctypes.string_at(name).decode()))


def cuFuncGetAttribute(value, attribute, function, *_):
    program, name = _handles[function]
    _put(value, program.most_threads[name] if _int(attribute) == 0 else 0)


def cuOccupancyMaxPotentialBlockSize(blocks, threads, *_):
    _put(blocks, 108)
    _put(threads, 256)


def cuLaunchKernel(function, *words):
    program, name = _handles[function]
    sizes, (stream, arguments) = [_int(word) for word in words[:7]], words[7:9]
    grid, block, shared_bytes = sizes[:3], sizes[3:6], sizes[6] + program.static_shared_bytes
    if (
        min(grid + block) < 1
        or grid[0] >= 2**31
        or max(grid[1:]) > 65535
        or block[0] * block[1] * block[2] > program.most_threads[name]
        or shared_bytes > _SHARED_BYTES
    ):
        return _INVALID_VALUE
    launch = Launch(
        program.address_of(f"entry_{name}"), arguments, program.address_of("extent"),
        tuple(grid), tuple(block), shared_bytes, DEVICE.backwards, name.startswith("gj_"),
    )  # fmt: skip
    with _one_launch_at_a_time:
        failure = runtime().run_grid(ctypes.byref(launch))
    DEVICE.log("launch", launch.slots, name, stream, launch)
    if failure:
        DEVICE.log("fault", name=f"{name}: {failure.decode()}")
    return _ILLEGAL_ADDRESS if failure else None


cudaRuntimeGetVersion = getLocalRuntimeVersion = cuDriverGetVersion = cudaDriverGetVersion
cudaStreamCreateWithFlags = cudaStreamCreateWithPriority = cudaStreamCreate
cudaEventCreateWithFlags = cuCtxGetCurrent
cudaEventSynchronize = cudaDeviceSynchronize
cudaMemcpyPeerAsync = cudaMemcpyPeer
cudaMemsetAsync = cudaMemset
cuGetErrorString = cuGetErrorName


def _callback(name):
    def answer(*words):
        try:
            return globals()[name](*words) or 0
        except BaseException as error:  # it cannot pass through CuPy's compiled code
            traceback.print_exc(file=sys.stderr)
            DEVICE.log("fault", name=f"{name}: {error!r}")
            return _UNKNOWN

    words = [ctypes.c_uint64] * (11 if name == "cuLaunchKernel" else 6)
    return ctypes.CFUNCTYPE(ctypes.c_int, *words)(answer)


def replace_bindings():
    """CuPy copies these modules' function pointers, held in capsules, as it is imported."""
    from cuda.bindings import cydriver, cyruntime

    name_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)
    name_of = name_of(("PyCapsule_GetName", ctypes.pythonapi))
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    new_capsule = new_capsule(("PyCapsule_New", ctypes.pythonapi))
    for exports in (cyruntime.__pyx_capi__, cydriver.__pyx_capi__):
        for name, capsule in exports.items():
            if re.match("cudaGetError", name):  # these need no driver
                continue
            function = getattr(runtime(), _IN_C[name]) if name in _IN_C else _callback(name)
            _kept_alive.extend([function, capsule])
            exports[name] = new_capsule(
                ctypes.cast(function, ctypes.c_void_p), name_of(capsule), None
            )
