"""The shape of the package: imports point one way, and the public names are the listed ones."""

import ast
import tomllib
from pathlib import Path

import gpujump as gj

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"errors"},
    {"options"},
    {"engine"},
    {"hours", "cluster"},
    {"panel"},
    {"sampling"},
    {"readers", "methods"},
    {"crosssection"},
    {"results"},
    {"scanning", "simulation", "forecasting"},
    {"report"},
    {"plots", "sums"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, _, inside = f"{prefix}{alias.name}".partition(".")
                if package == "gpujump" and inside.split(".")[0] in HEIGHT:
                    yield inside.split(".")[0]


def test_imports_point_one_way():
    wrong = []
    for path in (ROOT / "gpujump").rglob("*.py"):
        part = path.relative_to(ROOT / "gpujump").with_suffix("").parts[0]
        if not part.startswith("__"):
            others = set(imported_parts(path)) - {part}
            wrong += [(path.name, other) for other in others if HEIGHT[other] >= HEIGHT[part]]
    assert wrong == []


def test_every_public_name_resolves_and_is_documented():
    assert [name for name in gj.__all__ if not getattr(gj, name).__doc__] == []


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert gj.__version__ == project["version"]
