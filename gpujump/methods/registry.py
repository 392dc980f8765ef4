"""Finds the methods, and turns what a caller asks for into labelled ones."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, TypeAlias

from gpujump import methods as package
from gpujump.errors import InputError, brief, unknown
from gpujump.methods.base import Method, column_name
from gpujump.methods.user_code import is_reference
from gpujump.methods.user_methods import UserMethod, import_method
from gpujump.options import check_option_names, parse_calls, split_label

Methods: TypeAlias = str | Method | Iterable[str | Method] | Mapping[str, str | Method]

_USUAL_FAMILIES = ("variance", "multipower", "neighbours", "swap", "intraday.robust")
"""Searched first, since importing every family would slow a small scan."""


@cache
def method_classes() -> dict[str, type[Method]]:
    """Every class in this package that has a `name` of its own, so a new file needs no listing."""
    modules = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return _classes_in(module.name for module in modules)


def _classes_in(modules: Iterable[str]) -> dict[str, type[Method]]:
    found = {}
    for module in modules:
        for value in vars(importlib.import_module(module)).values():
            is_method = isinstance(value, type) and issubclass(value, Method)
            if is_method and "name" in vars(value) and not value.__name__.startswith("_"):
                found[value.name] = value
    return dict(sorted(found.items()))


def parse_method(method: str | Method) -> Method:
    """The method that a caller asks for. "module:function" imports that module."""
    if isinstance(method, str) and is_reference(method):
        method = import_method(method)
    if isinstance(method, UserMethod):
        return method._as_it_is_now()
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return method()
    if callable(method):
        raise InputError(
            f"{getattr(method, '__name__', 'the function')} is not a method yet; put "
            "@gpujump.measure or @gpujump.jump_test above its definition"
        )
    if not isinstance(method, str):
        raise InputError(
            f"a method is a string like 'bns' or an object like BNS(), not {brief(method)}"
        )
    return _parse_text(method)


def stored_method(text: str) -> Method | None:
    """The built-in method of a text from a file; None for a user's, which is never imported."""
    return None if is_reference(text) else _parse_text(text)


@lru_cache(maxsize=256)
def _parse_text(text: str) -> Method:
    calls = parse_calls(text, "bns(stagger=1)")
    if len(calls) != 1:
        raise InputError(f"{text!r} must name one method; list several one by one")
    name, options = calls[0]
    usual = _classes_in(f"{package.__name__}.{family}" for family in _USUAL_FAMILIES)
    if (cls := usual.get(name.lower()) or method_classes().get(name.lower())) is None:
        raise unknown("method", name, method_classes())
    check_option_names(cls.name, cls, options)
    return cls(**options)


def label_methods(methods: Methods) -> dict[str, Method]:
    """Takes NAME, NAME(options), LABEL=NAME(options) and objects, or a mapping from labels."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), parse_method(method)) for label, method in methods.items()]
    elif isinstance(methods, Iterable) and not isinstance(methods, str) and not _is_data(methods):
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


def _is_data(methods: object) -> bool:
    """Whether the returns were given where the methods belong."""
    return getattr(methods, "ndim", 1) != 1


def _with_label(method: Any) -> tuple[str, Method]:
    label, entry = split_label(method)
    parsed = parse_method(entry)
    return label or parsed.name, parsed
