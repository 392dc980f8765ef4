"""Every kernel with each type that it is used for, so that a new kernel needs no new test."""

import numpy as np
import pytest

from gpujump.engine.kernel import all_kernels

CASES = [
    (kernel, dtype)
    for kernel in all_kernels()
    for dtype in ("float64", "float32")
    if any(True for _ in kernel.examples(np.dtype(dtype)))
]

HOST_ONLY = ("sampling/", "text/", "intraday/gap_scales.h")
"""Headers of the kernels that `cuda` leaves to the CPU. They must still be right on a GPU."""

every_kernel = pytest.mark.parametrize(
    ("kernel", "dtype"), CASES, ids=[f"{kernel.name}-{dtype}" for kernel, dtype in CASES]
)
