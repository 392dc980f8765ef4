"""`gpujump methods`: what can be computed, with which options."""

from __future__ import annotations

import argparse
import inspect
from dataclasses import fields
from typing import Any

from gpujump.methods.base import JumpTest
from gpujump.methods.registry import method_classes, parse_method
from gpujump.methods.user_methods import UserMethod
from gpujump.options import describe_type, format_value, option_types


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="describe this method in full")


def run(args: argparse.Namespace) -> int:
    if args.name:
        chosen = parse_method(args.name)
        if isinstance(chosen, UserMethod):
            print(f"{chosen.name} ({chosen})\n\n{inspect.getdoc(chosen.function) or ''}")
        else:
            _describe(type(chosen))
        return 0
    for title, are_tests in (("Measures", False), ("Tests", True)):
        print(title)
        for name, method in method_classes().items():
            if issubclass(method, JumpTest) == are_tests:
                print(f"  {name:<12} {inspect.cleandoc(method.__doc__ or '').splitlines()[0]}")
                defaults = ", ".join(f"{f.name}={format_value(f.default)}" for f in fields(method))
                if defaults:
                    print(f"  {'':<12}   {defaults}")
        print()
    print("Use one as NAME or NAME(option=value). `gpujump methods NAME` says more.")
    print("Your own is MODULE:FUNCTION, marked with @gpujump.measure or @gpujump.jump_test.")
    return 0


def _describe(method: Any) -> None:
    print(f"{method.name} (gpujump.{method.__name__})\n\n{inspect.getdoc(method)}\n")
    for field in fields(method):
        allowed = describe_type(option_types(method)[field.name])
        print(f"  {field.name}={format_value(field.default)}: {allowed}")
