"""The kernels that sum up a study's daily results where they are, with their NumPy twins."""
