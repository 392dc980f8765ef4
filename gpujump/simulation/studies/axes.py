"""One axis of a grid: what the user wrote, as a mapping of label to entry."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from gpujump.errors import InputError, brief
from gpujump.methods.base import Method
from gpujump.methods.user_code import name_of
from gpujump.options import split_label
from gpujump.panel import Panel
from gpujump.simulation.parts import is_list

_SWEEP = re.compile(r"(\w+)\s*=\s*\{([^{}]*)\}")
_MODULE = re.compile(r"[\w./~-]+:(?=[A-Za-z_])")


def entries(written: Any, *, combine: bool = False) -> dict[str, list[Any]]:
    """Labels the entries of an axis and expands their sweeps, as in `cpr(c={3,4,5})`.

    `written` is one entry, a list of them, or a mapping of label to entry. Each value returned
    is a list of parts, which only with `combine` may be more or fewer than one.
    """
    pairs: list[tuple[str | None, Any]]
    if isinstance(written, Mapping):
        pairs = [(str(label), entry) for label, entry in written.items()]
    else:
        listed = written if is_list(written) else [written]
        pairs = [split_label(entry) for entry in listed]
    if not pairs:
        raise InputError("it is empty; give at least one entry")
    found: dict[str, list[Any]] = {}
    for template, entry in pairs:
        several = isinstance(entry, list | tuple)
        if several and not combine:
            raise InputError(f"{brief(entry)} is a list inside a list; give its entries one by one")
        for label, parts in _expand(template, list(entry) if several else [entry]):
            if label in found:
                raise InputError(
                    f"{label!r} names two entries; drop one or label it. "
                    "The label of a sweep must hold its option, as in 'cpr {c}'"
                )
            found[label] = parts
    return found


def _expand(template: str | None, parts: list[Any]) -> Iterator[tuple[str, list[Any]]]:
    for choice in itertools.product(*map(_variants, parts)):
        chosen = [part for part, _ in choice]
        if template is None:
            yield " + ".join(map(_spelling, chosen)) or "none", chosen
            continue
        label = template
        for _, options in choice:
            for option, value in options.items():
                label = label.replace(f"{{{option}}}", value)
        yield label, chosen


def _spelling(part: Any) -> str:
    if isinstance(part, Mapping):
        options = ", ".join(f"{key}={value}" for key, value in part.items() if key != "name")
        return f"{part.get('name')}({options})".removesuffix("()")
    if isinstance(part, Panel):
        return "panel"
    if callable(part) and not isinstance(part, Method):
        return name_of(part)
    return "none" if part is None else _MODULE.sub("", str(part).strip())


def _variants(part: Any) -> list[tuple[Any, dict[str, str]]]:
    """Every entry that `part` stands for, with the values its swept options take there."""
    sweep = _SWEEP.search(part) if isinstance(part, str) else None
    if sweep is None:
        return [(part, {})]
    option, values = sweep[1], [value.strip() for value in sweep[2].split(",")]
    if not all(values):
        raise InputError(f"the sweep of {option!r} in {part!r} has an empty value")
    before, after = part[: sweep.start()], part[sweep.end() :]
    return [
        (text, {option: value, **others})
        for value in values
        for text, others in _variants(f"{before}{option}={value}{after}")
    ]
