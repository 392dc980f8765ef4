"""Where tasks run: on threads of this process, or on a Dask cluster.

Dask is imported only when a cluster is asked for or a client is already active.
"""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from gpujump.errors import BackendError, InputError

Item = TypeVar("Item")
Value = TypeVar("Value")

_CONNECT_SECONDS = 10
# Each thread holds a partition, so on a large machine their number is what bounds memory.
_MAX_THREADS = 8
# Dask's default is 8787, with a warning when that port is taken.
_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@dataclass(frozen=True)
class Runner:
    """Maps plain functions over items. A task may run twice, so it must be repeatable."""

    client: Any = None
    progress: bool = False

    @property
    def remote(self) -> bool:
        """Whether tasks run on a cluster, to which functions and items travel as pickles."""
        return self.client is not None

    def map(self, task: Callable[[Item], Value], items: Sequence[Item], label: str) -> list[Value]:
        """`task` of each item, in order. `label` names the progress bar."""
        run = self._on_cluster if self.remote else self._on_threads
        with closing(run(task, items)) as finished:
            values = dict(self._shown(finished, len(items), label))
        return [values[index] for index in range(len(items))]

    def _shown(self, finished: Iterable[Value], total: int, label: str) -> Iterable[Value]:
        if not self.progress or total < 2:
            return finished
        from tqdm import tqdm

        return tqdm(finished, desc=label, total=total, unit="part", leave=False)

    def _on_threads(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        if len(items) < 2:
            yield from enumerate(map(task, items))
            return
        pool = ThreadPoolExecutor(min(usable_cores(), _MAX_THREADS))
        try:
            pending = {pool.submit(task, item): index for index, item in enumerate(items)}
            for future in as_completed(pending):
                yield pending.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)

    def _on_cluster(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        import distributed

        # Dask searches tuples, lists and dicts among the arguments for tasks; a box hides them.
        futures = self.client.map(_run_boxed, [_Box(task, item) for item in items], pure=False)
        position = {future.key: index for index, future in enumerate(futures)}
        try:
            for future in distributed.as_completed(futures, loop=self.client.loop):
                value = future.result()
                if isinstance(value, _Refusal):
                    raise value.error
                yield position[future.key], value
        except distributed.KilledWorker as error:
            raise BackendError(
                "every worker that tried one of the tasks died, most likely for lack of memory: "
                "use fewer workers, or give each more memory"
            ) from error
        finally:
            self.client.cancel(futures)


@dataclass(frozen=True)
class _Box:
    task: Callable[[Any], Any]
    item: Any


@dataclass(frozen=True)
class _Refusal:
    error: Exception


def _run_boxed(box: _Box) -> Any:
    try:
        return box.task(box.item)
    except (InputError, BackendError, OSError) as error:
        return _Refusal(error)  # raised on the client: a worker would log it with a traceback


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_runner(
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    gpus: int = 0,
    progress: bool | None = None,
) -> Iterator[Runner]:
    """A runner on a new local cluster, on `scheduler`, on the active client, or else on threads.

    With `gpus` above zero, a new cluster has one process per GPU and at most `workers` of them.
    Progress is shown by default if standard error is a terminal.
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
            cluster = stack.enter_context(_local_cluster(int(workers), gpus))
            client = stack.enter_context(_connect(cluster))
        elif scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
        else:
            client = _active_client()
        yield Runner(client, progress)


def _active_client() -> Any:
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
def _local_cluster(workers: int, gpus: int) -> Iterator[Any]:
    import dask
    import distributed

    make: Any = distributed.LocalCluster
    if gpus == 1:
        workers = 1
    elif gpus > 1:
        make, workers = _cuda_cluster_class(gpus), min(workers, gpus)
    # The workers' threads share out the cores, so kernels and Arrow get one thread per task.
    one_thread = dict.fromkeys(("GPUJUMP_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    settings = {
        "distributed.nanny.environ": one_thread,
        "distributed.worker.profile.enabled": False,
    }
    threads = min(max(1, usable_cores() // workers), _MAX_THREADS)
    with ExitStack() as stack:
        stack.enter_context(_environment_restored())
        stack.enter_context(dask.config.set(settings))
        yield stack.enter_context(
            make(
                n_workers=workers,
                threads_per_worker=threads,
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
