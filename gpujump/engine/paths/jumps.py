"""The times and sizes of jumps, drawn before the paths that they join."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.paths.draws import Span, Stream, groups, room
from gpujump.engine.paths.laws import JumpLaw, Kind, Loadings

_STREAMS_EACH = 4


class Slots(NamedTuple):
    """A fixed number of jumps for each row, in no order. An unused slot has step -1, size 0."""

    steps: Array
    sizes: Array

    @classmethod
    def empty(cls, backend: Backend, rows: int, slots: int) -> Slots:
        return cls(*(backend.xp.empty((rows, slots), dtype) for dtype in (np.int64, np.float64)))


def draw_jumps(
    backend: Backend,
    span: Span,
    laws: Sequence[JumpLaw],
    stream: int,
    loadings: Loadings | None = None,
) -> Slots:
    """The jumps of several sources, side by side."""
    out = Slots.empty(backend, span.rows, sum(len(law.count_cdf) for law in laws))
    first_slot = 0
    for number, law in enumerate(laws):
        if len(law.count_cdf):
            own = stream + _STREAMS_EACH * number
            launch = _launch(backend, span, law, own, out, first_slot, loadings)
            backend.launch(JUMP_DRAWS, launch)
        first_slot += len(law.count_cdf)
    return out


def _launch(
    backend: Backend,
    span: Span,
    law: JumpLaw,
    stream: int,
    out: Slots,
    first_slot: int,
    loadings: Loadings | None,
) -> Launch:
    most, weights = len(law.count_cdf), None
    if loadings is not None:
        weights = loadings.jump_betas if law.kind == Kind.MARKET else loadings.weights[:, 2] > 0
        if law.kind in (Kind.MARKET, Kind.SECTOR):
            span = span.drawn_as(loadings.sources[:, int(law.kind == Kind.SECTOR)])
    fields = vars(law) | span.fields()
    fields |= {
        "stream": stream,
        "sources": None if span.sources is None else backend.asarray(span.sources),
        "weights": None if weights is None else backend.asarray(weights.astype(np.float64)),
        "count_cdf": backend.constant(law.count_cdf),
        "most": most,
        "places": backend.constant(law.places.astype(np.int64)),
        "place_count": len(law.places),
        "first_slot": first_slot,
        "slots": out.steps.shape[1],
        "jump_steps": out.steps,
        "jump_sizes": out.sizes,
        "_law": law,
    }
    scratch = scratch_bytes(*3 * [(np.float64, room(most))])
    return Launch(span.rows, np.float64, scratch, fields, threads=32)


def _twin(items: int, _span: Span, _law: JumpLaw, stream: int, first_slot: int, **out: Any) -> None:
    most = len(_law.count_cdf)
    slots = slice(first_slot, first_slot + most)
    for rows in groups(items, most):
        counts = np.searchsorted(_law.count_cdf, _span.first_uniforms(rows, stream + 2))
        picks = (_span.uniforms(rows, stream + 1, most) * len(_law.places)).astype(np.int64)
        sizes = _sizes(_span, _law, rows, stream)
        if out["weights"] is not None:
            sizes *= out["weights"][rows // len(_span.days), None]
        happens = (np.arange(most) < counts[:, None]) & (sizes != 0)
        out["jump_steps"][rows, slots] = np.where(happens, _law.places[picks], -1)
        out["jump_sizes"][rows, slots] = np.where(happens, sizes, 0)


def _sizes(span: Span, law: JumpLaw, rows: np.ndarray, stream: int) -> np.ndarray:
    most = len(law.count_cdf)
    u = 2 * span.uniforms(rows, stream, most) - 1
    if law.index > 0:
        size = law.low * np.abs(u) ** (-1 / law.index)
        kept = span.uniforms(rows, stream + 3, most) < np.exp(-law.tempering * size)
        return np.where(kept, np.copysign(size, u), 0)
    normal = law.mean + law.sd * span.normals(rows, stream + 3, most)
    return normal + np.copysign(law.low + (law.high - law.low) * np.abs(u), u)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    span, places = Span(2**63 + 5, range(3, 5), range(7, 9)), np.arange(10, 300, 3)
    market = Loadings(np.array([[9, 8], [9, 7]]), np.ones((2, 3)), np.array([0.5, 2]))
    for law in (
        JumpLaw(
            np.array([0.3, 0.6, 0.9]), places, mean=0.1, sd=0.5, low=1.0, high=2.0, kind=Kind.MARKET
        ),
        JumpLaw(np.r_[np.zeros(130), 0.3, 0.7], places, low=0.01, index=0.5, tempering=2.5),
    ):
        shape = (span.rows, len(law.count_cdf) + 2)
        out = Slots(np.zeros(shape, np.int64), np.zeros(shape))
        yield _launch(Backend(), span, law, Stream.JUMPS, out, 1, None if law.index else market)


JUMP_DRAWS = Kernel("JumpDraws", "simulation/jumps.h", twin=_twin, examples=_examples)
