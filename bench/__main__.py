"""Runs the speed benchmarks and prints their tables; with --write, puts them in the docs."""

from __future__ import annotations

import argparse
import importlib.metadata
import platform
import re
import subprocess
import sys
from pathlib import Path

from gpujump.engine.choice import get_backend

DOCS = Path(__file__).parents[1] / "docs"
PARTS = (
    *("kernels", "packages", "families", "csv_files", "pipeline", "scaling", "crosssection"),
    *("forecasts", "repairs", "simulation", "startup", "gpu", "gpu_counts", "occupancy"),
)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    installed = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    libraries = ["numpy", "pyarrow", "pandas", "polars", "duckdb", "numba"]
    libraries += ["mfe-toolbox", "realized-library"]
    versions = ", ".join(f"{name} {installed[name]}" for name in libraries if name in installed)
    return (
        f"{named[1] if named else platform.machine()} ({get_backend('cpu').describe()}); "
        f"Python {platform.python_version()}, {versions}."
    )


def report(part: str, scale: float) -> str:
    """In a new process, so that no part sees another's memory or threads."""
    code = f"import bench.{part} as part; print(part.report({scale}))"
    run = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE)
    return run.stdout.decode().strip()


def write(part: str, text: str) -> None:
    """Replaces what stands between the part's two markers, in any page that has them."""
    for page in DOCS.rglob("*.md"):
        before, marker, rest = page.read_text(encoding="utf-8").partition(f"<!-- {part} -->\n")
        _, end, after = rest.partition("<!-- end -->")
        if end:
            page.write_text(f"{before}{marker}{text}\n{end}{after}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the data, for a quick try")
    parser.add_argument("--write", action="store_true", help="update the tables in docs/")
    args = parser.parse_args()
    for part in set(args.parts) - set(PARTS):
        parser.error(f"no part is called {part!r}")
    for part in ("machine", *(args.parts or PARTS)):
        text = machine() if part == "machine" else report(part, args.scale)
        print(f"## {part}\n\n{text}\n", flush=True)
        if args.write:
            write(part, text)


if __name__ == "__main__":
    main()
