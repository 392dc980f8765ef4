"""The scan: which stage follows which, and where it runs. Start reading at graph.py."""

from gpujump.scanning.scan import scan

__all__ = ["scan"]
