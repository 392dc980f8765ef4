"""The column that shows which futures contract a continuous series is in."""

from __future__ import annotations

import re

import numpy as np

from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths
from gpujump.readers.vocabulary import names_contract

# ESH4, CLZ24, ESH2024, rb2405, ES 03-24
_CODE = re.compile(
    r"[/@]?[A-Z0-9]{1,5}[FGHJKMNQUVXZ]\d{1,4}|[A-Za-z]{1,4}(?:[0-3]\d| ?[01]\d-)[0-3]\d(?:\.\w+)?"
)
_OPEN_ROLES = (None, "symbol", "identifier", "label")


def find_contract(paths: Paths, taken: set[int]) -> int | None:
    """A column of contracts that follow one another. Several at once are no continuous series."""
    sample = paths.sample
    columns = [c for c in range(min(len(sample.names), 60)) if c not in taken]
    named = [c for c in columns if names_contract(sample.names[c])]
    coded = (c for c in columns if sample.roles[c] in _OPEN_ROLES and _holds_codes(sample, c))
    return next((c for c in (*named, *coded) if _follow_in_turn(paths, c)), None)


def _holds_codes(sample: Sample, column: int) -> bool:
    values = sample.columns[column]
    if values.type != "string" or sample.numbers(column) is not None:
        return False
    codes = [code.strip() for code in values.drop_null().unique()[:50].to_pylist()]
    return any(codes) and all(_CODE.fullmatch(code) for code in codes if code)


def _follow_in_turn(paths: Paths, column: int) -> bool:
    """Whether a value lasts for many rows, and hardly ever comes back."""
    sample = paths.sample
    numbers = sample.numbers(column)
    if not sample.filled(column) or (numbers is not None and (numbers % 1 > 0).any()):
        return False
    codes = sample.codes(column)
    changes = paths.changes(codes)
    return changes <= min(2 * len(np.unique(codes)), max(sample.rows // 10, 1))
