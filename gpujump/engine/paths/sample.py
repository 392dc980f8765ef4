"""Returns at one sampling frequency, from the prices that a path left."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.paths.day import STATE, Paths
from gpujump.engine.paths.draws import Span, Stream, groups, room
from gpujump.engine.paths.laws import Dynamics, JumpLaw, PathLaw, SamplingLaw, Volatility
from gpujump.engine.paths.paths import draw_paths


def sample_returns(
    backend: Backend, span: Span, law: SamplingLaw, paths: Paths, width: int, stride: int
) -> tuple[Array, Array]:
    """`width` returns of `stride` Euler steps for each row, and the log price seen at its open."""
    launch = _launch(backend, span, law, paths, width, stride)
    backend.launch(SAMPLED_RETURNS, launch)
    return launch.fields["returns"], launch.fields["opens"]


def _launch(
    backend: Backend, span: Span, law: SamplingLaw, paths: Paths, width: int, stride: int
) -> Launch:
    fields = vars(law) | span.fields()
    fields |= {name: getattr(paths, name) for name in ("levels", "noises", "gains", "iv")}
    fields |= {
        "points": paths.levels.shape[1] - 1,
        "width": width,
        "stride": stride,
        "slots": paths.jump_steps.shape[1],
        "jump_steps": paths.jump_steps,
        "returns": backend.xp.empty((span.rows, width)),
        "opens": backend.xp.empty(span.rows),
        "_law": law,
    }
    scratch = scratch_bytes(
        (np.float64, width + 1), (np.float64, room(width) * (law.lost_share > 0))
    )
    return Launch(span.rows, np.float64, scratch, fields)


def _twin(items: int, _span: Span, _law: SamplingLaw, width: int, stride: int, **io: Any) -> None:
    skip = io["points"] // width
    for rows in groups(items, width):
        seen, opens = io["levels"][rows, ::skip], _law.log_price + io["gains"][rows, None]
        if io["noises"] is not None:
            variance = _law.noise_ratio * io["iv"][rows, None] + _law.noise_variance
            seen += np.sqrt(variance) * io["noises"][rows, ::skip]
        if _law.tick > 0:
            seen = np.log(np.maximum(np.round(np.exp(opens + seen) / _law.tick), 1) * _law.tick)
        io["opens"][rows] = seen[:, 0] + (0 if _law.tick > 0 else opens[:, 0])
        returns = np.diff(seen, axis=1)
        if _law.lost_share > 0:
            lost = _span.uniforms(rows, Stream.LOST + stride, width) < _law.lost_share
            steps = io["jump_steps"][rows]
            lost[np.nonzero(steps >= 0)[0], steps[steps >= 0] // stride] = False
            returns[lost] = 0
        io["returns"][rows] = returns


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    span, steps = Span(2**63 + 5, range(3, 5), range(7, 9)), 300
    jumps = (JumpLaw(np.array([0, 0, 0.5, 0.8]), np.arange(steps), sd=0.01),)
    for noise_ar, law, width in (
        (None, SamplingLaw(), 15),
        (0.5, SamplingLaw(0.01, 1e-6, log_price=3.0, tick=0.01, lost_share=0.5), 150),
    ):
        path = PathLaw(Dynamics(Volatility.CONSTANT, 0.01), steps, 2, jumps, noise_ar=noise_ar)
        paths = draw_paths(Backend(), span, path, np.zeros((2, STATE)))
        yield _launch(Backend(), span, law, paths, width, steps // width)


SAMPLED_RETURNS = Kernel("SampledReturns", "simulation/sample.h", twin=_twin, examples=_examples)
