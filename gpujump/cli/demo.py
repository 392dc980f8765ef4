"""`gpujump demo`: simulate a small market, scan it, and print planted beside found."""

from __future__ import annotations

import argparse
import shlex
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpujump.results import ScanResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", help="keep the prices in DIR/prices and the result in DIR/result"
    )
    parser.add_argument("--seed", type=int, default=0, help="another seed, another universe")
    parser.add_argument("--backend", default="auto", help="auto, cuda, cpu or numpy")


def run(args: argparse.Namespace) -> int:
    if args.out is None:
        with tempfile.TemporaryDirectory(prefix="gpujump-demo-") as folder:
            _simulate_and_scan(args, Path(folder), None)
        print("\nKeep the files and a report: gpujump demo --out demo")
    else:
        from gpujump.report import write_report
        from gpujump.simulation.files import local_path

        prices, result = (local_path(args.out) / name for name in ("prices", "result"))
        report = write_report(_simulate_and_scan(args, prices, result))
        print(f"\nPrices: {prices}\nResult: {result}\nReport: {report}")
        print(f"Scan them yourself: gpujump scan {shlex.quote(str(prices))} --out out")
    print("Scan your own data: gpujump scan FILE_OR_FOLDER --out out")
    return 0


def _simulate_and_scan(args: argparse.Namespace, prices: Path, out: Path | None) -> ScanResult:
    from gpujump.scanning import scan
    from gpujump.simulation import demo
    from gpujump.simulation.files import write_simulation

    universe = demo.demo_universe(args.seed, args.backend)
    write_simulation(universe, str(prices), format="csv", overwrite=True)
    result = scan(
        str(prices),
        out=out,
        alpha=demo.ALPHA,
        backend=args.backend,
        every=demo.EVERY,
        session=demo.SESSION,
        tz=universe.tz,
    )
    print(demo.planted_beside_found(universe, result.daily, result.jumps, result.cojumps))
    return result
