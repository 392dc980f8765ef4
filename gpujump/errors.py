"""The errors and warnings that gpujump raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_VALUE = 100
_MOST_NAMES = 60


class InputError(ValueError):
    """Data, an option or a path cannot be used. The message names the cause."""


class NoPricesError(InputError):
    """The input is readable but holds no usable price. To an append, that is a day off."""


class BackendError(RuntimeError):
    """The backend that was asked for cannot run here. The message says what is missing."""


class GpujumpWarning(UserWarning):
    """A result was computed, but may mislead."""


@contextmanager
def resolving(url: object) -> Iterator[None]:
    """Makes bad input of a protocol that fsspec does not know, or whose package is missing."""
    try:
        yield
    except (ImportError, ValueError) as error:
        raise InputError(f"cannot open {url}: {error}") from error


def brief(value: object) -> str:
    """A value as an error shows it: its repr, but only the kind and size of an array or table."""
    kind, shape = type(value).__name__, getattr(value, "shape", ())
    a_kind = f"{'an' if kind[0] in 'AEIOUaeiou' or kind == 'ndarray' else 'a'} {kind}"
    if isinstance(shape, tuple) and shape:
        return f"{a_kind} of shape {shape}"
    if isinstance(value, list | tuple | dict | set) and len(value) > _LONGEST_VALUE:
        return f"{a_kind} of {len(value):,} items"
    text = repr(value)
    if len(text) <= _LONGEST_VALUE and "\n" not in text:
        return text
    return f"{text[:_LONGEST_VALUE]}..." if isinstance(value, str) else a_kind


def unknown(kind: str, value: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = [str(name) for name in valid]
    if not names:
        return InputError(f"unknown {kind} {brief(value)}: there are none to choose from")
    folded = {name.lower(): name for name in names}
    (nearest,) = difflib.get_close_matches(str(value).lower(), folded, n=1, cutoff=0)
    listed = ", ".join(names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        listed += f" and {len(names) - _MOST_NAMES:,} more"
    return InputError(
        f"unknown {kind} {brief(value)}; did you mean {folded[nearest]!r}? Valid: {listed}"
    )
