"""What reading assumed, dropped and found suspicious."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from gpujump.panel.from_json import known_fields


@dataclass(frozen=True)
class Notes:
    """The record of how a panel was read. The notes of disjoint parts of the input add up.

    Attributes
    ----------
    guesses
        What was inferred and not told, by topic.
    dropped
        The number of input rows left out, by reason.
    cleaning
        The number of rows left after each step of cleaning, in the order of the steps.
    counts
        Other tallies, such as ``rows`` (read), ``returns`` and ``zero_returns``.
    examples
        For some of the counts, the first case by symbol and date.
    warnings
        Reasons why results may mislead.
    skipped_files
        The files that could not be read, with the reason.
    """

    guesses: Mapping[str, str] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)
    cleaning: Mapping[str, int] = field(default_factory=dict)
    counts: Mapping[str, int] = field(default_factory=dict)
    examples: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    skipped_files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def merge(cls, parts: Iterable[Notes]) -> Notes:
        """Add the counts, and keep each guess and warning once."""
        parts = list(parts)
        dropped = _total(part.dropped for part in parts)
        examples = sorted((item for part in parts for item in part.examples.items()), reverse=True)
        return cls(
            examples=dict(examples),
            guesses={topic: text for part in parts for topic, text in part.guesses.items()},
            dropped={reason: count for reason, count in dropped.items() if count},
            cleaning=_total(part.cleaning for part in parts),
            counts=_total(part.counts for part in parts),
            warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
            skipped_files={path: why for part in parts for path, why in part.skipped_files.items()},
        )

    def __add__(self, other: Notes) -> Notes:
        return Notes.merge([self, other])

    def to_dict(self) -> dict[str, Any]:
        """The notes as plain JSON values."""
        return asdict(self) | {"warnings": list(self.warnings)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Notes:
        """The inverse of `to_dict`."""
        known = known_fields(cls, stored)
        known["warnings"] = tuple(stored.get("warnings", ()))
        return cls(**known)

    def lines(self) -> list[str]:
        """One line of plain text for each guess, count and warning."""
        return [
            *(f"assumed {topic}: {text}" for topic, text in self.guesses.items()),
            *(f"cleaning: {count:,} {step}" for step, count in self.cleaning.items()),
            *(f"dropped {counted(n, 'row')}: {why}" for why, n in self.dropped.items() if n),
            *(f"skipped {path}: {why}" for path, why in self.skipped_files.items()),
            *(f"warning: {text}" for text in self.warnings),
        ]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _total(tallies: Iterable[Mapping[str, int]]) -> dict[str, int]:
    total: dict[str, int] = {}
    for tally in tallies:
        for name, count in tally.items():
            total[name] = total.get(name, 0) + int(count)
    return total
