"""The `cpu` backend: kernels/ as compiled at install time, called through ctypes."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.backend import Backend, Result
from gpujump.engine.kernel import Array, Kernel, Launch, c_type
from gpujump.engine.sources import source_digest
from gpujump.engine.threads import default_threads, is_nested, run_tasks
from gpujump.errors import BackendError, unknown

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")
_TASKS_PER_THREAD = 8
_SMALLEST_THREADED_BYTES = 1 << 17


@cache
def _library_folder() -> Path:
    """Also looks along sys.path, since a checkout's gpujump/ folder shadows the installed one."""
    roots = [Path(__file__).resolve().parents[2], *map(Path, sys.path)]
    problem = "the kernels were not compiled; install gpujump again with g++ or clang++ present"
    digest = source_digest()
    for folder in (root.absolute() / "gpujump" / "_native" for root in roots):
        if not (built := _built_in(folder)):
            continue
        try:
            built_from = _open(folder, built[0]).gj_source_digest
        except OSError as error:
            problem = f"the compiled kernels do not load: {error}"
            continue
        built_from.restype = ctypes.c_char_p
        if built_from().decode() == digest:
            return folder
        problem = f"the kernels in {folder} were built from other sources; install gpujump again"
    raise BackendError(f"the cpu backend is not available: {problem}")


@cache
def _open(folder: Path, instruction_set: str) -> ctypes.CDLL:
    return ctypes.CDLL(str(folder / f"kernels_{instruction_set}.so"))


@cache
def _built_in(folder: Path) -> tuple[str, ...]:
    return tuple(name for name in INSTRUCTION_SETS if (folder / f"kernels_{name}.so").is_file())


def usable_instruction_sets() -> tuple[str, ...]:
    """Those that were built and that this processor runs, narrowest first."""
    built = _built_in(_library_folder())
    runnable = INSTRUCTION_SETS[: _open(_library_folder(), built[0]).gj_instruction_sets()]
    if built[0] not in runnable:
        raise BackendError(
            "the cpu backend is not available: the kernels were built for another processor "
            f"({built[0]}); install gpujump again on this one"
        )
    return tuple(name for name in built if name in runnable)


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        usable = usable_instruction_sets()
        self.instruction_set = instruction_set or os.environ.get("GPUJUMP_SIMD") or usable[-1]
        if self.instruction_set not in usable:
            raise unknown(
                "GPUJUMP_SIMD for this processor and install", self.instruction_set, usable
            )
        self.threads = threads or default_threads()

    def describe(self) -> str:
        return f"{self.instruction_set}, {self.threads} thread{'s' * (self.threads > 1)}"

    def launch(self, kernel: Kernel, launch: Launch) -> None:
        library = _open(_library_folder(), self.instruction_set)
        function = getattr(library, f"gj_{kernel.name}_{c_type(launch.dtype)}")
        struct = kernel.pack(launch, _address)
        tasks = self._task_count(launch)

        def run(task: int) -> None:
            scratch = np.zeros(launch.scratch_bytes + 64, np.uint8)
            function(
                ctypes.c_void_p(_address(struct)),
                ctypes.c_int64(launch.items * task // tasks),
                ctypes.c_int64(launch.items * (task + 1) // tasks),
                ctypes.c_void_p(-(-_address(scratch) // 64) * 64),
            )

        run_tasks(run, tasks, self.threads)

    def _task_count(self, launch: Launch) -> int:
        touched = sum(getattr(value, "nbytes", 0) for value in launch.fields.values())
        size = touched + launch.items * launch.scratch_bytes
        if self.threads == 1 or is_nested() or size < _SMALLEST_THREADED_BYTES:
            return 1
        return min(launch.items, self.threads * _TASKS_PER_THREAD)

    def block_values(self) -> int:
        return 1 << 22  # each block costs a millisecond of Python, during which other threads wait

    def run_blocks(
        self,
        blocks: Sequence[Array],
        dtype: DTypeLike,
        work: Callable[[int, Array], Result],
        collect: Callable[[int, Result], None],
    ) -> None:
        def run(number: int) -> None:
            collect(number, work(number, self.asarray(blocks[number], dtype)))

        # With few blocks, it is each launch that spreads over the threads.
        run_tasks(run, len(blocks), self.threads if len(blocks) >= 2 * self.threads else 1)


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]
