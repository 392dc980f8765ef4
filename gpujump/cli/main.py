"""The `gpujump` command. Only the chosen command's module is imported, so that help is instant."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from gpujump import __version__
from gpujump.errors import BackendError, GpujumpWarning, InputError, unknown

COMMANDS = {
    "scan": "find the jumps in files of intraday prices",
    "report": "rebuild report.html in a result folder",
    "agreement": "print how far the tests in a result folder agree",
    "forecast": "print tomorrow's variance forecasts from a result folder",
    "covariance": "write each date's covariance matrix to Parquet",
    "calibrate": "measure each test's size and power on copies of your own days",
    "demo": "scan a small simulated universe with known jumps",
    "simulate": "write simulated prices that scan reads",
    "study": "run a grid of simulations for size and power tables",
    "replicate": "print a paper's published values beside ours",
    "methods": "list the measures and tests, with their options",
    "doctor": "check which backends work here",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command. The exit status is 0 when done and 2 for bad input or usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a symbol that the terminal cannot show
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _run(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:  # as in `gpujump scan ... --out - | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, BackendError, OSError) as error:
        print(f"gpujump: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gpujump: interrupted", file=sys.stderr)
        return 130


def _run(argv: list[str]) -> int:
    if not argv or argv[0].startswith("-"):
        _overview().parse_args(argv or ["--help"])
    name, *rest = argv
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    parser, command = parser_of(name)
    _refuse_unknown_flags(parser, rest)
    return int(command.run(parser.parse_intermixed_args(rest)))


def parser_of(name: str) -> tuple[argparse.ArgumentParser, ModuleType]:
    """A command's flags, and its module."""
    command = importlib.import_module(f"gpujump.cli.{name}")
    # No abbreviations: a flag added later must not change what an existing script means.
    parser = _Parser(prog=f"gpujump {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    return parser, command


def _refuse_unknown_flags(parser: argparse.ArgumentParser, words: list[str]) -> None:
    flags = [flag for flag in parser._option_string_actions if flag.startswith("--")]
    for word in words[: words.index("--") if "--" in words else None]:
        if word.startswith("--") and (flag := word.partition("=")[0]) not in flags:
            raise unknown("option", flag, flags)


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(prog="gpujump", description="Find price jumps in intraday data.")
    parser.add_argument("--version", action="version", version=f"gpujump {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    kind = "warning" if issubclass(category, GpujumpWarning) else category.__name__
    print(f"gpujump: {kind}: {message}", file=sys.stderr)
