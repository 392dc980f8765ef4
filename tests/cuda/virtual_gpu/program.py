"""Builds the runtime and each PTX module with gcc, in a cache that processes share."""

import ctypes
import fcntl
import hashlib
import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from tests.cuda.virtual_gpu.translation import Translation

HERE = Path(__file__).parent
CACHE = Path(
    os.environ.get("GPUJUMP_TEST_CACHE") or f"{tempfile.gettempdir()}/gpujump-tests-{os.getuid()}"
)
_TRANSLATOR = ("device.h", "operands.py", "instructions.py", "translation.py")


class Launch(ctypes.Structure):
    """Mirrors runtime.c."""

    _fields_ = [
        *((name, ctypes.c_void_p) for name in ("entry", "arguments", "module_extent")),
        *((name, ctypes.c_uint32 * 3) for name in ("grid", "block")),
        *((name, ctypes.c_uint32) for name in ("shared_bytes", "backwards", "lockstep")),
        *((name, ctypes.c_uint64) for name in ("slots", "f64_slots", "bytes_asked", "bytes_moved")),
    ]


def cached(key, suffix, make):
    """The file that `make(path)` writes for this key. One process makes it, and the others wait."""
    path = CACHE / (hashlib.sha256(key.encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        CACHE.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(path.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                make(path.with_suffix(".part"))
                path.with_suffix(".part").replace(path)
    return path


def _text_of(*names):
    return "".join((HERE / name).read_text() for name in names)


def _gcc(source, path, *options):
    command = ["gcc", *options, "-w", "-fwrapv", "-pipe", "-shared", "-fPIC", f"-I{HERE}"]
    command += ["-x", "c", "-", "-lm", "-o", path]
    done = subprocess.run(command, input=source, text=True, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr[:2000])


@cache
def runtime():
    def make(path):
        _gcc(_text_of("runtime.c"), path, "-O2", "-fno-semantic-interposition")

    library = ctypes.CDLL(str(cached(_text_of("runtime.c", "device.h"), ".so", make)))
    library.run_grid.restype = ctypes.c_char_p
    library.device_of.argtypes = [ctypes.c_uint64]
    return library


class Program:
    """A loaded module."""

    def __init__(self, ptx):
        def make(path):
            found = Translation(ptx)
            facts = json.dumps([found.entries, found.static_shared_bytes])
            # Linked by its path, so that the runtime's short names stay out of the whole process.
            linking = ("-Wl,--no-as-needed", runtime()._name, "-Wl,-Bsymbolic")
            _gcc(f"{found.source}\nchar* facts={json.dumps(facts)};", path, "-O0", *linking)

        key = runtime()._name + _text_of(*_TRANSLATOR) + ptx
        self._library = ctypes.CDLL(cached(key, ".so", make))
        facts = json.loads(ctypes.c_char_p.in_dll(self._library, "facts").value)
        self.most_threads, self.static_shared_bytes = facts

    def address_of(self, symbol):
        return ctypes.addressof(ctypes.c_char.in_dll(self._library, symbol))
