"""Adiabatic flow with friction, as an explicit function of the pressures at a pipe's ends.

The exact law is implicit. But the square of the flux rises from zero with a known slope and is
level where the pipe chokes, so a short polynomial in the pressure drop follows it closely. Its
coefficients come from exact solutions and depend only on parameters: they cost nothing in a step.
"""

from __future__ import annotations

from typing import Any

import casadi as ca

from ..gas import Gas, dynamics


def fanno_flux(p: Any, T: Any, dp: Any, loss: Any, gas: Gas, transition: Any) -> Any:
    """Mass flow per unit area, with the sign of `dp`.

    The inlet has the total state p, T, and the outlet's surroundings are lower by |dp|. `loss` is
    f L/D + ζ. The coefficients are interpolated in 1/k between their values at 300 and 1000 K.
    """
    j, cold, hot = (1 - gas.R / gas.cp(at) for at in (T, 300.0, 1000.0))
    shape = _shape(loss, 1 / cold)
    if isinstance(hot, ca.SX) or hot != cold:  # a symbol if the gas's composition varies
        pairs = zip(shape, _shape(loss, 1 / hot), strict=True)
        shape = [x + (y - x) / (hot - cold) * (j - cold) for x, y in pairs]
    choking_drop, choked_square, a, b = shape
    s = ca.fmax(ca.fmin(dp / (p * choking_drop), 1), -1)
    size = ca.fabs(s)
    square = choked_square * (2 - size + (1 - size) ** 2 * (a + b * size))
    width = transition / choking_drop
    return p * s * ca.sqrt(square / (gas.R * T * ca.sqrt(s * s + width * width)))


def _shape(loss: Any, k: Any) -> list[Any]:
    """With s = drop/choking drop, flux² = choked flux² · s (2 − s + (1 − s)² (a + b s))."""
    choking_drop, choked_square = _exact(1.0, loss, k)
    drop, square = _exact(1 / ca.sqrt(2.5 + loss), loss, k)  # a point about midway
    s = drop / choking_drop
    a = 2 * choking_drop / ((1 + loss) * choked_square) - 2
    b = ((square / (choked_square * s) - 2 + s) / (1 - s) ** 2 - a) / s
    return [choking_drop, choked_square, a, b]


def _exact(outlet: Any, loss: Any, k: Any) -> tuple[Any, Any]:
    """For a λ at the outlet: Δp/p*, and the square of the flux times R T*/p*²."""
    target = dynamics.phi(outlet) + 2 * k / (k + 1) * loss
    # φ = z − ln z in z = 1/λ². The guess is right at both extremes, so Newton needs two steps.
    z = target + ca.log(target + ca.sqrt(2 * (target - 1)))
    for _ in range(2):
        z -= (z - ca.log(z) - target) * z / (z - 1 + 1e-9)
    q = dynamics.q(1 / ca.sqrt(z), k)
    drop = 1 - q / dynamics.q(outlet, k) * dynamics.pi(outlet, k)
    return drop, (dynamics.flow_constant(k, 1.0) * q) ** 2
