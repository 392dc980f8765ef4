"""`gpujump demo`: simulate a small universe, scan it, and print planted beside found."""

from __future__ import annotations

import argparse
import shlex
import tempfile
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", help="keep the prices in DIR/prices and the result in DIR/result"
    )
    parser.add_argument("--seed", type=int, default=0, help="another seed, another universe")
    parser.add_argument("--backend", default="auto", help="auto, cuda, cpu or numpy")


def run(args: argparse.Namespace) -> int:
    from gpujump.report import write_report
    from gpujump.scanning import load
    from gpujump.simulation.demo import demo_universe, run_demo
    from gpujump.simulation.files import local_path

    universe = demo_universe(args.seed, args.backend)
    if args.out is None:
        with tempfile.TemporaryDirectory(prefix="gpujump-demo-") as folder:
            print(run_demo(universe, Path(folder), None, args.backend))
        print("\nKeep the files and a report: gpujump demo --out demo")
    else:
        prices, result = (local_path(args.out) / name for name in ("prices", "result"))
        print(run_demo(universe, prices, result, args.backend))
        write_report(load(result))
        print(f"\nPrices: {prices}\nResult: {result}\nReport: {result / 'report.html'}")
        print(f"Scan them yourself: gpujump scan {shlex.quote(str(prices))} --out out")
    print("Scan your own data: gpujump scan FILE_OR_FOLDER --out out")
    return 0
