"""`gpujump doctor`: which backends work here, and why the others do not."""

from __future__ import annotations

import argparse
import platform
from functools import partial

from gpujump import __version__
from gpujump.cli.rehearsals import REHEARSALS, differences, example_panel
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
            what = f"{len(all_kernels())} kernels"
            what += f" and {len(REHEARSALS)} functions" * (name == "cuda")
            print(f"{name:<6} ok      {backend.describe()}; all {what} agree with numpy")
    print(f"auto chooses {get_backend().name}")
    return 0 if healthy else 1


def _problems(backend: Backend) -> list[str]:
    checks = {
        f"{kernel.name}<{dtype}>": partial(mismatches, kernel, backend, dtype)
        for kernel in all_kernels()
        for dtype in ("float64", "float32")
    }
    if backend.name == "cuda":
        checks |= {name: partial(differences, name, "cuda", example_panel()) for name in REHEARSALS}
    problems = []
    for name, check in checks.items():
        try:
            problems += check()
        except Exception as error:  # a diagnosis goes on past a driver or compiler error
            problems.append(f"{name} did not run: {error}")
    return problems
