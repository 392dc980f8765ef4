"""The guesses that hold for all files of one input, and for days appended to it later."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpujump.panel.from_json import known_fields
from gpujump.sampling import Scheme


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """What inspection settled.

    Attributes
    ----------
    tz
        The clock of ``--session``; None if no stamp, option or name shows a zone.
    date_order
        "dmy", "mdy" or "ymd", for files whose own dates do not show it.
    naming
        How a path gives a symbol: "stem", "undated" or "folder".
    kind, scheme
        What the rows are, and the trading hours, bar time and grid. `scheme` is None only while
        inspection is under way.
    """

    tz: str | None = None
    date_order: str | None = None
    naming: str = "stem"
    kind: str = "prices"
    scheme: Scheme | None = None

    def to_dict(self) -> dict[str, Any]:
        """The conventions as plain JSON values."""
        return vars(self) | {"scheme": self.scheme and self.scheme.to_dict()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Conventions:
        """The inverse of `to_dict`."""
        scheme = stored["scheme"] and Scheme.from_dict(stored["scheme"])
        return cls(**known_fields(cls, {**stored, "scheme": scheme}))
