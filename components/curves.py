"""The curve of a pump or compressor, at any speed."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import casadi as ca

from ..modelling import Value


def squared_flow(head: Value, n2: Value, flows: Sequence[Value], heads: Sequence[Value]) -> ca.SX:
    """flow |flow| at a head, by the affinity laws, where `n2` is the square of relative speed.

    The points are those at the speed 1, with falling heads. Between and beyond them the head is
    linear in flow |flow|. That needs no division by the speed, and leaves a machine at rest a
    plain quadratic resistance.
    """
    points = pairwise(zip(flows, heads, strict=True))
    slopes = [(q2 * q2 - q1 * q1) / (h1 - h2) for (q1, h1), (q2, h2) in points]
    square = n2 * flows[0] ** 2 + slopes[0] * (n2 * heads[0] - head)
    for corner, (before, after) in zip(heads[1:-1], pairwise(slopes), strict=True):
        square += (after - before) * ca.fmax(n2 * corner - head, 0)
    return ca.SX(square)
