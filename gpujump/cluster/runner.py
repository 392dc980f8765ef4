"""Runs graphs of tasks, on threads or on a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gpujump.cluster.on_dask import run_on_dask
from gpujump.cluster.on_threads import Advance, run_on_threads
from gpujump.cluster.spilling import Spill
from gpujump.cluster.tasks import Task, task

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Runner:
    """`client` is Dask's, or None for threads. `shares_disk`: whether tasks see our own files."""

    client: Any = None
    progress: bool = False
    spill: Spill = field(default_factory=lambda: Spill(None))
    shares_disk: bool = True

    @property
    def remote(self) -> bool:
        """Whether tasks run on a cluster, to which functions and arguments travel."""
        return self.client is not None

    def computing_there(self) -> AbstractContextManager[Any]:
        """Within this, a user's Dask collection computes on the runner's cluster."""
        if self.client is None:
            return nullcontext()
        import dask

        return dask.config.set(scheduler=self.client)

    def run(
        self,
        wanted: Sequence[Task],
        collect: Callable[[int, Any], object],
        keep: Sequence[Task] = (),
    ) -> None:
        """Hand the position and value of each of `wanted` to `collect`, as they become known.

        The values of `keep` stay where they were made, for the tasks that are added next.
        """
        with _progress_bar(self.progress) as advance:
            run: Any = run_on_dask if self.remote else run_on_threads
            with closing(run(wanted, keep, self.client or self.spill, advance)) as values:
                for position, value in values:
                    collect(position, value)

    def compute(self, wanted: Sequence[Task], keep: Sequence[Task] = ()) -> list[Any]:
        """The values of `wanted`, in order."""
        values: list[Any] = [None] * len(wanted)
        self.run(wanted, values.__setitem__, keep)
        return values

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """`function` of each item, in order."""
        return self.compute([task(function, item) for item in items])

    def each(
        self,
        function: Callable[[Item], Value],
        items: Sequence[Item],
        collect: Callable[[Value], object],
    ) -> None:
        """Hand each value to `collect` and forget it. In order, so that sums are reproducible."""
        early: dict[int, Value] = {}
        due = 0

        def in_turn(position: int, value: Value) -> None:
            nonlocal due
            early[position] = value
            while due in early:
                collect(early.pop(due))
                due += 1

        self.run([task(function, item) for item in items], in_turn)


@contextmanager
def _progress_bar(shown: bool) -> Iterator[Advance]:
    bars: list[Any] = []

    def advance(name: str, ended: int, total: int) -> None:
        if not shown or total < 3:
            return
        if not bars:
            from tqdm import tqdm

            bars.append(tqdm(desc=name, total=total, unit="task", leave=False))
        bars[0].set_description(name, refresh=False)
        bars[0].update(ended - bars[0].n)

    try:
        yield advance
    finally:
        for bar in bars:
            bar.close()
