"""Turns a backend's name into a backend."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from gpujump.engine.backend import Backend
from gpujump.engine.cpu import CpuBackend
from gpujump.engine.device_arrays import is_device_array, may_have_gpu
from gpujump.engine.kernel import Array
from gpujump.errors import BackendError, InputError, unknown

BACKENDS = ("cuda", "cpu", "numpy")


@cache
def _cuda() -> Backend | str:
    """One per process, for its compiled modules; or why there is none, which is slow to learn."""
    from gpujump.engine.cuda import CudaBackend

    try:
        return CudaBackend()
    except BackendError as error:
        return str(error)


def get_backend(name: str = "auto", *, threads: int | None = None) -> Backend:
    """The named backend, or for "auto" the fastest that works. `threads` applies to `cpu`."""
    if name == "auto":
        for compiled in ("cuda", "cpu") if may_have_gpu() else ("cpu",):
            with suppress(BackendError):
                return get_backend(compiled, threads=threads)
        return Backend()
    if name == "cuda":
        found = _cuda()
        if isinstance(found, str):
            raise BackendError(found)
        return found
    if name == "cpu":
        return CpuBackend(threads)
    if name == "numpy":
        return Backend()
    if str(name).lower() == "gpu":  # the nearest spelling, cpu, would be the wrong advice
        raise InputError(f"unknown backend {name!r}; did you mean 'cuda'?")
    raise unknown("backend", name, ("auto", *BACKENDS))


def host_backend(backend: str | Backend) -> Backend:
    """For work that is not worth a journey to a GPU: the same, but `cpu` in place of `cuda`."""
    name = backend if isinstance(backend, str) else backend.name
    if name not in ("auto", "cuda"):
        return get_backend(backend) if isinstance(backend, str) else backend
    with suppress(BackendError):
        return get_backend("cpu")
    return get_backend("numpy")


def backend_beside(array: Array, backend: Backend) -> Backend:
    """For light work: one that need not move the array."""
    return get_backend("cuda") if is_device_array(array) else host_backend(backend)
