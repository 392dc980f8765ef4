"""Parts from text such as ``"ll1f + poisson(rate=2)"``, or from tables of options."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from gpujump.errors import InputError, unknown
from gpujump.simulation.parts import Part, is_list
from gpujump.simulation.presets import PARTS, PRESETS

Call = tuple[str, dict[str, Any]]

_WORDS = {"true": True, "false": False}
_ARITHMETIC: dict[type[ast.operator], Callable[[float, float], Any]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_HYPHEN_IN_NAME = re.compile(r"(?<=[A-Za-z])-(?=[A-Za-z])")
_BARE_TIME = re.compile(r"""(?<![\d'":])\d{1,2}:\d\d(:\d\d)?(?![\d'":])""")


def parse_parts(spec: Any) -> list[Part]:
    """The parts of a part, a text, a mapping with a ``name``, or a list of those.

    ``None``, ``""`` and ``"none"`` hold no part.
    """
    if spec is None:
        return []
    if isinstance(spec, Part):
        return [spec]
    if isinstance(spec, type) and spec in PARTS.values():
        return [spec()]
    if isinstance(spec, str):
        return [PARTS[name](**options) for call in _calls(spec) for name, options in _expand(*call)]
    if isinstance(spec, Mapping):
        if not isinstance(spec.get("name"), str):
            raise InputError(f"{dict(spec)} needs a name, such as name = 'll1f'")
        given = {key: value for key, value in spec.items() if key != "name"}
        return [PARTS[name](**options) for name, options in _expand(spec["name"], given)]
    if is_list(spec):
        return [part for item in spec for part in parse_parts(item)]
    raise InputError(f"{spec!r} is no model, jump or friction; write one as 'noise(ratio=0.01)'")


def _expand(name: str, options: dict[str, Any]) -> list[Call]:
    """The plain parts that a name stands for, each with the options that are its own."""
    key = name.lower()
    if key == "none" and not options:
        return []
    if key in PRESETS:
        calls = [plain for call in _calls(PRESETS[key]) for plain in _expand(*call)]
    elif key in PARTS:
        calls = [(key, {})]
    else:
        raise unknown("model, jump or friction", name, [*PARTS, *PRESETS])
    owners: dict[str, dict[str, Any]] = {}
    for part, settings in calls:
        for field in fields(PARTS[part]):
            owners.setdefault(field.name, settings)
    for option, value in options.items():
        if option not in owners:
            raise unknown(f"option of {key}", option, owners)
        owners[option][option] = value
    return calls


def _calls(text: str) -> list[Call]:
    if not text.strip():
        return []
    quoted = _BARE_TIME.sub(lambda time: repr(time[0]), text)
    # Python's parser would choke on an option named lambda, and on the papers' LL1F-FAJ.
    quoted = re.sub(r"\blambda\b", "lambda_", _HYPHEN_IN_NAME.sub("_", quoted))
    try:
        return _terms(ast.parse(f"({quoted}\n)", mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError):
        raise InputError(
            f"cannot read {text!r}; write NAME or NAME(option=value, ...), joined by +, "
            "such as 'll1f + poisson(rate=0.5, sd=0.02)'"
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
            return _WORDS.get(word, word)
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(_value, items))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand)
        case ast.BinOp(left, action, right) if type(action) in _ARITHMETIC:
            return _ARITHMETIC[type(action)](float(_value(left)), float(_value(right)))
    return ast.literal_eval(node)
