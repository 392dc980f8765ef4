"""The symbol and the date of each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpujump.errors import InputError

DEFAULT_SYMBOL = "asset"
FIRST_DEFAULT_DATE = np.datetime64("2000-01-03")


def of_index(returns: Any) -> tuple[Any, Any]:
    """The symbols and the dates in a DataFrame's index; None for those that it does not hold."""
    if not (hasattr(returns, "columns") and hasattr(returns, "index")):
        return None, None
    index = returns.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    symbols = (level for level in levels if level.name == "symbol")
    dates = (level for level in levels if level.inferred_type in ("datetime64", "date"))
    return next(symbols, None), next(dates, None)


def encode_symbols(symbols: Any, rows: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """A code per row, and the sorted names that the codes index."""
    if symbols is None or isinstance(symbols, str):
        return np.zeros(rows, np.int32), (symbols or DEFAULT_SYMBOL,)[:rows]
    labels = np.asarray(symbols)
    _check_one_per_row("symbols", labels, rows)
    names, codes = np.unique(labels.astype(str), return_inverse=True)
    return codes.astype(np.int32), tuple(names.tolist())


def unite_names(parts: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], list[np.ndarray]]:
    """The sorted union of lists of names, and for each list its codes in the union."""
    names = tuple(sorted(set().union(*parts)))
    codes = {name: code for code, name in enumerate(names)}
    return names, [np.array([codes[name] for name in part], np.int32) for part in parts]


def as_dates(dates: Any) -> np.ndarray:
    """Dates of any usual kind as ``datetime64[D]``. Zone-aware ones keep their local date."""
    if isinstance(dates, np.ndarray | np.datetime64) and dates.dtype.kind == "M":
        days = np.asarray(dates, "M8[D]")
    else:
        import pandas as pd

        values = np.ravel(dates) if np.ndim(dates) == 0 else dates
        try:
            index = pd.Index(values)
            if index.dtype.kind in "iuf":
                parsed = pd.to_datetime(index.astype(str), format="%Y%m%d")
            else:  # pandas would take 01/02/2024 as month first without a word
                parsed = pd.to_datetime(index, format="ISO8601")
        except (ValueError, TypeError) as error:
            cause = str(error).partition(". You might")[0][:200]
            raise InputError(f"cannot read the dates; write them as YYYY-MM-DD: {cause}") from None
        days = parsed.tz_localize(None).to_numpy().astype("M8[D]").reshape(np.shape(dates))
    if np.isnat(days).any():
        raise InputError("a date is missing; every row needs one")
    return days


def row_dates(dates: Any, codes: np.ndarray) -> np.ndarray:
    """A date per row. Without `dates`, the rows of each symbol are consecutive weekdays."""
    if dates is None:
        order = np.argsort(codes, kind="stable")
        ranks = np.empty(len(codes), np.int64)
        ranks[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
        return np.busday_offset(FIRST_DEFAULT_DATE, ranks)
    days = as_dates(dates)
    if days.ndim == 0:
        return np.full(len(codes), days)
    _check_one_per_row("dates", days, len(codes))
    return days


def row_prices(what: str, prices: Any, rows: int) -> np.ndarray:
    """A positive price per row, or NaN."""
    if prices is None:
        return np.full(rows, np.nan)
    try:
        is_on_device = hasattr(prices, "__cuda_array_interface__")
        values = np.array(prices.get() if is_on_device else prices, np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, one for each row") from None
    if values.shape != (rows,):
        raise InputError(f"{what} must hold {rows} prices, one a row, not shape {values.shape}")
    if (values <= 0).any() or np.isinf(values).any():
        raise InputError(f"{what} must be positive and finite, or NaN where unknown")
    return values


def sort_keys(codes: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """An integer per row that orders by symbol, then date."""
    return (codes.astype(np.int64) << 32) + dates.view(np.int64)


def check_distinct(codes: np.ndarray, names: Sequence[str], dates: np.ndarray) -> None:
    """Refuse two rows for one asset-day."""
    keys = sort_keys(codes, dates)
    order = np.argsort(keys, kind="stable")
    repeated = order[1:][np.diff(keys[order]) == 0]
    if len(repeated):
        row = repeated[0]
        raise InputError(
            f"{names[codes[row]]} has more than one row for {dates[row]}; a row is one asset-day, "
            "so each needs its own pair of symbol and date"
        )


def _check_one_per_row(what: str, labels: np.ndarray, rows: int) -> None:
    if labels.shape != (rows,):
        raise InputError(
            f"{what} must hold one label for each of the {rows} rows, not shape {labels.shape}"
        )
