"""Marks the values that a source does not give."""

from __future__ import annotations

from ..modelling import Variable


def assume(*parameters: Variable) -> None:
    """Say in the descriptions of library parts' parameters that their values here are assumed."""
    for parameter in parameters:
        parameter.attributes.doc += " (assumed)"
