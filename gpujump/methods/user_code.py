"""A user's function: finding it by name, sending it to workers, and naming it when it fails."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import os
import pickle
import secrets
import sys
import textwrap
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from gpujump.errors import InputError, unknown
from gpujump.options import parse_calls

_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_INSTALLED = ("site-packages", "dist-packages")
_PICKLING = threading.RLock()  # cloudpickle's list of modules to copy is global
_thread = threading.local()


def is_reference(text: str) -> bool:
    """Whether the text is "module:function", with or without options."""
    return ":" in text.partition("(")[0]


def name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a functools.partial
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def reference_to(function: Callable[..., Any]) -> str:
    module = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
    return f"{module}:{name_of(function)}"


def import_reference(text: str) -> tuple[Any, dict[str, Any]]:
    """What "module:name(options)" or "path/file.py:name" names, and the options.

    The working folder is searched first, as by `python -m`.
    """
    where = text.partition("(")[0].rpartition(":")[0]
    calls = parse_calls(text[len(where) + 1 :], "my_module:my_function(lag=2)")
    if len(calls) != 1 or not where.strip():
        raise InputError(f"cannot read {text!r}; write MODULE:FUNCTION, such as 'mine:my_test'")
    module, (name, options) = _import(where.strip()), calls[0]
    if not hasattr(module, name):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise unknown(f"function of {where.strip()}", name, public)
    options = {key: None if value == "none" else value for key, value in options.items()}
    return getattr(module, name), options


def _import(where: str) -> ModuleType:
    path = Path(where if where.endswith(".py") else f"{where}.py").expanduser().absolute()
    name = path.stem if path.is_file() else where
    sys.path.insert(0, str(path.parent))
    try:
        importlib.invalidate_caches()
        taken = path.is_file() and name in sys.modules and _file_of(sys.modules[name]) != str(path)
        spec = importlib.util.spec_from_file_location(name, path) if taken else None
        if spec is None or spec.loader is None:
            return importlib.import_module(name)
        module = importlib.util.module_from_spec(spec)  # its namesake stays in sys.modules
        spec.loader.exec_module(module)
        return module
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}.")
        cause = f"it is neither installed nor in {path.parent}" if missing else _described(error)
        raise InputError(f"cannot import {where}: {cause}") from error
    finally:
        sys.path.remove(str(path.parent))


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """Turns an exception of the user's code into an error that names `what` and the line."""
    try:
        yield
    except MemoryError:  # the engine tries again with smaller blocks
        raise
    except Exception as error:
        raise InputError(f"{what} raised {_described(error)}") from error


def _described(error: BaseException) -> str:
    others = (_PACKAGE, "<frozen", os.path.dirname(os.__file__))
    theirs = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(others) and not _is_installed(frame.filename)
    ]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {textwrap.shorten(str(error), 300)}".rstrip(": ") + place


class Travelling:
    """Pickles with the code of its `function`, so that workers need not have the user's files."""

    function: Callable[..., Any]

    def __reduce__(self) -> Any:
        if getattr(_thread, "pickling", False):
            return object.__new__, (type(self),), vars(self)
        return pickle.loads, (self._pickled(),)

    def _digest(self) -> str:
        """It changes with the function's code and with the values that it refers to."""
        try:
            return hashlib.sha256(self._pickled(self.function)).hexdigest()
        except InputError:
            return secrets.token_hex(32)

    def _pickled(self, part: object = None) -> bytes:
        import cloudpickle

        for modules in (_modules_beside(self.function), []):  # else workers must import them
            try:
                with _by_value(modules):
                    return cloudpickle.dumps(part or self)
            except Exception as error:
                cause = error
        raise InputError(
            f"{reference_to(self.function)} cannot be sent to workers: {_described(cause)}"
        ) from cause


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    import cloudpickle

    with _PICKLING:
        already = cloudpickle.list_registry_pickle_by_value()
        added = {module for module in modules if module.__name__ not in already}
        _thread.pickling = True
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            _thread.pickling = False
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)


def _modules_beside(function: Callable[..., Any]) -> list[ModuleType]:
    """The function's module and the others in its folder, unless they are installed."""
    names = getattr(getattr(function, "func", function), "__globals__", {})
    folder = os.path.dirname(os.path.abspath(names.get("__file__") or "notebook"))
    if _is_installed(folder) or folder == os.path.dirname(os.__file__):
        return []
    return [
        module
        for name, module in list(sys.modules.items())
        if _file_of(module).rpartition(os.sep)[0] == folder and module.__name__ == name
    ]


def _file_of(module: object) -> str:
    # Not getattr, which would wake a lazy module.
    return (vars(module).get("__file__") or "") if type(module) is ModuleType else ""


def _is_installed(path: str) -> bool:
    return any(folder in path for folder in _INSTALLED)
