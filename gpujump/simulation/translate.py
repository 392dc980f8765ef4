"""A design and a schedule as the numbers that the path kernels take."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gpujump.engine.paths.day import MARKET, OWN, STATE
from gpujump.engine.paths.draws import Span, Stream
from gpujump.engine.paths.laws import Loadings, PathLaw, SamplingLaw
from gpujump.simulation.design import Design
from gpujump.simulation.drift import Drift
from gpujump.simulation.events import Event
from gpujump.simulation.frictions import InfrequentTrading, LostReturns, Noise, Periodic, Ticks
from gpujump.simulation.market import Market
from gpujump.simulation.schedule import Schedule


@lru_cache(maxsize=16)
def path_law(design: Design, schedule: Schedule) -> PathLaw:
    design.check(schedule)
    model, drift = design.model, design.find(Drift) or Drift(share=0)
    noise, trading, ticks = design.find(Noise), design.find(InfrequentTrading), design.find(Ticks)
    events = (event._fields(schedule) for event in design.all(Event))
    return PathLaw(
        model._dynamics(),
        schedule.steps,
        stride=math.gcd(*schedule.strides),
        jumps=tuple(design.jump_laws(schedule)),
        factor_jumps=model._factor_jumps(schedule),
        mu=model._drift(),
        extra_mu=drift.mu,
        growth=math.expm1(drift.theta / schedule.steps),
        gap=drift.y0 - drift.level,
        drift_share=drift.share,
        restart=drift.restart or (ticks is not None and ticks.restart),
        profile=design.profile(schedule) if design.all(Periodic) else None,
        noise_ar=noise.ar**schedule.step_seconds if noise else None,
        trade_chances=trading._chances(schedule) if trading else None,
        shared_volatility=(design.find(Market) or Market()).shared_volatility,
        **{name: value for fields in events for name, value in fields.items()},
    )


def sampling_law(design: Design) -> SamplingLaw:
    noise = design.find(Noise) or Noise(ratio=0)
    ticks, lost = design.find(Ticks), design.find(LostReturns)
    return SamplingLaw(
        noise_ratio=noise.ratio or 0.0,
        noise_variance=noise.sd**2,
        log_price=math.log((ticks or Ticks()).price),
        tick=ticks.size if ticks else 0.0,
        lost_share=lost.share if lost else 0.0,
    )


def first_state(design: Design, seed: int, assets: range, loadings: Loadings | None) -> np.ndarray:
    """What each asset's path begins from."""
    span, rows = Span(seed, assets, range(1)), np.arange(len(assets))
    legs = [(OWN, span)] + ([(MARKET, span.drawn_as(loadings.sources[:, 0]))] if loadings else [])
    state = np.zeros((len(assets), STATE))
    for leg, draws in legs:
        uniforms = np.stack([draws.first_uniforms(rows, Stream.START + k) for k in range(2)])
        state[:, leg.factors] = design.model._factors(uniforms).T
    return state
