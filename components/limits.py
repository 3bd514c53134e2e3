"""Limits on expressions."""

from __future__ import annotations

import casadi as ca

from ..modelling import Value


def clip(x: Value, low: Value, high: Value) -> ca.SX:
    """`x`, kept between `low` and `high`."""
    return ca.fmin(ca.fmax(x, low), high)
