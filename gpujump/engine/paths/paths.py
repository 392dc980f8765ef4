"""Price paths: Euler steps, summed on the fly to the times at which a price is sampled."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.paths.day import STATE, Day, Paths
from gpujump.engine.paths.draws import BLOCK, Span, Stream, groups
from gpujump.engine.paths.jumps import draw_jumps
from gpujump.engine.paths.laws import (
    BurstLaw,
    Dynamics,
    GivenDays,
    JumpLaw,
    Kind,
    Loadings,
    NightLaw,
    PathLaw,
    Scale,
    Volatility,
)

_TILE = 2 * BLOCK
_DAILY = ("gains", "iv", "iq", "market_iv", "nights", "night_jumps", "events")


def draw_paths(
    backend: Backend,
    span: Span,
    law: PathLaw,
    state: Array,
    loadings: Loadings | None = None,
    given: GivenDays | None = None,
    first_weekday: int = 0,
) -> Paths:
    """The span's days, from each asset's `state`, which is left as it is.

    `first_weekday` is that of day 0, with Monday as 0.
    """
    launch = _launch(backend, span, law, state, loadings, given, first_weekday)
    backend.launch(PATHS, launch)
    return Paths(*(launch.fields[name] for name in Paths._fields))


def _launch(
    backend: Backend,
    span: Span,
    law: PathLaw,
    state: Array,
    loadings: Loadings | None,
    given: GivenDays | None,
    first_weekday: int,
) -> Launch:
    xp, shape, burst = backend.xp, (span.rows, law.steps // law.stride + 1), law.burst
    slots = [source for source in law.jumps for _ in source.count_cdf]
    tables = {
        "profile": law.profile,
        "trade_chances": law.trade_chances,
        "jump_scales": np.array([source.scale for source in slots], np.int64),
        "jump_kinds": np.array([source.kind for source in slots], np.int64),
        "burst_moves": burst and burst.moves,
        "burst_volatility": burst and burst.volatility,
    }
    inputs = {
        "sources": loadings and loadings.sources,
        "weights": loadings and loadings.weights,
        "given_sigma": given and given.sigma,
        "given_shocks": given and given.shocks,
        "given_level": given and np.sqrt((given.sigma**2).mean(axis=1)),
    }
    fields: dict[str, Any] = vars(law) | vars(law.dynamics) | vars(law.night) | span.fields()
    for arrays, move in ((tables, backend.constant), (inputs, backend.asarray)):
        fields |= {k: move(v) if isinstance(v, np.ndarray) else None for k, v in arrays.items()}
    fields |= {name: xp.empty(span.rows) for name in _DAILY}
    fields |= _drawn_first(backend, span, law, loadings)
    fields |= {
        "dt": 1 / law.steps,
        "small_variance": law.small_variance,
        "noise_ar": law.noise_ar or 0.0,
        "factor_slots": fields["factor_steps"].shape[1],
        "slots": len(slots),
        "burst_length": len(burst.moves) if burst else 0,
        "burst_scale": burst.start.scale if burst else 0,
        "burst_size": burst.size if burst else 0.0,
        "first_weekday": first_weekday,
        "state": xp.array(state),
        "levels": xp.empty(shape),
        "noises": None if law.noise_ar is None else xp.empty(shape),
        "drifting": xp.empty(span.rows, bool),
        "_law": law,
        "_loadings": loadings,
    }
    tiles = [(np.float64, _TILE)] * (3 if loadings is None else 5)
    scratch = scratch_bytes(*tiles, (np.float64, _TILE + 1))
    return Launch(len(span.assets), np.float64, scratch, fields, threads=32, registers=168)


def _drawn_first(
    backend: Backend, span: Span, law: PathLaw, loadings: Loadings | None
) -> dict[str, Array]:
    """The steps and sizes of the jumps of the price and of its factors, and of the bursts."""
    factor = [law.factor_jumps] if law.factor_jumps else []
    drawn = {
        "jump": draw_jumps(backend, span, law.jumps, Stream.JUMPS, loadings),
        "factor": draw_jumps(backend, span, factor, Stream.FACTOR_JUMPS),
        "burst": draw_jumps(backend, span, [law.burst.start] if law.burst else [], Stream.BURST),
    }
    drawn["market_factor"] = drawn["factor"]
    if loadings is not None:
        market = span.drawn_as(loadings.sources[:, 0])
        drawn["market_factor"] = draw_jumps(backend, market, factor, Stream.FACTOR_JUMPS)
    return {
        f"{name}_{part}": values
        for name, slots in drawn.items()
        for part, values in slots._asdict().items()
    }


def _twin(items: int, _span: Span, _law: PathLaw, _loadings: Loadings | None, **io: Any) -> None:
    for assets in groups(items, _law.steps):
        for day in range(len(_span.days)):
            Day(_span, _law, _loadings, io, assets, day).draw()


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
    eventful = replace(
        rough,
        dynamics=moving,
        jumps=(*rough.jumps, *(replace(twice, scale=Scale.SPOT, kind=kind) for kind in Kind)),
        factor_jumps=twice,
        rise=4.0,
        fading=0.98,
        night_fading=0.5,
        burst=BurstLaw(
            JumpLaw(np.array([0.3]), np.arange(200, 240), low=1, high=1, scale=Scale.DAILY),
            2.0,
            np.linspace(0.1, -0.1, 60),
            np.linspace(1, 2, 60),
        ),
        night=NightLaw(0.5, 4.5, 1.5, 0.5, 2, 6),
        shared_volatility=0.3,
    )
    weights = np.array([[0.6, 0, 0], [0.7, 0.3, 0.5]])
    market = Loadings(np.array([[9, 8], [9, 7]]), weights, np.array([1, 1.5]))
    sigma, shocks = np.random.default_rng(0).uniform(-1, 1, (2, 4, steps)).round(1)
    given = GivenDays(0.02 + 0.01 * sigma, shocks)
    own = replace(eventful, jumps=rough.jumps, dynamics=Dynamics(Volatility.GIVEN, 1))
    for law in (  # the last also shows that a recurrence carries over from warp to warp
        bare,
        eventful,
        replace(own, factor_jumps=None, mu=0),
        replace(bare, dynamics=replace(moving, beta1=0.01)),
        replace(bare, dynamics=replace(moving, kind=Volatility.TWO_FACTOR, leverage2=-0.3)),
        replace(bare, dynamics=replace(moving, kind=Volatility.SQUARE_ROOT, shock=2.0)),
        replace(bare, dynamics=replace(moving, kind=Volatility.GARCH), restart=True, stride=steps),
    ):
        span = Span(2**63 + 5, range(3, 5), range(7, 9))
        state = np.resize([0.5, -0.2, 0.1, 0.3, 1e-4, 0.4, 0.1, 0.2, 2e-4, 0.1], (2, STATE)) ** 2
        is_given = law.dynamics.kind == Volatility.GIVEN
        outside = market if law is eventful else None, given if is_given else None
        launch = _launch(Backend(), span, law, state, *outside, first_weekday=2)
        yield replace(launch, threads=96) if law.restart else launch


PATHS = Kernel("Paths", "simulation/paths.h", twin=_twin, examples=_examples)
