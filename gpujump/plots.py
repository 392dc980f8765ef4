"""The report's charts, and those of studies, with matplotlib.

Each function draws on the Axes given as `ax`, or on a new figure, and returns the Axes.

Examples
--------
>>> jump_share(scan("bars/*.parquet")).figure.savefig("share.png")  # doctest: +SKIP
"""

from gpujump.report.plots.days import cojump_paths, jump_path, price_path
from gpujump.report.plots.studies import power_curve, qq, size_curve
from gpujump.report.plots.universe import (
    agreement,
    data_quality,
    heat_map,
    jump_share,
    jump_times,
    periodicity,
    signature,
)

__all__ = [
    "agreement",
    "cojump_paths",
    "data_quality",
    "heat_map",
    "jump_path",
    "jump_share",
    "jump_times",
    "periodicity",
    "power_curve",
    "price_path",
    "qq",
    "signature",
    "size_curve",
]
