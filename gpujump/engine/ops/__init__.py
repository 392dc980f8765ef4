"""The nodes of a row plan, each with the NumPy twin of its step in kernels/rows/."""
