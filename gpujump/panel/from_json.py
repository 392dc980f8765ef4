"""Dataclasses from the JSON that they were stored as. Their field names are part of the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any


def known_fields(cls: type[Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """Less the keys that a later release has added, as it may within a format version."""
    return {item.name: stored[item.name] for item in fields(cls) if item.name in stored}
