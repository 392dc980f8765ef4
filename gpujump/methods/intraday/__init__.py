"""Tests of each return, which say when the jumps happened, and the periodicity they allow for."""

from gpujump.methods.intraday.robust import Robust

__all__ = ["Robust"]
