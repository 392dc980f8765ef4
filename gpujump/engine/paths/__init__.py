"""The kernels that make price paths, with their NumPy twins."""
