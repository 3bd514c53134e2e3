"""Structural analysis: which equation determines which unknown, and in what order."""
