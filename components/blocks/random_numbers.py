"""Pseudo-random numbers as expressions of a seed and a counter."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Value

MODULUS = 2**26 - 5
"""A prime whose square a double holds exactly, so that every machine draws the same integers."""

_ROUND_KEYS = [math.isqrt(prime << 52) % MODULUS for prime in (2, 3, 5, 7, 11, 13, 17, 19)]


def normal(seed: Value, number: ca.SX) -> ca.SX:
    """The draw of this whole `number` from the standard normal distribution.

    A Feistel network of modular squares scrambles the number into two uniform draws, which Box and
    Muller's transform makes normal.
    """
    high = ca.floor(number / MODULUS)
    left, right = high + MODULUS, number - high * MODULUS
    for round_key in _ROUND_KEYS:
        left, right = right, ca.fmod(left + right * right + seed + round_key, MODULUS)
    radius = ca.sqrt(-2 * ca.log((left + 1) / MODULUS))
    return radius * ca.cos(2 * math.pi * right / MODULUS)
