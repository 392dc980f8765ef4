"""Arrays that live on a GPU: taking them from other libraries, and bringing them to the host."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

import numpy as np

from gpujump.engine.kernel import Array
from gpujump.errors import BackendError

_DLPACK_ON_GPU = (2, 13)  # CUDA memory, and managed memory
_ALIGNMENT = 8


def is_device_array(array: object) -> bool:
    return hasattr(array, "__cuda_array_interface__")


def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def may_have_gpu() -> bool:
    """Quick, where importing CuPy to ask it takes half a second."""
    return "cupy" in sys.modules or _has_driver()


def import_cupy() -> Any:
    try:
        import cupy
    except Exception as error:  # a CuPy that lacks its libraries fails in many ways
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        problem = "CuPy is not installed" if absent else f"CuPy does not import ({error})"
        raise BackendError(
            f"the cuda backend is not available: {problem}; it needs an NVIDIA GPU and "
            "gpujump's cuda12 or cuda13 extra"
        ) from error
    try:
        if cupy.cuda.runtime.getDeviceCount() < 1:
            raise RuntimeError("no device")
    except Exception as error:
        raise BackendError(
            f"the cuda backend is not available: CuPy finds no NVIDIA GPU or driver ({error})"
        ) from error
    return cupy


def shared_with(array: Any) -> Array:
    """A NumPy or CuPy array on the same memory as one of any library; other things are copied."""
    if type(array).__module__ == "cupy":
        return array
    # Arrow's arrays offer both, and refuse DLPack if they hold a null.
    has_dlpack = hasattr(array, "__dlpack_device__") and not hasattr(array, "__arrow_c_array__")
    if has_dlpack and array.__dlpack_device__()[0] in _DLPACK_ON_GPU:
        cupy = import_cupy()
        with cupy.cuda.Device(array.__dlpack_device__()[1]):
            return cupy.from_dlpack(array)
    if is_device_array(array):
        cupy = import_cupy()
        address = array.__cuda_array_interface__["data"][0]
        # On any other device than its own, CuPy would copy it.
        device = cupy.cuda.runtime.pointerGetAttributes(address).device if address else None
        with cupy.cuda.Device(device):
            return cupy.asarray(array)
    if has_dlpack and not hasattr(array, "__array__"):
        return np.from_dlpack(array)
    return np.asarray(array)


def on_device_of(array: Array) -> AbstractContextManager[object]:
    """Makes the array's GPU the current one, if it is on one."""
    return import_cupy().cuda.Device(array.device.id) if is_device_array(array) else nullcontext()


def gpu_for_new_threads() -> Callable[[], object] | None:
    """An initializer that gives a thread this one's GPU, where it would take the first."""
    with suppress(BackendError):
        if "cupy" in sys.modules and (device := import_cupy().cuda.Device()).id:
            return device.use
    return None


def fetch(arrays: Sequence[Array]) -> list[np.ndarray]:
    """The arrays on the host. Those on a device are gathered there, and come in one copy."""
    remote = {k: array for k, array in enumerate(arrays) if is_device_array(array)}
    found = {k: np.empty(array.shape, array.dtype) for k, array in remote.items() if not array.size}
    if filled := [k for k in remote if k not in found]:
        with on_device_of(remote[filled[0]]):
            found |= zip(filled, _in_one_copy([remote[k] for k in filled]), strict=True)
    return [found[k] if k in found else np.asarray(array) for k, array in enumerate(arrays)]


def _in_one_copy(arrays: list[Array]) -> list[np.ndarray]:
    import cupy

    arrays = [cupy.asarray(array, order="C") for array in arrays]
    spans: list[list[Any]] = []  # [source, offset, bytes]; a table's lines make one span
    offsets, size = [], 0
    for array in arrays:
        source, _, length = spans[-1] if spans else (None, 0, 0)
        follows = source and source.mem is array.data.mem and source.ptr + length == array.data.ptr
        if not follows or size % _ALIGNMENT:
            size = -(-size // _ALIGNMENT) * _ALIGNMENT
            spans.append([array.data, size, 0])
        spans[-1][2] += array.nbytes
        offsets.append(size)
        size += array.nbytes
    if len(spans) == 1:
        gathered = cupy.ndarray(size, np.uint8, spans[0][0])
    else:
        gathered = cupy.empty(size, np.uint8)
        for source, offset, length in spans:
            (gathered.data + offset).copy_from_device_async(source, length)
    host = gathered.get()
    return [
        host[offset : offset + array.nbytes].view(array.dtype).reshape(array.shape)
        for offset, array in zip(offsets, arrays, strict=True)
    ]
