"""A kernel as Python sees it: its C++ struct, its NumPy twin, and launches that prove it."""

from __future__ import annotations

import importlib
import pkgutil
import re
import struct
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from gpujump.engine.sources import read_source

Array: TypeAlias = Any
"""A NumPy or a CuPy array."""

_C_TYPES = {"double": "f8", "float": "f4", "i64": "i8", "u64": "u8", "int": "i4", "u32": "u4"}
_C_TYPES |= {"u8": "u1", "bool": "?"}
_DTYPES = {name: np.dtype(code) for name, code in _C_TYPES.items()}
_NUMBERS = {"i64": "q", "u64": "Q", "double": "d"}  # as the struct module calls them
_FIELD = re.compile(r"(const )?(\w+)(\*?) (\w+)")
_KERNELS: dict[str, Kernel] = {}


def scratch_bytes(*buffers: tuple[DTypeLike, int]) -> int:
    """The scratch that a kernel needs to `take` these (type, count) buffers."""
    return sum(
        -(-np.dtype(dtype).itemsize * int(count) // 64) * 64 + 64 for dtype, count in buffers
    )


@dataclass(frozen=True)
class Launch:
    """One run of a kernel over `items` independent items.

    `dtype` is the kernel's T. `fields` has a value for each member of its struct: a C-contiguous
    array on the backend's side (or None, for a null pointer), or a number. Keys that start with an
    underscore go to the twin alone. `threads` is the size of a GPU team: 4, 8, 16, or a multiple of
    32 up to 512; by default it follows from the scratch. Below 32, see `any` in cpu/team.h, and
    the last item may be run more than once at the same time. `known` names integer fields that a
    GPU compiles in, which saves registers and instructions but costs a module for each value.
    `code` follows a GPU module's header. With 64 `registers` a thread, every GPU holds half of its
    threads; a kernel that spills is compiled again with more, so one that always would asks here.
    """

    items: int
    dtype: DTypeLike
    scratch_bytes: int
    fields: Mapping[str, Any]
    threads: int | None = None
    known: tuple[str, ...] = ()
    code: str = ""
    registers: int = 64


class Field(NamedTuple):
    name: str
    c_type: str
    is_pointer: bool
    is_output: bool


@dataclass(frozen=True)
class Struct:
    """The struct `name` in kernels/`header`, whose fields are a kernel's arguments."""

    name: str
    header: str

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """Read from the struct itself, so that the two languages cannot drift apart."""
        text = re.sub(r"//.*", "", read_source(self.header))
        members = text.split(f"struct {self.name} {{", 1)[1].split("GJ_FN", 1)[0]
        fields = []
        for declaration in filter(None, map(str.strip, members.split(";")[:-1])):
            match = _FIELD.fullmatch(declaration)
            if not match or not (match[3] or match[2] in _NUMBERS):
                raise TypeError(f"{self.name}: {declaration!r} is no pointer, i64, u64 or double")
            fields.append(
                Field(match[4], match[2], bool(match[3]), bool(match[3]) and not match[1])
            )
        return tuple(fields)

    def pack(self, launch: Launch, address: Callable[[Array], int]) -> np.ndarray:
        """The struct's bytes, after the checks that compiled code cannot make."""
        words = []
        for name, kind, is_pointer, _ in self.fields:
            value = launch.fields[name]
            if is_pointer and value is not None:
                dtype = _DTYPES[c_type(launch.dtype) if kind == "T" else kind]
                if value.dtype != dtype or not value.flags.c_contiguous:
                    raise TypeError(f"{self.name}.{name} must be C-contiguous {dtype}")
                value = address(value)
            words.append(value if kind == "double" and not is_pointer else int(value or 0))
        return np.frombuffer(self._layout.pack(*words), np.uint64)

    @cached_property
    def _layout(self) -> struct.Struct:
        return struct.Struct(
            "".join("Q" if f.is_pointer else _NUMBERS[f.c_type] for f in self.fields)
        )


@dataclass(frozen=True)
class Kernel(Struct):
    """A struct that every backend can run.

    `twin(items, **fields)` does the same work in NumPy, writing to the same output arrays.
    `examples(dtype)` gives small launches, on fresh host arrays, that between them reach every
    branch; it may give none for a dtype that is never used. On them each backend must match the
    twin in every array that is not const, to `tolerance` for (float64, float32), relative to the
    largest magnitude along the array's last axis. `generate(launch)` gives the struct and the
    launch that a GPU runs in place of these, if it has code written for the occasion.
    """

    twin: Callable[..., None]
    examples: Callable[[np.dtype], Iterable[Launch]]
    tolerance: tuple[float, float] = (1e-10, 1e-4)
    generate: Callable[[Launch], tuple[Struct, Launch]] | None = None

    def __post_init__(self) -> None:
        _KERNELS[self.name] = self


def c_type(dtype: DTypeLike) -> str:
    return {"f": "float", "d": "double"}[np.dtype(dtype).char]


def all_kernels() -> list[Kernel]:
    """Every kernel of the package, found by importing the layers that may define one."""
    for layer in ("gpujump.engine", "gpujump.sampling"):
        for module in pkgutil.walk_packages(importlib.import_module(layer).__path__, f"{layer}."):
            importlib.import_module(module.name)
    return [_KERNELS[name] for name in sorted(_KERNELS)]
