"""A call that is yet to be made, and whose arguments may be the values of other such calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

_FAN_IN = 16


@dataclass(eq=False)
class Task:
    """A node of a graph. It may run twice, so it must be repeatable and leave its inputs alone.

    Attributes
    ----------
    args
        Plain values, tasks, lists of tasks, and the ``dask.delayed`` objects of a user's frame.
    here
        Whether only the calling process can run it, for it needs that memory or that disk.
        No argument is then a task.
    spills
        Whether its value is worth moving to disk; a view of the caller's array is not.
    held
        Where the runner has the value, once it was asked to keep it.
    """

    function: Callable[..., Any]
    args: tuple[Any, ...]
    here: bool = False
    spills: bool = True
    held: Any = field(default=None, repr=False)
    outputs: Sequence[Output] = field(default=(), repr=False)

    @property
    def name(self) -> str:
        function = getattr(self.function, "func", self.function)
        return str(getattr(function, "__name__", type(function).__name__)).strip("_")

    def inputs(self) -> Iterator[Task]:
        for arg in self.args:
            yield from (
                one for one in (arg if type(arg) is list else [arg]) if isinstance(one, Task)
            )

    def split(self, count: int) -> Sequence[Task]:
        """The `count` items of the value, each of which is moved and spilled by itself."""
        self.outputs = [Output(_item, (self, number)) for number in range(count)]
        return self.outputs


class Output(Task):
    """One item of a task's value."""


def task(function: Callable[..., Any], *args: Any, here: bool = False, spills: bool = True) -> Task:
    return Task(function, args, here, spills)


def reduced(merge: Callable[[list[Any]], Any], tasks: Sequence[Task]) -> Task:
    """`merge` of all values, a few at a time. The order is fixed, so sums are reproducible."""
    while len(tasks) > 1:
        groups = (tasks[first : first + _FAN_IN] for first in range(0, len(tasks), _FAN_IN))
        tasks = [task(merge, list(group)) for group in groups]
    return tasks[0]


def in_order(wanted: Iterable[Task]) -> list[Task]:
    """What must run, depth first, so that a value is used soon after it is made."""
    ordered: dict[Task, None] = {}

    def visit(one: Task) -> None:
        if one not in ordered and one.held is None:
            for needed in one.inputs():
                visit(needed)
            ordered[one] = None

    for one in wanted:
        visit(one)
    return list(ordered)


def is_delayed(arg: Any) -> bool:
    return type(arg).__module__ == "dask.delayed"


def _item(values: Sequence[Any], number: int) -> Any:
    return values[number]
