"""Hands a graph to a Dask cluster, which moves, spills and recomputes the values."""

from __future__ import annotations

import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gpujump.cluster.on_threads import Advance
from gpujump.cluster.tasks import Task, in_order, is_delayed
from gpujump.engine.threads import is_nested, mark_nested
from gpujump.errors import BackendError


def run_on_dask(
    wanted: Sequence[Task], keep: Sequence[Task], client: Any, advance: Advance
) -> Iterator[tuple[int, Any]]:
    """The position and value of each of `wanted`, as they become known."""
    import distributed

    futures = _submit([*wanted, *keep], client)
    for one, future in zip(keep, futures[len(wanted) :], strict=True):
        one.held = future
    positions = {future: position for position, future in enumerate(futures[: len(wanted)])}
    del futures
    try:
        for future in distributed.as_completed(list(positions), loop=client.loop):
            value, position = future.result(), positions.pop(future)
            future.release()
            advance(wanted[position].name, len(wanted) - len(positions), len(wanted))
            yield position, value
    except distributed.KilledWorker as error:
        raise BackendError(
            "every worker that tried one of the tasks died, most likely for lack of memory: "
            "use fewer workers, or give each more memory"
        ) from error
    finally:
        if positions:
            client.cancel(list(positions))


def _submit(wanted: list[Task], client: Any) -> list[Any]:
    tasks, token = in_order(wanted), uuid.uuid4().hex
    keys = {one: (f"{one.name}-{token}", number) for number, one in enumerate(tasks)}
    graph: dict[Any, Any] = {}

    def reference(arg: Any) -> Any:
        if type(arg) is list:
            return [reference(one) for one in arg]
        if is_delayed(arg):
            if arg.key not in graph:
                graph.update(arg.dask)
            return arg.key
        if isinstance(arg, Task):
            return keys[arg] if arg.held is None else arg.held
        return _Box(arg)

    for one in tasks:
        if one.here:  # in the graph and not scattered, so that it outlives the worker that has it
            graph[keys[one]] = _Call(_same), _Box(one.function(*one.args))
        else:
            graph[keys[one]] = _Call(one.function), *map(reference, one.args)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = list(client.get(graph, [keys[one] for one in wanted], sync=False))
    for one in tasks:
        for needed in one.inputs():
            needed.held = None  # from here on, the scheduler knows how long it is needed
    return futures


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True, eq=False)
class _Box:
    """Dask searches tuples, lists and dicts among the arguments for tasks; a box hides them."""

    value: Any


@dataclass(frozen=True, eq=False)
class _Call:
    function: Callable[..., Any]

    def __call__(self, *args: Any) -> Any:
        was_nested = is_nested()
        mark_nested()  # a cluster's threads already share out the cores
        try:
            return self.function(*map(_unboxed, args))
        finally:
            mark_nested(was_nested)


def _unboxed(arg: Any) -> Any:
    if type(arg) is list:
        return [_unboxed(one) for one in arg]
    return arg.value if isinstance(arg, _Box) else arg
