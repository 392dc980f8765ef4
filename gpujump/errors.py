"""The errors and warnings that gpujump raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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


def unknown(kind: str, value: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    names = [str(name) for name in valid]
    if not names:
        return InputError(f"unknown {kind} {value!r}: there are none to choose from")
    folded = {name.lower(): name for name in names}
    (nearest,) = difflib.get_close_matches(str(value).lower(), folded, n=1, cutoff=0)
    return InputError(
        f"unknown {kind} {value!r}; did you mean {folded[nearest]!r}? Valid: {', '.join(names)}"
    )
