"""`gpujump agreement`: how far the tests of finished scans agree."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder",
        nargs="+",
        metavar="DIR",
        help="the folder that a scan wrote; or several, of the same data at other frequencies",
    )
    add("--alpha", type=float, default=0.01, help="the tests' level (default 0.01)")
    add("--by", action="append", metavar="symbol|year", help="a table for each; may be repeated")


def run(args: argparse.Namespace) -> int:
    from gpujump.results import load
    from gpujump.simulation.studies import agreement

    results = [load(folder) for folder in args.folder]
    print(agreement(results if len(results) > 1 else results[0], alpha=args.alpha, by=args.by))
    return 0
