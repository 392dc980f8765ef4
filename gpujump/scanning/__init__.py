"""Scans: from prices to the tables of a result, in memory, on threads or on a cluster."""

from gpujump.scanning.result import ScanResult, load
from gpujump.scanning.running import scan

__all__ = ["ScanResult", "load", "scan"]
