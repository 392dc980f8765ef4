"""A day of a few assets' paths in NumPy: the twin of kernels/simulation/paths.h."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.kernel import Array
from gpujump.engine.paths.draws import Span, Stream
from gpujump.engine.paths.events import draw_night, during_burst, excited
from gpujump.engine.paths.laws import Kind, Loadings, PathLaw, Scale, Volatility
from gpujump.engine.paths.volatility import draw_volatility, recur

STATE = 9
"""What an asset's next day starts from: the columns below."""
GAIN = 2
"""The log price's gain since the path began."""


class Leg(NamedTuple):
    """The columns of the asset's own volatility, or of the market's."""

    factors: slice
    excess: int
    variance: int


OWN, MARKET = Leg(slice(0, 2), 3, 4), Leg(slice(5, 7), 7, 8)


class Paths(NamedTuple):
    """The outputs of the kernel; kernels/simulation/paths.h gives their shapes."""

    state: Array
    levels: Array
    noises: Array | None
    gains: Array
    iv: Array
    iq: Array
    market_iv: Array
    nights: Array
    night_jumps: Array
    events: Array
    drifting: Array
    jump_steps: Array
    jump_sizes: Array
    burst_steps: Array
    burst_sizes: Array


class Day:
    """The same day of consecutive assets, with a column for each Euler step."""

    def __init__(
        self,
        span: Span,
        law: PathLaw,
        loadings: Loadings | None,
        io: dict[str, Any],
        assets: np.ndarray,
        day: int,
    ) -> None:
        self.span, self.law, self.loadings, self.io, self.assets = span, law, loadings, io, assets
        self.out = Paths(*(io[name] for name in Paths._fields))
        self.rows = assets * len(span.days) + day
        self.state = self.out.state[assets[0] : assets[-1] + 1]
        self.is_monday = (span.days[day] + io["first_weekday"]) % 5 == 0
        self.profile = 1.0 if law.profile is None else law.profile

    def draw(self) -> None:
        law, rows, out, state = self.law, self.rows, self.out, self.state
        out.nights[rows] = out.night_jumps[rows] = 0
        if law.night.night_ratio or law.night.night_chance:
            variances = state[:, OWN.variance], state[:, MARKET.variance]
            night = draw_night(self.span, rows, law.night, self.loadings, self.is_monday, variances)
            out.nights[rows], out.night_jumps[rows] = night
        out.gains[rows] = 0 if law.restart else state[:, GAIN] + out.nights[rows]
        state[:, [OWN.excess, MARKET.excess]] *= law.night_fading
        price = self.price(*self.diffusion())
        state[:, GAIN] = out.gains[rows] + price[:, -1]
        out.events[rows] = (out.jump_steps[rows] >= 0).any(1) | (out.burst_sizes[rows] != 0).any(1)
        self.observe(price)

    def normals(self, stream: Stream, span: Span | None = None) -> np.ndarray:
        return (span or self.span).normals(self.rows, stream, self.law.steps)

    def per_step(self, steps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(self.rows), self.law.steps))
        np.add.at(totals, (np.arange(len(totals))[:, None], steps), sizes)
        return totals

    def leg(self, leg: Leg, span: Span, jumps: str) -> tuple[np.ndarray, np.ndarray]:
        """The volatility and the standard shock of each step."""
        io, rows = self.io, self.rows
        if self.law.dynamics.kind == Volatility.GIVEN:
            return io["given_sigma"][rows], io["given_shocks"][rows]
        return draw_volatility(
            self.law.dynamics,
            self.state[:, leg.factors],
            lambda stream: self.normals(stream, span),
            self.per_step(io[f"{jumps}_steps"][rows], io[f"{jumps}_sizes"][rows]),
        )

    def excited(self, sigma: np.ndarray, leg: Leg, *kinds: Kind) -> np.ndarray:
        law, steps, excess = self.law, self.out.jump_steps[self.rows], self.state[:, leg.excess]
        if not law.rise:
            return sigma
        rises = law.rise * ((steps >= 0) & np.isin(self.io["jump_kinds"], kinds))
        return excited(sigma, self.per_step(steps, rises), law.fading, excess)

    def daily(self, sigma: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The volatility at these steps, without its periodic factor."""
        if self.io["given_level"] is not None:
            return self.io["given_level"][self.rows, None]
        return np.take_along_axis(sigma, steps, axis=1)

    def bursting(self, sigma: np.ndarray) -> np.ndarray:
        burst, starts = self.law.burst, self.out.burst_steps[self.rows]
        if burst is None:
            return sigma
        scale = 1 if burst.start.scale == Scale.NONE else self.daily(sigma, starts)
        self.out.burst_sizes[self.rows] *= burst.size * scale
        return sigma * during_burst(burst.volatility, starts[:, 0], self.law.steps, 1)

    def diffusion(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each step's random move, and the own and the market's volatility before periodicity."""
        rows, out, loadings, share = self.rows, self.out, self.loadings, self.law.shared_volatility
        own, shocks = self.leg(OWN, self.span, "factor")
        shared = own
        if loadings is not None:
            market, sector = (self.span.drawn_as(sources) for sources in loadings.sources.T)
            shared, market_shocks = self.leg(MARKET, market, "market_factor")
            shared = self.excited(shared, MARKET, Kind.MARKET)
            own = np.sqrt(share * shared**2 + (1 - share) * own**2)
        own = self.bursting(self.excited(own, OWN, Kind.OWN, Kind.SECTOR))
        spot = own * self.profile
        root_dt = math.sqrt(1 / self.law.steps)
        moves, variance = root_dt * spot * shocks, spot**2
        self.state[:, OWN.variance], self.state[:, MARKET.variance] = variance.mean(axis=1), 0
        if loadings is not None:
            (a, b, c), spot = loadings.weights[self.assets].T[..., None], shared * self.profile
            common = a * market_shocks + (b * self.normals(Stream.PRICE, sector) if b.any() else 0)
            moves = c * moves + root_dt * spot * common
            variance = c**2 * variance + (a**2 + b**2) * spot**2
            self.state[:, MARKET.variance] = (spot**2).mean(axis=1)
        out.iv[rows], out.iq[rows] = variance.mean(axis=1), (variance**2).mean(axis=1)
        out.market_iv[rows] = self.state[:, MARKET.variance]
        return moves, own, shared

    def price(self, diffusion: np.ndarray, own: np.ndarray, shared: np.ndarray) -> np.ndarray:
        """The log price after each step, less the day's first."""
        span, law, rows, out = self.span, self.law, self.rows, self.out
        dt, steps = 1 / law.steps, out.jump_steps[rows]
        own_scale, shared_scale = (
            np.choose(
                self.io["jump_scales"],
                [1, np.take_along_axis(s * self.profile, steps, axis=1), self.daily(s, steps)],
            )
            for s in (own, shared)
        )
        is_shared = np.isin(self.io["jump_kinds"], (Kind.SECTOR, Kind.MARKET))
        out.jump_sizes[rows] *= np.where(is_shared, shared_scale, own_scale)
        drifts = out.drifting[rows] = span.first_uniforms(rows, Stream.DRIFTING) < law.drift_share
        drift = law.mu * dt + drifts * (
            law.extra_mu * dt + law.growth * (law.gap + out.gains[rows])
        )
        moves = drift[:, None] + diffusion
        if law.small_variance > 0:
            moves += math.sqrt(law.small_variance * dt) * self.normals(Stream.SMALL_JUMPS)
        moves += self.per_step(steps, out.jump_sizes[rows])
        if law.burst is not None:
            shape = during_burst(law.burst.moves, out.burst_steps[rows, 0], law.steps, 0)
            moves += out.burst_sizes[rows] * shape
        return recur(1 + law.growth * drifts[:, None], moves, 0)

    def observe(self, price: np.ndarray) -> None:
        span, law, rows, out = self.span, self.law, self.rows, self.out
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
