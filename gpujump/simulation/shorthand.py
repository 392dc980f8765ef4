"""Parts from text such as ``"ll1f + poisson(rate=2)"``, or from tables of options."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

from gpujump.errors import InputError, brief, unknown
from gpujump.methods.user_code import import_reference, is_reference
from gpujump.options import Call, parse_calls
from gpujump.panel import Panel
from gpujump.simulation.own_models import FunctionModel, PanelModel
from gpujump.simulation.parts import Part, is_list
from gpujump.simulation.presets import PARTS, PRESETS

_PLUS = re.compile(r"\+(?![^(]*\))")  # outside brackets


def parse_parts(spec: Any) -> list[Part]:
    """The parts of a part, a text, a mapping with a ``name``, or a list of those.

    ``None``, ``""`` and ``"none"`` hold no part. A function, "module:function", a Panel and the
    path of a saved one are models.
    """
    if spec is None:
        return []
    if isinstance(spec, Part):
        return [spec]
    if isinstance(spec, type) and spec in PARTS.values():
        return [spec()]
    if isinstance(spec, Panel):
        return [PanelModel.of(spec)]
    if callable(spec):
        return [FunctionModel(function=spec)]
    if isinstance(spec, str) and "." in spec and os.path.isfile(spec):
        return parse_parts(Panel.load(spec))
    if isinstance(spec, str) and any(map(is_reference, terms := _PLUS.split(spec))):
        return parse_parts([_imported(term) if is_reference(term) else term for term in terms])
    if isinstance(spec, str):
        return [PARTS[name](**options) for call in _calls(spec) for name, options in _expand(*call)]
    if isinstance(spec, Mapping):
        if not isinstance(spec.get("name"), str):
            raise InputError(f"{brief(dict(spec))} needs a name, such as name = 'll1f'")
        given = {key: value for key, value in spec.items() if key != "name"}
        return [PARTS[name](**options) for name, options in _expand(spec["name"], given)]
    if is_list(spec):
        return [part for item in spec for part in parse_parts(item)]
    raise InputError(
        f"{brief(spec)} is no model, jump or friction; write one as 'noise(ratio=0.01)'"
    )


def _imported(text: str) -> Any:
    found, options = import_reference(text)
    return partial(found, **options) if options and callable(found) else found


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
    return parse_calls(text, "ll1f + poisson(rate=0.5, sd=0.02)")
