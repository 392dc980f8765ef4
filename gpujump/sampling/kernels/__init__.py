"""The kernels of kernels/sampling/, each with its NumPy twin."""
