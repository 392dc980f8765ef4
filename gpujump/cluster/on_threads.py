"""Runs a graph in this process. Unlike Dask's own threads it spills, and it costs no import."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from gpujump.cluster.spilling import Held, Spill
from gpujump.cluster.tasks import Output, Task, in_order, is_delayed
from gpujump.engine.device_arrays import gpu_for_new_threads
from gpujump.engine.threads import default_threads, mark_nested

MAX_THREADS = 8
"""Each thread holds a partition, so on a large machine their number is what bounds memory."""

Advance = Callable[[str, int, int], None]
"""Is told the name of a task that ended, how many have, and how many there are."""


def run_on_threads(
    wanted: Sequence[Task], keep: Sequence[Task], spill: Spill, advance: Advance
) -> Iterator[tuple[int, Any]]:
    """The position and value of each of `wanted`, as they become known."""
    positions = {one: position for position, one in enumerate(wanted)}
    schedule = _Schedule(in_order([*wanted, *keep]), wanted, keep, spill)
    threads = min(default_threads(), MAX_THREADS)
    running: dict[Future[Any], Task] = {}
    pool, ended = ThreadPoolExecutor(threads, initializer=gpu_for_new_threads()), 0
    try:
        while schedule.ready or running:
            # With a task on every core, kernels need no threads of their own.
            crowded = len(schedule.ready) + len(running) >= default_threads()
            while schedule.ready and len(running) < threads:
                one = schedule.next()
                running[pool.submit(schedule.run, one, crowded)] = one
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                one = running.pop(future)
                future.result()
                ended += 1
                advance(one.name, ended, schedule.total)
                for made in (one, *one.outputs):
                    if made in positions:
                        yield positions[made], spill.get(made.held)
                schedule.finish(one)
    finally:
        pool.shutdown(cancel_futures=True)


class _Schedule:
    """Which tasks are ready, and which values are still needed."""

    def __init__(
        self, tasks: list[Task], wanted: Sequence[Task], keep: Sequence[Task], spill: Spill
    ) -> None:
        self._spill, self._wanted = spill, set(wanted)
        self._tasks = [one for one in tasks if not isinstance(one, Output)]
        self._uses = Counter([*keep, *(needed for one in self._tasks for needed in one.inputs())])
        self._missing = [0] * len(self._tasks)
        self._waiting: dict[Task, list[int]] = defaultdict(list)
        for rank, one in enumerate(self._tasks):
            for needed in one.inputs():
                if needed.held is None:
                    self._missing[rank] += 1
                    self._waiting[needed].append(rank)
        self.ready = [rank for rank, missing in enumerate(self._missing) if not missing]
        self.total = len(self._tasks)

    def next(self) -> Task:
        return self._tasks[heapq.heappop(self.ready)]

    def run(self, one: Task, crowded: bool) -> None:
        mark_nested(crowded)
        value = one.function(*map(self._value, one.args))
        made = zip(one.outputs, value, strict=True) if one.outputs else [(one, value)]
        for owner, item in made:
            waits = one.spills and self._uses[owner] and owner not in self._wanted
            owner.held = self._spill.put(item) if waits else Held(item)

    def finish(self, one: Task) -> None:
        self._uses.subtract(one.inputs())
        for made in (one, *one.outputs):
            for rank in self._waiting.pop(made, ()):
                self._missing[rank] -= 1
                if not self._missing[rank]:
                    heapq.heappush(self.ready, rank)
        for other in (*one.inputs(), one, *one.outputs):
            if other.held is not None and not self._uses[other]:
                self._spill.release(other.held)
                other.held = None

    def _value(self, arg: Any) -> Any:
        if type(arg) is list:
            return [self._value(one) for one in arg]
        if is_delayed(arg):
            return arg.compute(scheduler="synchronous")
        return self._spill.get(arg.held) if isinstance(arg, Task) else arg
