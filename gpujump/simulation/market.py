"""Correlated assets: a market, sectors, and what each asset takes from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpujump.engine.paths.draws import Span, Stream
from gpujump.engine.paths.laws import Loadings
from gpujump.simulation.parts import Part

_LAST_NUMBER = 2**32 - 1  # markets and sectors draw as assets numbered down from it


@dataclass(frozen=True, kw_only=True)
class Market(Part):
    """Makes the assets move together: ``dp = beta dM + dS + dE``.

    The market M, each sector's S and the asset's own E are independent. Of the model's variance
    they have the shares `correlation`, `sector_correlation` and the rest, so two assets of beta 1
    have the correlation `correlation`, and the sum of both within a sector. M and S have one path
    of the model's volatility.

    Parameters
    ----------
    sectors
        Their number. Assets join them in turn.
    beta, jump_beta
        A number, or a range from which each asset draws. The market's jumps are multiplied by the
        jump beta, which by default is the asset's beta.
    shared_volatility
        The weight of the market's variance in that of E. The rest is the asset's own path.
    index
        Whether the first asset is the market itself.
    """

    name: ClassVar[str] = "market"
    correlation: float = 0.3
    sectors: int = 0
    sector_correlation: float = 0.1
    beta: tuple[float, ...] = (1.0, 1.0)
    jump_beta: tuple[float, ...] = ()
    shared_volatility: float = 0.5
    index: bool = False

    def _check(self) -> None:
        for option in ("correlation", "sector_correlation", "shared_volatility"):
            self._within(option, 0, 1)
        self._within("sectors", 0, 1000)
        below_one = self.correlation + self._within_sector < 1
        self._require("correlation", below_one, "below 1, together with sector_correlation")
        self._require("correlation", self.correlation > 0 or not self.index, "above 0 for an index")
        self._range("beta")
        if self.jump_beta:
            self._range("jump_beta")

    @property
    def _within_sector(self) -> float:
        return self.sector_correlation if self.sectors else 0.0

    def _traits(self, seed: int, assets: range, universe: int | None) -> dict[str, np.ndarray]:
        """Each asset's betas and sector, which is -1 for none."""
        span, rows = Span(seed, assets, range(1)), np.arange(len(assets))
        place = np.array(assets) % (universe or _LAST_NUMBER)
        is_index = self.index & (place == 0)

        def drawn(ends: tuple[float, ...], stream: int) -> np.ndarray:
            betas = ends[0] + (ends[1] - ends[0]) * span.first_uniforms(rows, stream)
            return np.where(is_index, 1.0, betas)

        beta = drawn(self.beta, Stream.BETA)
        sector = (place - self.index) % self.sectors if self.sectors else -1
        return {
            "beta": beta,
            "jump_beta": drawn(self.jump_beta, Stream.BETA + 1) if self.jump_beta else beta,
            "sector": np.where(is_index, -1, sector),
        }

    def _loadings(self, seed: int, assets: range, universe: int | None) -> Loadings:
        traits = self._traits(seed, assets, universe)
        number, place = np.divmod(np.array(assets), universe or _LAST_NUMBER)
        market, is_stock = _LAST_NUMBER - number * (self.sectors + 1), place >= self.index
        weights = [
            traits["beta"] * math.sqrt(self.correlation),
            is_stock * math.sqrt(self._within_sector),
            is_stock * math.sqrt(1 - self.correlation - self._within_sector),
        ]
        sources = np.column_stack([market, market - 1 - traits["sector"]]).astype(np.int64)
        return Loadings(sources, np.column_stack(weights), traits["jump_beta"])
