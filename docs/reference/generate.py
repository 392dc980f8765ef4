"""An MkDocs hook: fills the two reference pages from the package, and adds the notebooks."""

from __future__ import annotations

import inspect
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import gpujump as gj
from gpujump.cli.main import COMMANDS, parser_of
from gpujump.methods.base import JumpTest

SECTIONS = {
    "Scans": ("scanning", "results", "report"),
    "Prices and panels": ("readers", "panel"),
    "Across assets": ("crosssection",),
    "Forecasts": ("forecasting",),
    "Computing on returns": ("methods",),
    "Jump tests": (),
    "Realized measures": (),
    "Simulation and studies": ("simulation",),
    "Errors": ("errors",),
}
FIRST = {"scan", "read", "forecast", "compute", "simulate"}


def on_files(files: Files, config: MkDocsConfig) -> None:
    for path in sorted(Path(config.docs_dir).parent.glob("notebooks/*.ipynb")):
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("../notebooks/", "notebooks/")  # on the site they are within docs
    markdown = markdown.replace("<!-- python -->", "\n\n".join(_python()))
    return markdown.replace("<!-- commands -->", "\n\n".join(_commands()))


def _python() -> Iterator[str]:
    public = [getattr(gj, name) for name in gj.__all__]
    modules = [one for one in public if inspect.ismodule(one)]
    others = [one for one in public if one not in modules]
    others.sort(key=lambda one: (one.__name__ not in FIRST, inspect.isclass(one)))
    for title in SECTIONS:
        yield f"## {title}"
        yield from (_entry(one) for one in others if _section(one) == title)
    for module in modules:
        yield _block(module.__name__, heading_level=2, members=False, show_root_full_path=True)
        yield from (_entry(getattr(module, name)) for name in module.__all__)


def _section(public: Any) -> str:
    if _is_method(public):
        return "Jump tests" if issubclass(public, JumpTest) else "Realized measures"
    package = public.__module__.split(".")[1]
    (title,) = (title for title, packages in SECTIONS.items() if package in packages)
    return title


def _is_method(public: Any) -> bool:
    return inspect.isclass(public) and gj.Method in public.__mro__[1:]


def _entry(public: Any) -> str:
    """Of the classes, only methods are made by calling them."""
    path = f"{public.__module__}.{public.__name__}"
    return _block(path, merge_init_into_class=_is_method(public))


def _block(path: str, **options: Any) -> str:
    return f"::: {path}\n    options: {json.dumps(options)}"


def _commands() -> Iterator[str]:
    os.environ |= {"COLUMNS": "90", "NO_COLOR": "1"}
    for name in COMMANDS:
        yield f"## {name}\n\n```text\n{parser_of(name)[0].format_help()}```"
