"""The kernels of kernels/text/, each with its NumPy twin."""
