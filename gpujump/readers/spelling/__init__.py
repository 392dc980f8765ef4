"""Columns as people spell them, turned into numbers, instants and labels."""
