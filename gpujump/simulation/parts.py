"""What models, jumps and frictions share: checked options and a spelling as text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import ClassVar

from gpujump.errors import InputError, brief
from gpujump.options import conform, format_value


@dataclass(frozen=True, kw_only=True)
class Part:
    """One ingredient of a simulation. ``str(part)`` is a shorthand that reads back as the part."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            if is_list(value := getattr(self, field.name)):
                self._set(field.name, tuple(value))  # also a pandas Series, or a range
        conform(self.name, self)
        self._check()

    def __str__(self) -> str:
        options = (
            f"{field.name}={format_value(getattr(self, field.name))}" for field in fields(self)
        )
        return f"{self.name}({', '.join(options)})"

    def _check(self) -> None:
        """Refuse values that the part cannot take, and fill those that follow from others."""

    def _set(self, option: str, value: object) -> None:
        object.__setattr__(self, option, value)

    def _require(self, option: str, holds: bool, wanted: str) -> None:
        if not holds:
            value = getattr(self, option)
            raise InputError(f"{self.name}: {option} must be {wanted}, not {brief(value)}")

    def _positive(self, *options: str) -> None:
        for option in options:
            self._require(option, getattr(self, option) > 0, "above 0")

    def _within(self, option: str, low: float, high: float = math.inf) -> None:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        self._require(option, low <= getattr(self, option) <= high, wanted)

    def _range(self, option: str, least: float = -math.inf) -> None:
        """Requires [low, high]. One number stands for both."""
        ends = getattr(self, option)
        holds = len(ends) in (1, 2) and least <= ends[0] <= ends[-1]
        floor = "" if least == -math.inf else f"{least:g} <= "
        self._require(option, holds, f"a number, or [low, high] with {floor}low <= high")
        self._set(option, (ends[0], ends[-1]))


def is_list(value: object) -> bool:
    """Whether the value is a list, a tuple, an array or the like."""
    is_scalar = isinstance(value, str | bytes | dict) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar
