"""Which column is what, inferred from a table's names and a sample of its values."""
