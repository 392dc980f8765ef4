"""Tests of each return, which say when the jumps happened, and the periodicity they allow for."""

from gpujump.methods.intraday.lee_mykland import LM, LM12
from gpujump.methods.intraday.memory import autocorrelation, long_memory
from gpujump.methods.intraday.profiles import periodicity
from gpujump.methods.intraday.robust import Robust

__all__ = ["LM", "LM12", "Robust", "autocorrelation", "long_memory", "periodicity"]
