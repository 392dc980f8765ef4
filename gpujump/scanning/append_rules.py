"""The options of an append: which it takes over from the stored result, and which must match."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpujump.errors import InputError
from gpujump.methods.intraday.robust import Robust
from gpujump.methods.registry import stored_method
from gpujump.results import ScanResult
from gpujump.results.overview import DECIDER
from gpujump.scanning.job import CORE_METHODS, DEFAULT_METHODS, Job


def continued(job: Job, previous: ScanResult) -> Job:
    """The job with the stored choices where it has only defaults, and in the stored order."""
    options = previous.run["options"]
    stored, methods = options["methods"], dict(job.methods)
    if list(methods) == [*DEFAULT_METHODS, DECIDER] and stored.keys() == {*CORE_METHODS, DECIDER}:
        methods = {label: methods[label] for label in stored}  # the default of format version 1
    for label, text in stored.items():
        if methods.get(label) == Robust() and isinstance(test := stored_method(text), Robust):
            methods[label] = test
    if methods.keys() == stored.keys():  # all parts of a table need their columns in one order
        methods = {label: methods[label] for label in stored}
    return replace(job, methods=methods, cojumps=job.cojumps or options["cojumps"])


def refuse_changes(
    asked: Mapping[str, Any], previous: ScanResult, among: Mapping[str, Any] | None = None
) -> None:
    """Name each of the options `asked` that differs from the stored one."""
    stored = previous.run["options"] if among is None else among
    if asked.get("repair") is None or asked["repair"] == (stored.get("repair") or "auto"):
        asked = {name: value for name, value in asked.items() if name != "repair"}
    changes = [
        f"{_flag(name)} is {_shown(value)} now but was {_shown(stored[name])}"
        for name, value in asked.items()
        if name in stored and value != stored[name]
    ]
    if changes:
        raise InputError(
            f"cannot append to {previous.path}: {'; '.join(changes)}. Use the stored options, "
            "or scan everything again without --append"
        )


def _flag(name: str) -> str:
    return "-m (methods)" if name == "methods" else f"--{name.replace('_', '-')}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        listed = (
            method if method.partition("(")[0] == label else f"{label}={method}"
            for label, method in value.items()
        )
        return f"[{', '.join(listed)}]"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not given" if value is None else str(value)
