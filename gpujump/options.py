"""Frozen option classes that check their own values, and the `name(key=value)` shorthand."""

from __future__ import annotations

import ast
import math
import numbers
import operator
import re
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, Literal

import numpy as np

from gpujump.errors import InputError, brief, unknown

Call = tuple[str, dict[str, Any]]

_WORDS = {"true": True, "false": False}
_ARITHMETIC: dict[type[ast.operator], Callable[[float, float], Any]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_HYPHEN_IN_NAME = re.compile(r"(?<=[A-Za-z])-(?=[A-Za-z])")
_BARE_TIME = re.compile(r"""(?<![\d'":])\d{1,2}:\d\d(:\d\d)?(?![\d'":])""")
_BARE_LENGTH = re.compile(r"""(?<![\w.'"])[\d.]+(ms|s|min|h)(?![\w'"])""")
_LABELLED = re.compile(r"\s*([^=()\s][^=()]*)=(.+)", re.DOTALL)
_REFUSED = object()


def split_label(entry: Any) -> tuple[str | None, Any]:
    """The two sides of "LABEL=entry". Anything else has no label."""
    match = _LABELLED.fullmatch(entry) if isinstance(entry, str) else None
    return (match[1].strip(), match[2].strip()) if match else (None, entry)


def parse_calls(text: str, example: str) -> list[Call]:
    """The name and options of each term of "name + name(key=value, ...)"."""
    if not text.strip():
        return []
    quoted = _BARE_TIME.sub(lambda time: repr(time[0]), text)
    quoted = _BARE_LENGTH.sub(lambda length: repr(length[0]), quoted)
    # Python's parser would choke on an option named lambda, and on the papers' LL1F-FAJ.
    quoted = re.sub(r"\blambda\b", "lambda_", _HYPHEN_IN_NAME.sub("_", quoted))
    try:
        return _terms(ast.parse(f"({quoted}\n)", mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError):
        raise InputError(
            f"cannot read {text!r}; write NAME or NAME(option=value, ...), such as {example!r}"
        ) from None


def _terms(node: ast.expr) -> list[Call]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _terms(left) + _terms(right)
        case ast.Name(name):
            return [(name, {})]
        case ast.Call(ast.Name(name), [], keywords):
            options = {str(keyword.arg): _value(keyword.value) for keyword in keywords}
            if len(options) < len(keywords):
                raise InputError(f"{name} is given the same option twice")
            return [(name, options)]
    raise SyntaxError


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Name(word):
            return _WORDS.get(word.lower(), word)
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand)
        case ast.BinOp(left, action, right) if type(action) in _ARITHMETIC:
            return _ARITHMETIC[type(action)](float(_value(left)), float(_value(right)))
    return ast.literal_eval(node)


def check_option_names(name: str, cls: type, given: Mapping[str, object]) -> None:
    valid = [field.name for field in fields(cls)]
    for key in given:
        if key not in valid:
            raise unknown(f"option of {name}", key, valid)


def checked_count(name: str, value: Any, least: int, most: int = 2**40) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or value % 1 != 0 or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {brief(value)}")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}, not {brief(value)}")
    return int(value)


def format_value(value: object) -> str:
    """As the shorthand writes it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def checked_share(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(
            f"{name} must be a number between 0 and 1, such as 0.05, not {brief(value)}"
        )
    return float(value)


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
            raise InputError(
                f"{name}: {key} must be {describe_type(annotation)}, not {brief(given)}"
            )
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
