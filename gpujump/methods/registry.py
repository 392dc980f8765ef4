"""Finds the methods, and turns what a caller asks for into labelled ones."""

from __future__ import annotations

import importlib
import pkgutil
import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import TypeAlias

from gpujump import methods as package
from gpujump.errors import InputError
from gpujump.methods.base import Method, column_name
from gpujump.options import parse_call

Methods: TypeAlias = str | Method | Iterable[str | Method] | Mapping[str, str | Method]

_LABELLED = re.compile(r"\s*([^=()\s]+)\s*=(.*)", re.DOTALL)


@cache
def method_classes() -> dict[str, type[Method]]:
    """Every class in this package that has a `name` of its own, so a new file needs no listing."""
    found = {}
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            is_method = isinstance(value, type) and issubclass(value, Method)
            if is_method and "name" in vars(value) and not value.__name__.startswith("_"):
                found[value.name] = value
    return dict(sorted(found.items()))


def parse_method(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return method()
    if not isinstance(method, str):
        raise InputError(f"a method is a string like 'bns' or an object like BNS(), not {method!r}")
    return _parse_text(method)


@lru_cache(maxsize=256)
def _parse_text(text: str) -> Method:
    return parse_call(text, "method", method_classes())


def label_methods(methods: Methods) -> dict[str, Method]:
    """Takes NAME, NAME(options), LABEL=NAME(options) and objects, or a mapping from labels."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), parse_method(method)) for label, method in methods.items()]
    elif isinstance(methods, Iterable) and not isinstance(methods, str):
        pairs = [_with_label(method) for method in methods]
    else:
        pairs = [_with_label(methods)]

    owners: dict[str, tuple[str, Method]] = {}
    for label, method in pairs:
        for key in (label, *(column_name(label, suffix) for suffix in method._suffixes)):
            if owners.setdefault(key, (label, method)) != (label, method):
                raise InputError(
                    f"{owners[key][1]} and {method} would both be called {key!r}; "
                    f"give one a label of its own, as in 'other={method}'"
                )
    return dict(pairs)


def _with_label(method: str | Method) -> tuple[str, Method]:
    if isinstance(method, str) and (match := _LABELLED.fullmatch(method)):
        return match[1], parse_method(match[2])
    parsed = parse_method(method)
    return parsed.name, parsed
