"""Runs kernels on a backend. It knows series and sums, not tests."""
