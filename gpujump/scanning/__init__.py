"""The scan: which stage follows which, and where it runs. Start reading at graph.py."""

from gpujump.results import ScanResult, load
from gpujump.scanning.scan import scan

__all__ = ["ScanResult", "load", "scan"]
