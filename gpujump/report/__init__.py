"""The HTML page of a scan, and the plots behind `gpujump.plots`."""

from gpujump.report.page import render, write_report

__all__ = ["render", "write_report"]
