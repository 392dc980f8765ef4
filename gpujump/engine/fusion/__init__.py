"""Writes the GPU kernel of a row plan: terms.py says what fuses, schedule.py when, code.py how."""
