"""Grids of simulations, and tables of how methods fare on them."""

from gpujump.simulation.studies.agreement import Agreement, agreement
from gpujump.simulation.studies.result import StudyResult
from gpujump.simulation.studies.run import study

__all__ = ["Agreement", "StudyResult", "agreement", "study"]
