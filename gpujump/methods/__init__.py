"""Realized measures and jump tests: a file per family."""
