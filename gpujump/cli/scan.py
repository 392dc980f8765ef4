"""`gpujump scan`: from files of prices to a result folder, or to CSV on standard output."""

from __future__ import annotations

import argparse
import sys

from gpujump.cli.input_flags import add_input_flags, options_from
from gpujump.engine.choice import BACKENDS
from gpujump.errors import InputError
from gpujump.results import summary
from gpujump.results.csv_text import write_csv
from gpujump.results.result import ScanResult
from gpujump.scanning.context import Context
from gpujump.scanning.job import COJUMP_TESTS, DEFAULT_METHODS, Job
from gpujump.scanning.read import Source
from gpujump.scanning.scan import FORMATS, Output, Resources, run_scan

DEFAULT_OUT = "gpujump-out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="+", metavar="INPUT", help="files, folders, globs or URLs, or a saved panel"
    )
    add = parser.add_argument_group("tests").add_argument
    add(
        "-m",
        "--method",
        action="append",
        help="NAME, NAME(options) or LABEL=NAME(options); repeat for more (default: "
        f"{' '.join(DEFAULT_METHODS)}). rv and robust, which decides `jump`, are always computed",
    )
    add("--alpha", type=float, default=0.01, help="false alarms per asset-day (default: 0.01)")
    add("--causal", action="store_true", help="a day's results use no later day")
    add("--market", metavar="SYMBOL", help="the market (default: a large universe's own mean)")
    add("--cojumps", metavar="|".join(COJUMP_TESTS), help="their null hypothesis (default: market)")
    add("--events", metavar="FILE", help="time, label and maybe symbol: names jumps and gaps")
    add("--adjustments", metavar="FILE", help="symbol, date and factor of splits and dividends")

    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        metavar="DIR",
        default=DEFAULT_OUT,
        help=f"the result folder (default: {DEFAULT_OUT}); - prints the daily table as CSV",
    )
    add("--format", choices=FORMATS, help="of the tables in the folder (default: parquet)")
    add("--append", action="store_true", help="add the input to the result in the folder")
    add("--no-revise", action="store_true", help="keep stored rows even if their prices changed")
    add("--no-report", action="store_true", help="do not write report.html")

    add_input_flags(parser)

    add = parser.add_argument_group("resources").add_argument
    add("--backend", default="auto", metavar="|".join(("auto", *BACKENDS)), help="default: auto")
    add("--workers", type=int, metavar="N", help="start a local Dask cluster of N processes")
    add("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    add(
        "--scratch",
        metavar="DIR",
        help="a local folder to spill to (default: inside the result folder)",
    )
    add("--partition-size", type=int, metavar="N", help="sampled prices in a partition")


def run(args: argparse.Namespace) -> int:
    piped = args.out == "-"
    if piped and args.format == "parquet":
        raise InputError("--out - prints CSV; for Parquet, give --out a folder")
    job = Job.checked(args.method, args.alpha, args.causal, args.backend, args.market, args.cojumps)
    report = None if args.no_report else _report
    out = None if piped else args.out
    output = Output(out, args.format or "parquet", args.append, not args.no_revise, report=report)
    resources = Resources(args.workers, args.scheduler, args.scratch, args.partition_size)
    source = Source.of(args.input, options_from(args))
    result = run_scan(source, job, Context.read(args.events, args.adjustments), output, resources)

    if piped:
        write_csv(result._tables("daily"), _print_bytes)
    text = summary.as_text(result.run, result._overview, result.path, notes=False)
    print(text, file=sys.stderr if piped else sys.stdout, flush=True)
    if lines := result.notes.lines():
        print("", *map(summary.printable, lines), sep="\n", file=sys.stderr)
    return 0


def _report(result: ScanResult) -> str:
    from gpujump.report import render

    return render(result)


def _print_bytes(content: bytes) -> None:
    """CSV is UTF-8, whatever the terminal's encoding."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content.decode())
    sys.stdout.flush()
