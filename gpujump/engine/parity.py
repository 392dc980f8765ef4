"""Checks a backend against the NumPy twins, on each kernel's own examples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Kernel, Launch


def mismatches(kernel: Kernel, backend: Backend, dtype: DTypeLike) -> list[str]:
    """What differs from the twin by more than the kernel's tolerance; empty if all agrees."""
    tolerance = kernel.tolerance[np.dtype(dtype) == np.float32]
    found = []
    for number, launch in enumerate(kernel.examples(np.dtype(dtype))):
        expected, obtained = (
            outputs_of(kernel, launch, Backend()),
            outputs_of(kernel, launch, backend),
        )
        for name, values in expected.items():
            wrong = np.argwhere(~_agrees(obtained[name], values, tolerance))
            if len(wrong):
                at = tuple(map(int, wrong[0]))
                found.append(
                    f"{kernel.name}<{np.dtype(dtype)}> example {number}: {name}{list(at)} is "
                    f"{obtained[name][at]}, not {values[at]} ({len(wrong)} values differ)"
                )
    return found


def outputs_of(kernel: Kernel, launch: Launch, backend: Backend) -> dict[str, np.ndarray]:
    """Runs a launch on copies of its host arrays."""
    pointers = [f for f in kernel.fields if f.is_pointer and launch.fields[f.name] is not None]
    arrays = {field.name: backend.asarray(launch.fields[field.name].copy()) for field in pointers}
    backend.launch(kernel, replace(launch, fields={**launch.fields, **arrays}))
    return {f.name: backend.to_host(arrays[f.name]) for f in pointers if f.is_output}


def _agrees(obtained: np.ndarray, expected: np.ndarray, tolerance: float) -> np.ndarray:
    if expected.dtype.kind != "f":
        return obtained == expected
    sizes = np.where(np.isfinite(expected), np.abs(expected), 0)
    allowed = tolerance * sizes.max(axis=-1, keepdims=True, initial=0)
    with np.errstate(invalid="ignore"):
        close = (obtained == expected) | (np.abs(obtained - expected) <= allowed)
    return close | (np.isnan(obtained) & np.isnan(expected))
