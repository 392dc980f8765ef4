"""Where tasks run: on threads of this process, or on a Dask cluster.

Dask is imported only when a cluster is asked for or a client is already active.
"""

from __future__ import annotations

import logging
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from gpujump.engine.threads import default_threads, is_nested, mark_nested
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
    "worker_dashboard_address": "127.0.0.1:0",  # else an older Dask serves HTTP on every interface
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
        values: list[Value] = []
        self.each(task, items, label, values.append)
        return values

    def each(
        self,
        task: Callable[[Item], Value],
        items: Sequence[Item],
        label: str,
        collect: Callable[[Value], object],
    ) -> None:
        """Hand each value to `collect` and forget it. In order, so that sums are reproducible."""
        run = self._on_cluster if self.remote else _on_threads
        with closing(run(task, items)) as values:
            for value in self._shown(values, len(items), label):
                collect(value)

    def _shown(self, values: Iterable[Value], total: int, label: str) -> Iterable[Value]:
        if not self.progress or total < 2:
            return values
        from tqdm import tqdm

        return tqdm(values, desc=label, total=total, unit="part", leave=False)

    def _on_cluster(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Any:
        import distributed

        # Dask searches tuples, lists and dicts among the arguments for tasks; a box hides them.
        boxes = [_Box(task, item) for item in items]
        futures = deque(self.client.map(_run_boxed, boxes, pure=False))
        try:
            while futures:
                value = futures[0].result()
                futures.popleft()
                if isinstance(value, _Refusal):
                    raise value.error
                yield value
        except distributed.KilledWorker as error:
            raise BackendError(
                "every worker that tried one of the tasks died, most likely for lack of memory: "
                "use fewer workers, or give each more memory"
            ) from error
        finally:
            if futures:
                self.client.cancel(list(futures))


def _on_threads(task: Callable[[Any], Any], items: Sequence[Any]) -> Any:
    threads = min(default_threads(), _MAX_THREADS, len(items))
    if threads < 2:
        yield from map(task, items)
        return
    # With a task on every core, kernels need no threads of their own.
    saturated = threads == default_threads()
    pool = ThreadPoolExecutor(threads, initializer=mark_nested if saturated else None)
    try:
        yield from pool.map(task, items)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Box:
    task: Callable[[Any], Any]
    item: Any


@dataclass(frozen=True)
class _Refusal:
    error: Exception


def _run_boxed(box: _Box) -> Any:
    was_nested = is_nested()
    mark_nested()  # a cluster's threads already share out the cores
    try:
        return box.task(box.item)
    except (InputError, BackendError, OSError) as error:
        return _Refusal(error)  # raised on the client: a worker would log it with a traceback
    finally:
        mark_nested(was_nested)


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
            client = active_client()
        yield Runner(client, progress)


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
def _local_cluster(workers: int, gpus: int) -> Iterator[Any]:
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
    threads = min(max(1, default_threads() // workers), _MAX_THREADS)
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
