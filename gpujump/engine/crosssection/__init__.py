"""Kernels that set each asset-day against the others of its date."""
