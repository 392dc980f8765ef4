"""`gpujump report`: rebuild the page of a result folder."""

from __future__ import annotations

import argparse

from gpujump.report import write_report
from gpujump.results import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder that a scan wrote")
    parser.add_argument("--out", metavar="FILE", help="write here instead of DIR/report.html")


def run(args: argparse.Namespace) -> int:
    print(write_report(load(args.folder), args.out))
    return 0
