"""A stand-in for cupy.ndarray that, like the real one, never mixes with host arrays."""

import types
from dataclasses import dataclass, field

import numpy as np

# Their result has a size that depends on the data, so the real ones wait for the device.
_WAITING = {"nonzero", "flatnonzero", "argwhere", "unique", "bincount", "compress", "extract"}
_TAKING_SEQUENCES = {"concatenate", "stack", "vstack", "hstack", "column_stack", "select"}
_TAKING_SHAPES = {"empty", "zeros", "ones", "full"}
_UFUNC_METHODS = {
    "accumulate": {"add", "multiply"},
    "reduce": {"add", "multiply"},
    "reduceat": {"add"},
    "at": {"add", "subtract", "maximum", "minimum", "bitwise_and", "bitwise_or", "bitwise_xor"},
}


@dataclass
class Device:
    """The emulated GPU: its settings, and a log of what was asked of it."""

    memory: int = 1 << 30
    largest_allocation: int = 1 << 40
    backwards: bool = False
    sanitized: bool = False
    stream: object = None
    events: list = field(default_factory=list)

    def count(self, kind):
        return sum(event[0] == kind for event in self.events)


DEVICE = Device()


def log(kind, detail=None):
    DEVICE.events.append((kind, DEVICE.stream, detail))


def wrap(value):
    if isinstance(value, tuple | list):
        return tuple(map(wrap, value))
    return DeviceArray(np.asarray(value)) if isinstance(value, np.ndarray | np.generic) else value


def unwrap(value, host_allowed=False):
    if isinstance(value, DeviceArray):
        return value.memory
    if isinstance(value, np.ndarray) and not host_allowed:
        raise TypeError("a host array was mixed with device arrays")
    if type(value) in (tuple, list):
        return type(value)(unwrap(item, host_allowed) for item in value)
    return value


def on_device(function, name):
    """`function` for device arrays."""

    def call(*args, **kwargs):
        if {"where", "initial"} & set(kwargs):
            raise TypeError(f"CuPy's {name} takes no `where` or `initial`")
        if args and isinstance(args[0], list) and name not in _TAKING_SEQUENCES | _TAKING_SHAPES:
            raise TypeError(f"CuPy's {name} takes arrays, not lists")
        if name in _WAITING or (name == "where" and len(args) == 1):
            log("wait", name)
        with np.errstate(all="ignore"):
            return wrap(function(*unwrap(args), **{k: unwrap(v) for k, v in kwargs.items()}))

    for method, supported in _UFUNC_METHODS.items():
        if isinstance(function, np.ufunc) and name in supported:
            setattr(call, method, on_device(getattr(function, method), method))
    return call


class DeviceArray(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, memory):
        self.memory = memory

    @property
    def __cuda_array_interface__(self):
        return self.memory.__array_interface__

    @property
    def data(self):
        return types.SimpleNamespace(ptr=self.memory.ctypes.data)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed; use .get()")

    def __array_ufunc__(self, ufunc, method, *inputs, **kwargs):
        function = on_device(ufunc, ufunc.__name__)
        return (function if method == "__call__" else getattr(function, method))(*inputs, **kwargs)

    def __array_function__(self, function, _types, args, kwargs):
        return on_device(function, function.__name__)(*args, **kwargs)

    def __getattr__(self, name):
        if name.startswith("__") or name in ("memory", "ctypes"):
            raise AttributeError(name)
        if name in ("item", "tolist", "tobytes"):
            return getattr(self.get(), name)
        value = getattr(self.memory, name)
        return on_device(value, name) if callable(value) else value if name != "T" else wrap(value)

    def __getitem__(self, index):
        index = unwrap(index, host_allowed=True)
        parts = index if isinstance(index, tuple) else (index,)
        if any(getattr(part, "dtype", None) == np.dtype(bool) for part in parts):
            log("wait", "mask")
        return wrap(self.memory[index])

    def __setitem__(self, index, value):
        self.memory[unwrap(index, host_allowed=True)] = unwrap(value)

    def __len__(self):
        return len(self.memory)

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def __repr__(self):
        return f"DeviceArray({self.memory!r})"

    def get(self):
        log("download", self.memory.nbytes)
        return self.memory.copy()

    def set(self, host, stream=None):
        assert (host.shape, host.dtype) == (self.shape, self.dtype)
        assert self.flags.c_contiguous
        self.memory[...] = host
        log("upload", host)
        if stream is not None:
            stream.copying.append((host, host.tobytes()))
