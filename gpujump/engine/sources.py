"""Finds and reads the C++ kernel sources."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_INCLUDE = re.compile(r'^#include "([^"]+)"$', re.MULTILINE)


@cache
def kernels_folder() -> Path:
    """A wheel has the sources inside the package, a checkout beside it."""
    shipped = _PACKAGE / "kernels"
    return shipped if shipped.is_dir() else _PACKAGE.parent / "kernels"


@cache
def read_source(name: str) -> str:
    return (kernels_folder() / name).read_text(encoding="utf-8")


def source_digest() -> str:
    """The digest that kernels/CMakeLists.txt builds into each library."""
    headers = sorted(kernels_folder().rglob("*.h"), key=Path.as_posix)
    digests = "".join(hashlib.sha256(header.read_bytes()).hexdigest() for header in headers)
    return hashlib.sha256(digests.encode()).hexdigest()


def with_includes(*names: str) -> str:
    """The files as one text. CuPy's cache looks at the text alone, not at what it includes."""
    seen: set[str] = set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = read_source(name).replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda match: expand(match[1]), text)

    return "\n".join(map(expand, names))
