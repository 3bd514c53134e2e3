"""Stepping an FMU from C: for runs, for the expected outputs that it carries, and to time it."""
