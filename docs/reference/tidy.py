"""A Griffe extension that makes signatures and parameters read as their docstrings do."""

from __future__ import annotations

from itertools import groupby
from typing import Any

import griffe


class Tidy(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        # It is there only to answer a wrong keyword with the nearest right one.
        func.parameters = griffe.Parameters(*(p for p in func.parameters if p.name != "misspelt"))

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        for section in obj.docstring.parsed if obj.docstring else ():
            if section.kind is griffe.DocstringSectionKind.parameters:
                groups = groupby(section.value, key=lambda parameter: parameter.description)
                section.value = [_as_one(list(group)) for _, group in groups]


def _as_one(group: list[griffe.DocstringParameter]) -> griffe.DocstringParameter:
    """Of names that share a text, Griffe repeats it, each with the type of the first."""
    if len(group) == 1:
        return group[0]
    names = ", ".join(parameter.name for parameter in group)
    return griffe.DocstringParameter(names, description=group[0].description)
