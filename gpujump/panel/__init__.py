"""The Panel, and the way to it from prices: `settle`, `gather`, `sample`, `review`."""

from gpujump.panel.diagnostics import review
from gpujump.panel.hours import calendar_zone
from gpujump.panel.notes import Notes
from gpujump.panel.options import SamplingOptions
from gpujump.panel.panel import Panel
from gpujump.panel.partial import Partial
from gpujump.panel.scheme import Scheme
from gpujump.panel.settling import settle
from gpujump.panel.stages import gather, sample

__all__ = [
    "Notes",
    "Panel",
    "Partial",
    "SamplingOptions",
    "Scheme",
    "calendar_zone",
    "gather",
    "review",
    "sample",
    "settle",
]
