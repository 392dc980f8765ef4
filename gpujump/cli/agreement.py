"""`gpujump agreement`: how far the tests of a finished scan agree."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder that a scan wrote")
    parser.add_argument("--alpha", type=float, default=0.01, help="the tests' level (default 0.01)")


def run(args: argparse.Namespace) -> int:
    from gpujump.scanning import load
    from gpujump.simulation.studies import agreement

    print(agreement(load(args.folder), alpha=args.alpha))
    return 0
