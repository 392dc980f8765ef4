"""The kinds of bad input that reading tells apart, and the limits that it enforces."""

from __future__ import annotations

from gpujump.errors import InputError

MAX_LINE_BYTES = 8 << 20
MAX_COLUMNS = 100_000
MAX_TITLE_LINES = 200


class AmbiguousError(InputError):
    """The file is sound, but an option must say how to read it. It is never skipped as bad."""


class DateOrderError(AmbiguousError):
    """Day and month cannot be told apart. Another file of the same input may settle it."""


class CellError(Exception):
    """A value that cannot be used, at `row` of a batch. The container adds the file and line."""

    def __init__(self, row: int, message: str, kind: type[InputError] = InputError) -> None:
        super().__init__(message)
        self.row, self.kind = int(row), kind

    def at(self, place: str) -> InputError:
        """The error for the user."""
        return self.kind(f"{place}: {self}")


def shown(value: object) -> str:
    """A value from a file, quoted and cut to a length that suits a message."""
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str], limit: int = 8) -> str:
    """The first few of many names."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
