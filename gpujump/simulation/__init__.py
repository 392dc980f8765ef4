"""Simulated prices with a known truth."""
