"""`gpujump study`: size and power tables for a grid of simulations."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grid", metavar="GRID.toml", help="what to simulate and test")
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="folder for the tables and the finished cells, from which a study resumes "
        "(default: GRID-study); - prints the table as CSV and stores nothing",
    )
    add_run_arguments(parser)
    parser.add_argument("--alpha", type=float, help="the tests' level, in place of the grid's")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `study` and `replicate` share."""
    parser.add_argument("--days", type=int, metavar="N", help="days to simulate for each cell")
    parser.add_argument("--seed", type=int, metavar="N", help="in place of the grid's seed")
    parser.add_argument("--backend", default="auto", help="auto (default), cuda, cpu or numpy")
    parser.add_argument("--workers", type=int, metavar="N", help="start N local Dask processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use a running Dask cluster")


def given(args: argparse.Namespace, *flags: str) -> dict[str, Any]:
    return {flag: getattr(args, flag) for flag in flags if getattr(args, flag) is not None}


def run(args: argparse.Namespace) -> int:
    from gpujump.simulation.studies import study

    out = None if args.out == "-" else Path(args.out or f"{Path(args.grid).stem}-study")
    options = given(args, "days", "seed", "alpha", "backend", "workers", "scheduler")
    result = study(args.grid, out=out, **options)
    if out is None:
        result.table.to_csv(sys.stdout, index=False, lineterminator="\n")
        return 0
    print(result)
    resumed = f"; {result.resumed} cells were already stored" if result.resumed else ""
    print(f"wrote {out / 'table.csv'} and {out / 'pairs.csv'}{resumed}", file=sys.stderr)
    return 0
