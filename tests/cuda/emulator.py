"""Compiles a CUDA module's source with g++, against the lane emulator in lanes.h."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / "build" / "emulator"
FLAGS = ("-std=c++17", "-shared", "-fPIC", "-fno-strict-aliasing", "-U_FORTIFY_SOURCE", "-w")
PLAIN = ("-O1",)
SANITIZED = ("-O0", "-fsanitize=address", "--param=asan-stack=0")

_one_launch_at_a_time = threading.Lock()


@cache
def build(source, flags=PLAIN):
    text = (HERE / "lanes.h").read_text() + source + (HERE / "launch.h").read_text()
    library = CACHE / f"{hashlib.sha256(repr((text, flags)).encode()).hexdigest()}.so"
    if not library.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            command = ["g++", *FLAGS, *flags, "-x", "c++", "-", "-o", f"{folder}/module.so"]
            environment = {k: v for k, v in os.environ.items() if k != "LD_PRELOAD"}
            done = subprocess.run(
                command, input=text, text=True, capture_output=True, env=environment
            )
            assert done.returncode == 0, done.stderr
            os.replace(f"{folder}/module.so", library)
    loaded = ctypes.CDLL(str(library))
    loaded.launch.restype = ctypes.c_bool
    return loaded


def launch(library, blocks, threads, shared_bytes, arguments, backwards):
    """`arguments` are the bytes of each parameter."""
    sizes = [library.parameter_size(k) for k in range(len(arguments) + 1)]
    assert sizes == [*map(len, arguments), 0], "the arguments do not fit the kernel's parameters"
    buffers = [ctypes.create_string_buffer(argument) for argument in arguments]
    pointers = (ctypes.c_void_p * len(buffers))(*map(ctypes.addressof, buffers))
    with _one_launch_at_a_time:
        converged = library.launch(
            blocks, threads, shared_bytes, pointers, ctypes.c_bool(backwards)
        )
    assert converged, "the threads of a block took different ways through its barriers"
