"""What models, jumps and frictions share: checked options and a spelling as text."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

from gpujump.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Part:
    """One ingredient of a simulation. ``str(part)`` is a shorthand that reads back as the part."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type == "float" or (field.type == "float | None" and value is not None):
                self._set(field.name, self._number(field.name, value))
            elif field.type == "int":
                self._require(field.name, self._number(field.name, value) % 1 == 0, "whole")
                self._set(field.name, int(value))
            elif field.type == "bool":
                self._require(field.name, isinstance(value, bool), "true or false")
        self._check()

    def __str__(self) -> str:
        options = (f"{field.name}={getattr(self, field.name)!r}" for field in fields(self))
        return f"{self.name}({', '.join(options)})"

    def _check(self) -> None:
        """Refuse values that the part cannot take, and fill those that follow from others."""

    def _set(self, option: str, value: object) -> None:
        object.__setattr__(self, option, value)

    def _require(self, option: str, holds: bool, wanted: str) -> None:
        if not holds:
            value = getattr(self, option)
            raise InputError(f"{self.name}: {option} must be {wanted}, not {value!r}")

    def _number(self, option: str, value: Any) -> float:
        real = isinstance(value, Real) and not isinstance(value, bool)
        self._require(option, real and math.isfinite(value), "a finite number")
        return float(value)

    def _numbers(self, option: str) -> tuple[float, ...]:
        values = getattr(self, option)
        self._require(option, is_list(values), "a list of numbers")
        return tuple(self._number(option, value) for value in values)

    def _positive(self, *options: str) -> None:
        for option in options:
            self._require(option, getattr(self, option) > 0, "above 0")

    def _within(self, option: str, low: float, high: float = math.inf) -> None:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        self._require(option, low <= getattr(self, option) <= high, wanted)

    def _one_of(self, option: str, *valid: str) -> None:
        if getattr(self, option) not in valid:
            raise unknown(f"{option} of {self.name}", getattr(self, option), valid)


def is_list(value: object) -> bool:
    """Whether the value is a list, a tuple, an array or the like."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)
