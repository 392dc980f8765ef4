"""What a launch becomes on a GPU: the source to compile, and the shape of its blocks."""

from __future__ import annotations

from typing import NamedTuple

from gpujump.engine.kernel import Kernel, Launch, Struct, c_type
from gpujump.engine.sources import with_includes

# CuPy adds --device-as-default-execution-space, which lets lambdas go without a __device__ mark.
COMPILE_OPTIONS = ("--std=c++17",)
WARP = 32

_MOST_THREADS = 16 * WARP
_THREADS_FOR_SMALL_TEAMS = 4 * WARP
_HEADER_BYTES = 128  # the shared memory that a Team keeps for itself: see cuda/entry.cu
_SHARED_BYTES = 48 * 1024 - _HEADER_BYTES  # more needs an opt-in, and leaves few blocks room
# With no more than this, every architecture from sm_75 on has room for half of its threads.
_MOST_BYTES_A_THREAD = 112
_USUAL_BYTES_A_THREAD = 64
_REGISTER_STEPS = (64, 80, 96, 128, 168, 255)  # the most for each number of resident warps


class Module(NamedTuple):
    """One compilation of a kernel."""

    kernel: Struct
    real: str
    lanes: int
    """Of a team that is a warp or part of one; 0 if a team is a block."""
    global_scratch: bool
    code: str
    known_fields: str
    registers: int

    def with_room_for(self, spilled_bytes: int) -> Module:
        """With more registers, if it spilled and its largest block can have more."""
        wanted = self.registers + spilled_bytes // 4
        steps = [step for step in _REGISTER_STEPS if self.lanes or step <= 128]
        return self._replace(registers=next((s for s in steps if s >= wanted), steps[-1]))

    def source(self) -> str:
        macros = {
            "REAL": self.real,
            "LANES": self.lanes,
            "REGISTERS": self.registers,
            "KNOWN_FIELDS": self.known_fields,
            "GLOBAL_SCRATCH": int(self.global_scratch),
        }
        settings = "".join(f"#define GJ_{name} {value}\n" for name, value in macros.items())
        return settings + with_includes("cuda/entry.cu", self.kernel.header) + self.code


class GpuLaunch(NamedTuple):
    module: Module
    launch: Launch
    teams: int
    """In a block."""
    threads: int
    """In a block."""
    shared_bytes: int


def prepare(wanted: Kernel, launch: Launch) -> GpuLaunch:
    kernel, launch = wanted.generate(launch) if wanted.generate else (wanted, launch)
    size, scratch = team_size(launch), launch.scratch_bytes
    lanes, is_global = size * (size <= WARP), uses_global_scratch(scratch, size)
    teams = _THREADS_FOR_SMALL_TEAMS // size if lanes else 1
    while not is_global and teams * scratch > _SHARED_BYTES:
        teams //= 2
    if teams * size < WARP or (is_global and size < WARP):
        raise ValueError(f"{kernel.name}: {scratch} bytes of scratch need more than {size} threads")
    known = "".join(f"kernel.{name} = {int(launch.fields[name])};" for name in launch.known)
    module = Module(
        kernel, c_type(launch.dtype), lanes, is_global, launch.code, known, launch.registers
    )
    shared_bytes = _HEADER_BYTES + (0 if is_global else teams * scratch)
    return GpuLaunch(module, launch, teams, teams * size, shared_bytes)


def uses_global_scratch(scratch_bytes: int, threads: int = _MOST_THREADS) -> bool:
    """Where shared memory is too small, or would leave most of a multiprocessor idle."""
    starves = threads >= WARP and scratch_bytes > 2 * _MOST_BYTES_A_THREAD * threads
    return starves or scratch_bytes > _SHARED_BYTES


def team_size(launch: Launch) -> int:
    """More scratch leaves room for fewer teams on a multiprocessor, so each gets more warps."""
    warps = max(launch.scratch_bytes // (_USUAL_BYTES_A_THREAD * WARP), 1)
    usual = min(WARP * warps, _MOST_THREADS // 2)
    is_global = uses_global_scratch(launch.scratch_bytes)
    return launch.threads or (
        usual if is_global else max(usual, smallest_team(launch.scratch_bytes))
    )


def smallest_team(scratch_bytes: int) -> int:
    """The fewest threads among which to share this scratch: the fewer, the less they exchange."""
    needed = -(-scratch_bytes // _MOST_BYTES_A_THREAD)
    sizes = (4, 8, 16, 32, 64, 128, 256)
    return next((size for size in sizes if size >= needed), _MOST_THREADS)


def part_of_warp(scratch_bytes: int) -> int | None:
    """`Launch.threads` for a kernel whose teams keep in step. Eight floats fill a sector."""
    size = max(smallest_team(scratch_bytes), 8)
    return size if size < WARP else None
