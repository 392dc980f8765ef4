"""The way from batches of prices to a Panel: `settle`, `gather`, `sample`, `review`."""

from gpujump.sampling.diagnostics import review
from gpujump.sampling.gathered_prices import Partial
from gpujump.sampling.gathering import gather
from gpujump.sampling.infer_options import settle
from gpujump.sampling.options import SamplingOptions
from gpujump.sampling.prices_to_panel import sample
from gpujump.sampling.repair.thresholds import CONTEXT_DAYS, needs_evidence
from gpujump.sampling.resolved_options import Scheme

__all__ = [
    "CONTEXT_DAYS",
    "Partial",
    "SamplingOptions",
    "Scheme",
    "gather",
    "needs_evidence",
    "review",
    "sample",
    "settle",
]
