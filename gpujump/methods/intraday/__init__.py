"""Tests of each return, which say when the jumps happened, and the periodicity they allow for."""
