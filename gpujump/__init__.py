"""Realized measures and jump tests for panels of intraday prices.

The names in `__all__` are the public interface; the subpackages are not. Each name is imported
when it is first used, so that `import gpujump` is instant.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "compute": "methods.compute",
    "Panel": "panel",
    "Method": "methods.base",
    "InputError": "errors",
    "BackendError": "errors",
    "GpujumpWarning": "errors",
    "read": "readers",
    "scan": "scanning",
    "load": "scanning",
    "periodicity": "methods.intraday",
    "simulate": "simulation",
    "study": "simulation.studies",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"gpujump.{_HOMES[name]}"), name)
    if name[0].isupper():
        for method in importlib.import_module("gpujump.methods.registry").method_classes().values():
            if method.__name__ == name:
                return method
    raise AttributeError(f"module 'gpujump' has no attribute {name!r}")
