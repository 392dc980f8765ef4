"""Simulated prices with a known truth."""

from gpujump.simulation.truth import SimulatedPanel, Truth
from gpujump.simulation.universe import simulate

__all__ = ["SimulatedPanel", "Truth", "simulate"]
