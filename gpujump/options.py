"""Frozen option classes that check their own values, and the `name(key=value)` shorthand."""

from __future__ import annotations

import math
import numbers
import re
import types
import typing
from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction
from functools import cache
from typing import Any, Literal, TypeVar

import numpy as np

from gpujump.errors import InputError, unknown

Made = TypeVar("Made")

_CALL = re.compile(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", re.DOTALL)
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")
_REFUSED = object()


def parse_call(text: str, kind: str, classes: Mapping[str, type[Made]]) -> Made:
    """Makes one of `classes` from "name" or "name(key=value, ...)"."""
    match = _CALL.fullmatch(text)
    if not match:
        raise InputError(f"cannot read the {kind} {text!r}: write NAME or NAME(option=value, ...)")
    name = match[1].lower()
    if name not in classes:
        raise unknown(kind, match[1], classes)
    options = {}
    for item in filter(str.strip, _COMMA_OUTSIDE_BRACKETS.split(match[2] or "")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise InputError(f"cannot read {key!r} in {text!r}: write option=value")
        if key in options:
            raise InputError(f"{text!r} gives {key} twice")
        options[key] = _parse_value(value)
    check_option_names(name, classes[name], options)
    return classes[name](**options)


def check_option_names(name: str, cls: type, given: Mapping[str, object]) -> None:
    valid = [field.name for field in fields(cls)]
    for key in given:
        if key not in valid:
            raise unknown(f"option of {name}", key, valid)


def _parse_value(text: str) -> object:
    if text[:1] in ("[", "(") and text[-1:] in ("]", ")"):
        return tuple(_parse_value(item.strip()) for item in text[1:-1].split(",") if item.strip())
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float, lambda text: float(Fraction(text))):
        try:
            return number(text)
        except (ValueError, ZeroDivisionError):
            pass
    return text.strip("'\"")


def format_value(value: object) -> str:
    """As the shorthand writes it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def format_call(name: str, options: Any) -> str:
    """The shorthand that makes the dataclass `options`, leaving out what is the default."""
    changed = [
        f"{field.name}={format_value(value)}"
        for field in fields(options)
        if (value := getattr(options, field.name)) != field.default
    ]
    return f"{name}({', '.join(changed)})" if changed else name


@cache
def option_types(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in fields(cls)}


def conform(name: str, options: Any) -> None:
    """Converts each field of a frozen dataclass to its annotated type, or refuses it."""
    for key, annotation in option_types(options.__class__).items():
        given = getattr(options, key)
        value = _convert(given, annotation)
        if value is _REFUSED:
            words = [word for word in _literals(annotation) if isinstance(word, str)]
            if words and isinstance(given, str):
                raise unknown(f"{key} of {name}", given, words)
            raise InputError(f"{name}: {key} must be {describe_type(annotation)}, not {given!r}")
        object.__setattr__(options, key, value)


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def _literals(annotation: Any) -> list[object]:
    kinds = [kind for kind in _alternatives(annotation) if typing.get_origin(kind) is Literal]
    return [value for kind in kinds for value in typing.get_args(kind)]


def _convert(value: Any, annotation: Any) -> Any:
    for kind in _alternatives(annotation):
        converted = _convert_to(value, kind)
        if converted is not _REFUSED:
            return converted
    return _REFUSED


def _convert_to(value: Any, kind: Any) -> Any:
    is_flag = isinstance(value, bool | np.bool_)
    is_number = isinstance(value, numbers.Real) and not is_flag
    if typing.get_origin(kind) is Literal:
        key = "none" if value is None else value.lower() if isinstance(value, str) else value
        plain = is_number or isinstance(key, str)
        return next((word for word in typing.get_args(kind) if plain and word == key), _REFUSED)
    if typing.get_origin(kind) is tuple:
        items = value if isinstance(value, tuple | list | np.ndarray) else [value]
        converted = tuple(_convert(item, typing.get_args(kind)[0]) for item in items)
        return _REFUSED if any(item is _REFUSED for item in converted) else converted
    if kind is types.NoneType:
        return None if value is None or (isinstance(value, str) and value == "none") else _REFUSED
    if kind is bool:
        return bool(value) if is_flag else _REFUSED
    if kind in (int, float):
        fits = is_number and math.isfinite(value) and (kind is float or value == int(value))
        return kind(value) if fits else _REFUSED
    return value if not isinstance(kind, type) or isinstance(value, kind) else _REFUSED


def describe_type(annotation: Any) -> str:
    names = {int: "a whole number", float: "a finite number", bool: "true or false"}
    words: list[str] = []
    for kind in _alternatives(annotation):
        if typing.get_origin(kind) is Literal:
            words += map(format_value, typing.get_args(kind))
        elif typing.get_origin(kind) is tuple:
            words.append("a list")
        else:
            words.append("none" if kind is types.NoneType else names.get(kind, kind.__name__))
    return " or ".join(words)
