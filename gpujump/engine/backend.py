"""What every backend offers, and the `numpy` one, which runs each kernel's twin."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.device_arrays import fetch, is_device_array
from gpujump.engine.kernel import Array, Kernel, Launch

Result = TypeVar("Result")


class Backend:
    """Plain NumPy. The compiled backends override what differs."""

    name = "numpy"
    xp: Any = np
    """The array library: numpy or cupy."""

    @property
    def special(self) -> Any:
        """scipy.special, or CuPy's version of it."""
        import scipy.special

        return scipy.special

    def describe(self) -> str:
        return f"NumPy {np.__version__}"

    def asarray(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        """A C-contiguous array on this backend's side; the same array if it already is one."""
        array = np.asarray(self.to_host(array), dtype, order="C")
        return array if array.flags.aligned else array.copy()

    def holding(self, array: Array) -> AbstractContextManager[object]:
        """Meanwhile this thread copies the array, which must not change, to a GPU only once."""
        return nullcontext()

    def constant(self, array: np.ndarray) -> Array:
        """`asarray` for a small table that is never written to."""
        return self.asarray(array)

    def to_host(self, array: Array) -> np.ndarray:
        return array.get() if is_device_array(array) else np.asarray(array)

    def fetch(self, *arrays: Array) -> list[np.ndarray]:
        """`to_host` for each, with one copy and one wait for them all."""
        return fetch(arrays)

    def launch(self, kernel: Kernel, launch: Launch) -> None:
        with np.errstate(all="ignore"):
            kernel.twin(launch.items, **launch.fields)

    def block_values(self) -> int:
        """How many returns to work on at a time."""
        return 1 << 21

    def run_blocks(
        self,
        blocks: Sequence[Array],
        dtype: DTypeLike,
        work: Callable[[int, Array], Result],
        collect: Callable[[int, Result], None],
    ) -> None:
        """Calls `collect(k, work(k, blocks[k] as an array of this backend))` for every k.

        Blocks may overlap in time: on threads, or as copy and compute on a GPU.
        """
        for number, block in enumerate(blocks):
            collect(number, work(number, self.asarray(block, dtype)))
