"""The `cuda` backend: kernels/ compiled at first use by CuPy's NVRTC binding."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.backend import Backend, Result
from gpujump.engine.device_arrays import import_cupy, is_device_array
from gpujump.engine.gpu_module import COMPILE_OPTIONS, Module, prepare
from gpujump.engine.kernel import Array, Kernel, Launch
from gpujump.errors import BackendError

_MOST_SPILL_BYTES = 1 << 29
_RESIDENT_THREADS = 1024  # on a multiprocessor: half of the most that any holds
_MOST_BLOCK_VALUES = 1 << 24


class CudaBackend(Backend):
    """Works on CuPy's current device and stream."""

    name = "cuda"

    def __init__(self) -> None:
        self.xp = import_cupy()
        self._held = threading.local()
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
        held = getattr(self._held, "copies", {})
        if (key := _identity(array)) not in held or (dtype is not None and dtype != array.dtype):
            return self.xp.asarray(array, dtype=dtype, order="C")
        if held[key] is None:
            held[key] = self.xp.asarray(array, order="C")
        return held[key]

    @contextmanager
    def holding(self, array: Array) -> Iterator[None]:
        self._held.copies = {key: None} if (key := _identity(array)) else {}
        try:
            yield
        finally:
            self._held.copies = {}

    def _compile(self, module: Module, _device: int) -> Any:
        compiled = self.xp.RawModule(code=module.source(), options=COMPILE_OPTIONS)
        function = compiled.get_function(f"gj_{module.kernel.name}")
        roomier = module.with_room_for(function.local_size_bytes)
        return function if roomier == module else self._compile(roomier, _device)

    def launch(self, kernel: Kernel, launch: Launch) -> None:
        if launch.items == 0:
            return
        device = self.xp.cuda.Device()
        module, launch, teams, threads, shared_bytes = prepare(kernel, launch)
        blocks, spill_bytes = -(-launch.items // teams), 0
        if module.global_scratch:  # its blocks take one item after another
            resident = device.attributes["MultiProcessorCount"] * (_RESIDENT_THREADS // threads)
            affordable = max(_MOST_SPILL_BYTES // (teams * launch.scratch_bytes), 1)
            blocks = min(blocks, resident, affordable)
            spill_bytes = min(blocks * teams, launch.items) * launch.scratch_bytes
        words = module.kernel.pack(launch, lambda array: array.data.ptr)
        # CuPy passes a structured array of one element by value.
        struct = words.view([("words", np.uint64, words.shape)])
        spill = self.xp.empty(spill_bytes, np.uint8)
        self._function(module, device.id)(
            (int(blocks),),
            (threads,),
            (struct, np.int64(launch.items), np.int64(launch.scratch_bytes), spill),
            shared_mem=shared_bytes,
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


def _identity(array: Array) -> tuple[object, ...] | None:
    """The same for each view of the whole of a host array."""
    if not isinstance(array, np.ndarray):
        return None
    return array.__array_interface__["data"][0], array.shape, array.strides, array.dtype
