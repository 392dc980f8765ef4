"""Finds and mends the faults of vendors' data. `mending.mend` names the rules in order."""
