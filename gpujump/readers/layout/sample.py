"""A sample of a table, with the questions that inference asks of its columns."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError, unknown
from gpujump.readers.containers.source import Source
from gpujump.readers.options import ReadOptions
from gpujump.readers.spelling.cells import is_text, plain, trimmed
from gpujump.readers.spelling.numbers import decimal_mark, is_number, looks_numeric, to_floats
from gpujump.readers.vocabulary import PRICE_ROLES, TIME_ROLES, is_ticker, role_of, squashed

_CODES = {"symbol", "suffix", "identifier", "label", "exchange", "condition", "correction"}
_CODES |= {"year", "month", "hour", "minute", "second", *TIME_ROLES}
_MOST_CELLS = 200_000


def _ends(column: pa.Array, rows: int) -> pa.Array:
    if len(column) <= rows:
        return column
    return pa.concat_arrays([column[: rows // 2], column[-(rows // 2) :]])


class Sample:
    """Sampled columns, by position. `guesses` collects what inference assumes."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.label = source, options, source.label
        self.names = list(source.header.names)
        self.roles = [role_of(name) if name else None for name in self.names]
        rows = max(60, _MOST_CELLS // max(len(self.names), 1))
        self.columns = [plain(_ends(column, rows)) for column in source.sample()]
        self.rows = len(self.columns[0]) if self.columns else 0
        self.guesses: dict[str, str] = {}
        self._numbers: dict[int, np.ndarray | None] = {}
        self.decimal = options.decimal or self._decimal()

    def _decimal(self) -> str:
        named = [c for c, role in enumerate(self.roles) if role in PRICE_ROLES]
        if self.options.price:
            named = [c for c, name in enumerate(self.names) if name == self.options.price] or named
        chosen = [self.columns[c] for c in (named or range(len(self.columns)))][:12]
        mark = decimal_mark(
            [column[:: 1 + self.rows // 500] for column in chosen], self.source.decimal
        )
        if mark == ",":
            self.guesses["decimal mark"] = "comma (--decimal)"
        return mark

    def reconsider_names(self, columns: list[int]) -> None:
        """Where no word names a price, STOCK above fractions is an asset, and so is C beside A."""
        if any(self.roles[c] in PRICE_ROLES and len(self.names[c]) > 3 for c in columns):
            return
        for column in columns:
            if self.roles[column] in _CODES and (self.positive(column) % 1 > 0).any():
                self.roles[column] = None
        unknown = [c for c in columns if not self.roles[c] and is_ticker(self.names[c])]
        tickers = sum(self.has_prices(column) for column in unknown[:20])
        if tickers > (5 if set("OHLC") <= set(self.names) else 0):
            for column in columns:
                if len(self.names[column]) == 1 and self.names[column].isupper():
                    self.roles[column] = None

    @property
    def named(self) -> bool:
        """Whether the table has a header."""
        return any(self.names)

    def title(self, column: int) -> str:
        """How messages name a column: by its name, or else by its number."""
        name = self.names[column]
        return repr(name) if name and self.names.count(name) == 1 else f"column {column + 1}"

    def titles(self, columns: list[int] | tuple[int, ...]) -> str:
        """Several columns, for a message."""
        more = f" and {len(columns) - 8:,} more" if len(columns) > 8 else ""
        return ", ".join(map(self.title, columns[:8])) + more

    def filled(self, column: int) -> int:
        """The number of values that are not missing."""
        values = self.columns[column]
        if not is_text(values):
            return len(values) - values.null_count
        encoded = values.dictionary_encode()
        return len(values) - trimmed(encoded.dictionary).take(encoded.indices).null_count

    def numbers(self, column: int) -> np.ndarray | None:
        """The column as floats, if most of its values are numbers or it has no values."""
        if column not in self._numbers:
            values, numbers = self.columns[column], None
            if is_number(values.type) or is_text(values):
                numbers = self._floats(values)
                numbers = np.where(np.isinf(numbers), np.nan, numbers)
                found = int((~np.isnan(numbers)).sum())
                if (
                    is_text(values)
                    and found < 0.6 * self.rows
                    and found < 0.6 * self.filled(column)
                ):
                    numbers = None
            self._numbers[column] = numbers
        return self._numbers[column]

    def _floats(self, values: pa.Array) -> np.ndarray:
        if not is_text(values) or looks_numeric(str(values[0])):
            return to_floats(values, self.decimal, strict=False)
        encoded = values.dictionary_encode(null_encoding="encode")  # labels, most likely
        return to_floats(encoded.dictionary, self.decimal, strict=False)[encoded.indices.to_numpy()]

    def positive(self, column: int) -> np.ndarray:
        """The column with NaN for all that cannot be a price."""
        numbers = self.numbers(column)
        if numbers is None:
            return np.full(self.rows, np.nan)
        return np.where(numbers > 0, numbers, np.nan)

    def has_prices(self, column: int) -> bool:
        """Whether a column has any positive number."""
        return not np.isnan(self.positive(column)).all()

    def codes(self, column: int) -> np.ndarray:
        """An integer for each distinct value."""
        values = self.columns[column]
        if pa.types.is_nested(values.type) or isinstance(values.type, pa.BaseExtensionType):
            return np.zeros(self.rows, np.int32)
        return np.asarray(values.dictionary_encode().indices.fill_null(-1).to_numpy())

    def find(self, text: str, flag: str) -> list[int]:
        """The columns that an option names: by name in any case, or by number from 1."""
        whole = self._matches(text)
        parts = [text] if whole else [part.strip() for part in text.replace("+", ",").split(",")]
        columns = []
        for part in parts:
            matches = self._matches(part)
            if not matches and part.isdecimal() and 1 <= int(part) <= len(self.names):
                matches = [int(part) - 1]
            if not matches and not self.named:
                raise InputError(
                    f"{self.label} has no header, so give {flag} a column's number, "
                    f"from 1 to {len(self.names)}, not {part!r}"
                )
            if not matches:
                names = list(dict.fromkeys(filter(None, self.names)))[:200]
                raise InputError(f"{self.label}: {flag}: {unknown('column', part, names)}")
            columns += matches
        return columns

    def _matches(self, text: str) -> list[int]:
        exact = [c for c, name in enumerate(self.names) if name == text]
        key = squashed(text)
        return exact or [c for c, name in enumerate(self.names) if key and squashed(name) == key]
