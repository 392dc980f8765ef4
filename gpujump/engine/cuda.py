"""The `cuda` backend: kernels/ compiled at first use by CuPy's NVRTC binding."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.backend import Backend, Result
from gpujump.engine.device_arrays import import_cupy, is_device_array
from gpujump.engine.kernel import Array, Kernel, Launch, c_type
from gpujump.engine.sources import with_includes
from gpujump.errors import BackendError

# CuPy adds --device-as-default-execution-space, which lets lambdas go without a __device__ mark.
COMPILE_OPTIONS = ("--std=c++17",)

_TEAM_BYTES = 64  # the shared memory that a Team keeps for itself: see cuda/entry.cu
_SHARED_BYTES_WITHOUT_OPT_IN = 48 * 1024
_SHARED_BYTES_PER_WARP = 2048
_MOST_SPILL_BYTES = 1 << 28
_MOST_BLOCK_VALUES = 1 << 24


class Module(NamedTuple):
    """One compilation of a kernel."""

    kernel: Kernel
    real: str
    global_scratch: bool
    variant: str | None

    @classmethod
    def for_launch(cls, kernel: Kernel, launch: Launch) -> Module:
        return cls(kernel, c_type(launch.dtype), uses_global_scratch(launch), launch.variant)

    def source(self) -> str:
        macros = [
            f"GJ_REAL {self.real}",
            f"GJ_GLOBAL_SCRATCH {self.global_scratch:d}",
            self.variant,
        ]
        settings = "".join(f"#define {macro}\n" for macro in macros if macro)
        return settings + with_includes("cuda/entry.cu", self.kernel.header)


def uses_global_scratch(launch: Launch) -> bool:
    return _TEAM_BYTES + launch.scratch_bytes > _SHARED_BYTES_WITHOUT_OPT_IN


def shared_bytes(launch: Launch) -> int:
    return _TEAM_BYTES + (0 if uses_global_scratch(launch) else launch.scratch_bytes)


def team_size(launch: Launch) -> int:
    """More scratch leaves room for fewer blocks on a multiprocessor, so each gets more warps."""
    warps = min(max(launch.scratch_bytes // _SHARED_BYTES_PER_WARP, 1), 8)
    return launch.threads or 32 * warps


class CudaBackend(Backend):
    """Works on CuPy's current device and stream."""

    name = "cuda"

    def __init__(self) -> None:
        self.xp = import_cupy()
        self._function = lru_cache(maxsize=None)(self._compile)
        try:
            self.xp.cuda.nvrtc.getVersion()
        except Exception as error:
            raise BackendError(
                f"the cuda backend is not available: NVRTC does not load ({error}); gpujump's "
                "cuda12 or cuda13 extra brings it"
            ) from error

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return CudaBackend, ()

    @property
    def special(self) -> Any:
        import cupyx.scipy.special

        return cupyx.scipy.special

    def describe(self) -> str:
        properties = self.xp.cuda.runtime.getDeviceProperties(self.xp.cuda.Device().id)
        return f"{properties['name'].decode()}, CuPy {self.xp.__version__}"

    def asarray(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        return self.xp.asarray(array, dtype=dtype, order="C")

    def _compile(self, module: Module, _device: int) -> Any:
        compiled = self.xp.RawModule(code=module.source(), options=COMPILE_OPTIONS)
        return compiled.get_function(f"gj_{module.kernel.name}")

    def launch(self, kernel: Kernel, launch: Launch) -> None:
        if launch.items == 0:
            return
        device = self.xp.cuda.Device()
        global_scratch = uses_global_scratch(launch)
        blocks = min(launch.items, 2**31 - 1)
        if global_scratch:
            resident = 4 * device.attributes["MultiProcessorCount"]
            blocks = min(blocks, resident, max(_MOST_SPILL_BYTES // launch.scratch_bytes, 1))
        spill = self.xp.empty(blocks * launch.scratch_bytes * global_scratch, np.uint8)
        words = kernel.pack(launch, lambda array: array.data.ptr)
        # CuPy passes a structured array of one element by value.
        struct = words.view([("words", np.uint64, words.shape)])
        self._function(Module.for_launch(kernel, launch), device.id)(
            (int(blocks),),
            (team_size(launch),),
            (struct, np.int64(launch.items), np.int64(launch.scratch_bytes), spill),
            shared_mem=shared_bytes(launch),
        )

    def block_values(self) -> int:
        free_bytes = self.xp.cuda.runtime.memGetInfo()[0]
        free_bytes += self.xp.get_default_memory_pool().free_bytes()
        # Two blocks are in flight, each with room for several arrays of its size.
        return max(min(free_bytes // (2 * 8 * 8), _MOST_BLOCK_VALUES), 1)

    def run_blocks(
        self,
        blocks: Sequence[Array],
        dtype: DTypeLike,
        work: Callable[[int, Array], Result],
        collect: Callable[[int, Result], None],
    ) -> None:
        if len(blocks) < 2 or is_device_array(blocks[0]):
            super().run_blocks(blocks, dtype, work, collect)
            return

        import cupyx

        # Two streams take turns: one copies its block while the other computes.
        largest = max(block.size for block in blocks)
        streams = [self.xp.cuda.Stream(non_blocking=True) for _ in range(2)]
        staging = [cupyx.empty_pinned(largest, dtype) for _ in streams]
        in_flight: deque[tuple[int, Result]] = deque()

        def finish_oldest() -> None:
            number, result = in_flight.popleft()
            with streams[number % 2] as stream:
                stream.synchronize()
                collect(number, result)

        try:
            for number, block in enumerate(blocks):
                if len(in_flight) == 2:
                    finish_oldest()
                pinned = staging[number % 2][: block.size].reshape(block.shape)
                pinned[...] = block
                with streams[number % 2] as stream:
                    on_device = self.xp.empty(block.shape, dtype)
                    on_device.set(pinned, stream=stream)
                    in_flight.append((number, work(number, on_device)))
            while in_flight:
                finish_oldest()
        finally:
            for stream in streams:  # no copy may outlive its pinned buffer
                stream.synchronize()
