"""Kernels of the tests that look at each return, and of the periodicity."""
