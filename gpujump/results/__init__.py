"""What a scan found: in memory, and as a folder that is replaced, added to and revised whole."""

from gpujump.results.result import ScanResult, load

__all__ = ["ScanResult", "load"]
