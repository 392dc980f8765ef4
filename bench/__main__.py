"""Runs the speed benchmarks and prints their tables; with --write, puts them in the docs."""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import platform
import re
from pathlib import Path

from gpujump.engine.choice import get_backend

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
PARTS = ("kernels", "packages", "families", "pipeline", "simulation", "startup", "gpu", "occupancy")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    installed = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    libraries = (
        "numpy",
        "pyarrow",
        "pandas",
        "polars",
        "duckdb",
        "mfe-toolbox",
        "realized-library",
    )
    versions = ", ".join(f"{name} {installed[name]}" for name in libraries if name in installed)
    return (
        f"{named[1] if named else platform.machine()} ({get_backend('cpu').describe()}); "
        f"Python {platform.python_version()}, {versions}."
    )


def write(part: str, text: str) -> None:
    """Replaces what stands between the part's two markers."""
    before, marker, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {part} -->\n")
    _, end, after = rest.partition("<!-- end -->")
    if not end:
        raise SystemExit(f"{PAGE.name} has no place marked for {part}")
    PAGE.write_text(f"{before}{marker}{text}\n{end}{after}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the data, for a quick try")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    args = parser.parse_args()
    for part in set(args.parts) - set(PARTS):
        parser.error(f"no part is called {part!r}")
    for part in ("machine", *(args.parts or PARTS)):
        is_machine = part == "machine"
        text = (
            machine() if is_machine else importlib.import_module(f"bench.{part}").report(args.scale)
        )
        print(f"## {part}\n\n{text}\n", flush=True)
        if args.write:
            write(part, text)


if __name__ == "__main__":
    main()
