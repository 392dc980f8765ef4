"""The kernels of kernels/sampling/, each with its NumPy twin."""

from __future__ import annotations

from contextlib import suppress

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.errors import BackendError


def host_backend(backend: str | Backend) -> Backend:
    """Where to sample. Prices come from files on the host, so `cuda` samples on `cpu`."""
    name = backend if isinstance(backend, str) else backend.name
    if name not in ("auto", "cuda"):
        return get_backend(backend) if isinstance(backend, str) else backend
    with suppress(BackendError):
        return get_backend("cpu")
    return get_backend("numpy")
