"""Find price jumps in intraday data."""
