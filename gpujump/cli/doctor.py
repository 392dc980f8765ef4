"""`gpujump doctor`: which backends work here, and why the others do not."""

from __future__ import annotations

import argparse
import platform

from gpujump import __version__
from gpujump.engine.backend import Backend
from gpujump.engine.choice import BACKENDS, get_backend
from gpujump.engine.kernel import all_kernels
from gpujump.engine.parity import mismatches
from gpujump.errors import BackendError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if a backend that is available gives wrong numbers."


def run(args: argparse.Namespace) -> int:
    print(f"gpujump {__version__}, Python {platform.python_version()}, {platform.machine()}")
    healthy = True
    for name in BACKENDS:
        try:
            backend = get_backend(name)
        except BackendError as error:
            print(f"{name:<6} no      {error}")
            continue
        if name == "numpy":
            print(f"{name:<6} ok      {backend.describe()}; the reference for the others")
        elif problems := _problems(backend):
            healthy = False
            print(f"{name:<6} FAILED  {backend.describe()}", *problems, sep="\n       ")
        else:
            count = len(all_kernels())
            print(f"{name:<6} ok      {backend.describe()}; all {count} kernels agree with numpy")
    print(f"auto chooses {get_backend().name}")
    return 0 if healthy else 1


def _problems(backend: Backend) -> list[str]:
    problems = []
    for kernel in all_kernels():
        for dtype in ("float64", "float32"):
            try:
                problems += mismatches(kernel, backend, dtype)
            except Exception as error:  # a diagnosis goes on past a driver or compiler error
                problems.append(f"{kernel.name}<{dtype}> did not run: {error}")
    return problems
