"""An MkDocs hook that fills the two reference pages from the package itself."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterator
from typing import Any

import gpujump as gj
from gpujump.cli.main import COMMANDS, parser_of

SECTIONS = {
    "Scans": ("scanning", "results", "report"),
    "Prices and panels": ("readers", "panel"),
    "Across assets": ("crosssection",),
    "Forecasts": ("forecasting",),
    "Methods": ("methods",),
    "Simulation and studies": ("simulation",),
    "Errors": ("errors",),
}


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("<!-- python -->", "\n\n".join(_python()))
    return markdown.replace("<!-- commands -->", "\n\n".join(_commands()))


def _python() -> Iterator[str]:
    public = [getattr(gj, name) for name in gj.__all__]
    modules = [one for one in public if inspect.ismodule(one)]
    others = sorted((one for one in public if one not in modules), key=inspect.isclass)
    section_of = {part: title for title, parts in SECTIONS.items() for part in parts}
    for title in SECTIONS:
        yield f"## {title}"
        yield from (_entry(o) for o in others if section_of[o.__module__.split(".")[1]] == title)
    for module in modules:
        yield f"## {module.__name__}\n\n{inspect.getdoc(module)}"
        yield from (_entry(getattr(module, name)) for name in module.__all__)


def _entry(public: Any) -> str:
    return f"::: {public.__module__}.{public.__name__}"


def _commands() -> Iterator[str]:
    os.environ |= {"COLUMNS": "90", "NO_COLOR": "1"}
    for name in COMMANDS:
        yield f"## {name}\n\n```text\n{parser_of(name)[0].format_help()}```"
