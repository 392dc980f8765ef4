"""The virtual GPU's settings, and its record of what it was asked to do."""

import collections
import ctypes
import sys
from typing import Any, NamedTuple

from tests.cuda.virtual_gpu.program import runtime


class Event(NamedTuple):
    kind: str
    """launch, wait, upload, download, copy, module, compile or fault."""
    amount: float
    """The slots of a launch, the bytes of a copy, the seconds of a compilation."""
    name: str
    where: str
    """The innermost line of gpujump that led to it."""
    stream: int
    detail: Any
    device: int


class Counts(NamedTuple):
    slots: int
    """PTX instructions run, less moves and parameter loads. A warp costs 32 times its busiest lane.
    They are no time: they leave out latency, divergence, bank conflicts and caches."""
    f64_slots: int
    launches: int
    waits: int
    downloads: int
    bytes_in: int
    bytes_out: int
    modules: int
    """Loaded for the first time in this process."""
    compile_seconds: float
    """In NVRTC, for those that were not in the cache."""


def current_device():
    device = ctypes.c_int()
    runtime().cudaGetDevice(ctypes.byref(device))
    return device.value


def _in_runtime(name):
    def word():
        return ctypes.c_uint64.in_dll(runtime(), name)

    return property(lambda _: word().value, lambda _, value: setattr(word(), "value", value))


class Device:
    memory = _in_runtime("capacity")
    """Bytes, on each device."""
    largest_allocation = _in_runtime("largest_allocation")

    def __init__(self):
        self.devices = 0
        self.backwards = False
        """Whether blocks, warps and lanes run last to first."""
        self.events = []

    def log(self, kind, amount=0, name="", stream=0, detail=None):
        frame = sys._getframe()
        while frame and not frame.f_globals.get("__name__", "").startswith("gpujump."):
            frame = frame.f_back
        while frame and frame.f_back and frame.f_globals["__name__"] in _PLUMBING:
            frame = frame.f_back
        where = f"{frame.f_globals.get('__name__')}:{frame.f_lineno}" if frame else ""
        self.events.append(Event(kind, amount, name, where, stream, detail, current_device()))

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def counts(self):
        """Since the last call, whose events are then forgotten."""

        def total(kind):
            return sum(event.amount for event in self.of_kind(kind))

        counts = Counts(
            slots=total("launch"),
            f64_slots=sum(
                event.detail.f64_slots for event in self.of_kind("launch") if event.detail
            ),
            launches=len(self.of_kind("launch")),
            waits=len(self.of_kind("wait")),
            downloads=len(self.of_kind("download")),
            bytes_in=total("upload"),
            bytes_out=total("download"),
            modules=len(self.of_kind("module")),
            compile_seconds=round(total("compile"), 1),
        )
        self.events.clear()
        return counts

    def report(self, kinds=("launch", "wait")):
        """A line for each place that launched or waited, with how often, and the slots."""
        groups = collections.defaultdict(list)
        for event in self.events:
            if event.kind in kinds:
                groups[event.kind, event.where, event.name].append(event.amount)
        return "\n".join(
            f"{len(amounts):4} {kind:8} {where} {name} {f'{sum(amounts):,}' * any(amounts)}"
            for (kind, where, name), amounts in groups.items()
        )


_PLUMBING = ("gpujump.engine.backend", "gpujump.engine.cuda")
DEVICE = Device()
