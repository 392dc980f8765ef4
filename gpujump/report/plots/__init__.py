"""The functions of `gpujump.plots`. Only they import matplotlib, and only when called."""
