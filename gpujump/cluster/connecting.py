"""Starts a local Dask cluster, or joins one. Dask is imported only if there is to be one."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from gpujump.cluster.on_threads import MAX_THREADS
from gpujump.cluster.runner import Runner
from gpujump.cluster.spilling import Spill
from gpujump.engine.threads import default_threads
from gpujump.errors import BackendError, InputError

_CONNECT_SECONDS = 10
# Dask's default is 8787, with a warning when that port is taken.
_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "worker_dashboard_address": "127.0.0.1:0",  # else an older Dask serves HTTP on every interface
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@contextmanager
def open_runner(
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    gpus: int = 0,
    progress: bool | None = None,
    scratch: str | None = None,
) -> Iterator[Runner]:
    """A runner on a new local cluster, on `scheduler`, on the active client, or else on threads.

    With `gpus` above zero, a new cluster has one process per GPU and at most `workers` of them.
    Progress is shown by default if standard error is a terminal. Threads and a new cluster spill
    to the folder `scratch`, or to the system's.
    """
    if workers is not None and scheduler is not None:
        raise InputError(
            "--workers starts a cluster and --scheduler joins one: give only one of them"
        )
    if workers is not None and (
        isinstance(workers, bool) or workers != int(workers) or workers < 1
    ):
        raise InputError(f"--workers must be a whole number of at least 1, not {workers!r}")
    if progress is None:
        progress = sys.stderr is not None and sys.stderr.isatty()
    with ExitStack() as stack:
        if workers is not None:
            cluster = stack.enter_context(_local_cluster(int(workers), gpus, scratch))
            client = stack.enter_context(_connect(cluster))
        elif scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
        else:
            client = active_client()
        spill = stack.enter_context(closing(Spill(scratch)))
        yield Runner(client, progress, spill, shares_disk=client is None or workers is not None)


def active_client() -> Any:
    """The Dask client that the caller has made, or None."""
    distributed = sys.modules.get("distributed")  # not imported, so there is no client
    if distributed is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        pass
    else:
        return None  # a task that waits for other tasks can deadlock its cluster
    try:
        return distributed.default_client()
    except ValueError:
        return None


def _connect(address: Any) -> Any:
    import distributed

    try:
        return distributed.Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error


@contextmanager
def _local_cluster(workers: int, gpus: int, scratch: str | None) -> Iterator[Any]:
    import dask
    import distributed

    make: Any = distributed.LocalCluster
    if gpus == 1:
        workers = 1
    elif gpus > 1:
        make, workers = _cuda_cluster_class(gpus), min(workers, gpus)
    # The workers' threads share out the cores, so kernels and Arrow get one thread per task.
    one_thread = dict.fromkeys(("GPUJUMP_THREADS", "OMP_NUM_THREADS"), "1")
    settings = {
        "distributed.nanny.environ": one_thread,
        "distributed.worker.profile.enabled": False,
    }
    threads = min(max(1, default_threads() // workers), MAX_THREADS)
    with ExitStack() as stack:
        stack.enter_context(_environment_restored())
        stack.enter_context(dask.config.set(settings))
        yield stack.enter_context(
            make(
                n_workers=workers,
                threads_per_worker=threads,
                local_directory=scratch,
                silence_logs=logging.CRITICAL,
                **_LOOPBACK,
            )
        )


def _cuda_cluster_class(gpus: int) -> Any:
    try:
        from dask_cuda import LocalCUDACluster
    except ImportError as error:
        raise BackendError(
            f"--workers on {gpus} GPUs needs dask-cuda (pip install dask-cuda); "
            "leave --workers out to use one GPU, or pass --backend cpu"
        ) from error
    return LocalCUDACluster


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask passes thread limits to its workers by setting them in the parent's environment."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
            if name in before:
                os.environ[name] = before[name]
            else:
                del os.environ[name]
