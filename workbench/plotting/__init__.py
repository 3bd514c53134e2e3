"""Plots of results, and what all figures share."""
