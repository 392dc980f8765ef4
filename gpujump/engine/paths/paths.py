"""Price paths: Euler steps, summed on the fly to the times at which a price is sampled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.paths.draws import BLOCK, Span, Stream, groups
from gpujump.engine.paths.jumps import Slots, draw_jumps
from gpujump.engine.paths.laws import Dynamics, JumpLaw, PathLaw, Scale, Volatility
from gpujump.engine.paths.volatility import draw_volatility, recur

_TILE = 2 * BLOCK


class Paths(NamedTuple):
    """The outputs of the kernel; kernels/simulation/paths.h gives their shapes."""

    state: Array
    levels: Array
    noises: Array | None
    gains: Array
    iv: Array
    iq: Array
    drifting: Array
    jump_steps: Array
    jump_sizes: Array


def draw_paths(backend: Backend, span: Span, law: PathLaw, state: Array) -> Paths:
    """The span's days, from each asset's `state`, which is left as it is."""
    launch = _launch(backend, span, law, state)
    backend.launch(PATHS, launch)
    return Paths(*(launch.fields[name] for name in Paths._fields))


def _launch(backend: Backend, span: Span, law: PathLaw, state: Array) -> Launch:
    xp, shape = backend.xp, (span.rows, law.steps // law.stride + 1)
    jumps = draw_jumps(backend, span, law.jumps, Stream.JUMPS)
    factor_laws = [law.factor_jumps] if law.factor_jumps else []
    factor_jumps = draw_jumps(backend, span, factor_laws, Stream.FACTOR_JUMPS)
    scales = [source.scale for source in law.jumps for _ in source.count_cdf]
    tables = {"profile": law.profile, "trade_chances": law.trade_chances}
    tables["jump_scales"] = np.array(scales, np.int64)
    fields = vars(law) | vars(law.dynamics) | span.fields()
    fields |= {name: backend.constant(table) for name, table in tables.items() if table is not None}
    fields |= {name: xp.empty(span.rows) for name in ("gains", "iv", "iq")}
    fields |= {
        "dt": 1 / law.steps,
        "small_variance": law.small_variance,
        "noise_ar": law.noise_ar or 0.0,
        "factor_slots": factor_jumps.steps.shape[1],
        "factor_steps": factor_jumps.steps,
        "factor_sizes": factor_jumps.sizes,
        "slots": len(scales),
        "jump_steps": jumps.steps,
        "jump_sizes": jumps.sizes,
        "state": backend.asarray(state).copy(),
        "levels": xp.empty(shape),
        "noises": None if law.noise_ar is None else xp.empty(shape),
        "drifting": xp.empty(span.rows, bool),
        "_law": law,
    }
    scratch = scratch_bytes(*3 * [(np.float64, _TILE)], (np.float64, _TILE + 1))
    return Launch(len(span.assets), np.float64, scratch, fields, threads=32)


def _twin(items: int, _span: Span, _law: PathLaw, **fields: Any) -> None:
    out = Paths(*(fields[name] for name in Paths._fields))
    factor_jumps = Slots(fields["factor_steps"], fields["factor_sizes"])
    for assets in groups(items, _law.steps):
        state = out.state[assets[0] : assets[-1] + 1]
        for day in range(len(_span.days)):
            today = _Day(_span, _law, assets * len(_span.days) + day, out)
            sigma, shocks = draw_volatility(
                _law.dynamics, state, today.normals, today.per_step(*factor_jumps)
            )
            out.gains[today.rows] = 0 if _law.restart else state[:, 2]
            price = today.price(sigma, shocks, fields["jump_scales"])
            state[:, 2] = out.gains[today.rows] + price[:, -1]
            today.observe(price)


class _Day(NamedTuple):
    """The same day of a few assets, with a column for each Euler step."""

    span: Span
    law: PathLaw
    rows: np.ndarray
    out: Paths

    def normals(self, stream: Stream) -> np.ndarray:
        return self.span.normals(self.rows, stream, self.law.steps)

    def per_step(self, steps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(self.rows), self.law.steps))
        np.add.at(totals, (np.arange(len(totals))[:, None], steps[self.rows]), sizes[self.rows])
        return totals

    def price(self, daily: np.ndarray, shocks: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """The log price after each step, less the day's first."""
        span, law, rows, out = self
        dt, spot = 1 / law.steps, daily if law.profile is None else daily * law.profile
        out.iv[rows], out.iq[rows] = (spot**2).mean(axis=1), (spot**4).mean(axis=1)
        at_jumps = [np.take_along_axis(s, out.jump_steps[rows], axis=1) for s in (spot, daily)]
        out.jump_sizes[rows] *= np.choose(scales, [1, *at_jumps])
        drifts = out.drifting[rows] = span.first_uniforms(rows, Stream.DRIFTING) < law.drift_share
        drift = law.mu * dt + drifts * (
            law.extra_mu * dt + law.growth * (law.gap + out.gains[rows])
        )
        moves = drift[:, None] + math.sqrt(dt) * spot * shocks
        if law.small_variance > 0:
            moves += math.sqrt(law.small_variance * dt) * self.normals(Stream.SMALL_JUMPS)
        moves += self.per_step(out.jump_steps, out.jump_sizes)
        return recur(1 + law.growth * drifts[:, None], moves, 0)

    def observe(self, price: np.ndarray) -> None:
        span, law, rows, out = self
        last_trade = np.arange(law.steps + 1)[None]
        if law.trade_chances is not None:
            traded = span.uniforms(rows, Stream.TRADES, law.steps) < law.trade_chances
            last_trade = np.maximum.accumulate(
                last_trade * np.pad(traded, ((0, 0), (1, 0))), axis=1
            )

        def sampled(opening: np.ndarray, series: np.ndarray) -> np.ndarray:
            whole = np.column_stack([opening, series])
            return np.take_along_axis(whole, last_trade[:, :: law.stride], axis=1)

        out.levels[rows] = sampled(np.zeros(len(rows)), price)
        if out.noises is not None and law.noise_ar is not None:
            opening = span.normals(rows, Stream.OPENING_NOISE, 1)[:, 0]
            fresh = math.sqrt(1 - law.noise_ar**2) * self.normals(Stream.NOISE)
            out.noises[rows] = sampled(opening, recur(law.noise_ar, fresh, opening))


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    steps = _TILE + 44  # the last tile is partial, and so is its last SIMD vector
    twice = JumpLaw(np.zeros(2), np.arange(steps), sd=0.5)
    moving = Dynamics(Volatility.LOG_LINEAR, 0.01, 0.5, 0.4, 0.9, -0.5, 0.1, 0.2, 1.5, 1.4, 0.25)
    bare = PathLaw(Dynamics(Volatility.CONSTANT, 0.01), steps, stride=1)
    rough = replace(
        bare,
        stride=12,
        jumps=(
            replace(twice, sd=0.01, small_variance=1e-5),
            replace(twice, scale=Scale.SPOT),
            replace(twice, scale=Scale.DAILY),
        ),
        mu=0.01,
        extra_mu=0.02,
        growth=1e-4,
        gap=3.0,
        drift_share=0.5,
        profile=np.linspace(2, 0.5, steps),
        noise_ar=0.9,
        trade_chances=np.linspace(0.5, 0.02, steps),
    )
    for law in (  # the last also shows that a recurrence carries over from warp to warp
        bare,
        replace(rough, dynamics=moving, factor_jumps=twice),
        replace(bare, dynamics=replace(moving, beta1=0.01)),
        replace(bare, dynamics=replace(moving, kind=Volatility.TWO_FACTOR, leverage2=-0.3)),
        replace(bare, dynamics=replace(moving, kind=Volatility.SQUARE_ROOT, shock=2.0)),
        replace(bare, dynamics=replace(moving, kind=Volatility.GARCH), restart=True, stride=steps),
    ):
        state = np.array([[0.5, -0.2, 0.1], [0.1, 0.4, -0.3]])
        launch = _launch(Backend(), Span(2**63 + 5, range(3, 5), range(7, 9)), law, state)
        yield replace(launch, threads=96) if law.restart else launch


PATHS = Kernel("Paths", "simulation/paths.h", twin=_twin, examples=_examples)
