"""Wall friction that follows the Reynolds number.

Darcy's factor f is 64/Re up to Re = 2300, and Colebrook's from 4000. Between the two, the loss of
pressure is linear in the flow. `roughness` is here relative to the diameter.
"""

from __future__ import annotations

import math
from typing import Any

import casadi as ca

from ..limits import clip

LAMINAR, TURBULENT = 2300.0, 4000.0


def friction_times_reynolds(Re: Any, roughness: Any) -> Any:
    """f Re, which unlike f is finite at rest."""
    fast = ca.fmax(Re, TURBULENT)
    x = _colebrook(fast / 6.5, roughness)
    for _ in range(3):
        x = _colebrook(fast / x, roughness)
    share = clip((Re - LAMINAR) / (TURBULENT - LAMINAR), 0, 1)
    laminar = 64 * LAMINAR
    return (laminar + share * ((fast / x) ** 2 - laminar)) / ca.fmax(Re, LAMINAR)


def reynolds(drive: Any, slenderness: Any, roughness: Any, zeta: Any) -> Any:
    """The Re at which (f L/D + ζ) Re |Re| equals `drive`, which is 2 ρ Δp (D/μ)²."""

    def turbulent(y: Any) -> Any:
        x = 6.0  # 1/√f. Without ζ, the first round is exact.
        for _ in range(3):
            x = _colebrook(ca.sqrt(y / (slenderness + zeta * x * x)), roughness)
        return x * ca.sqrt(y / (slenderness + zeta * x * x))

    low, high = (
        (friction_times_reynolds(Re, roughness) * slenderness + zeta * Re) * Re
        for Re in (LAMINAR, TURBULENT)
    )
    slow, size, viscous = clip(drive, -low, low), ca.fabs(drive), 32 * slenderness
    laminar = slow / (viscous + ca.sqrt(viscous**2 + zeta * ca.fabs(slow)))
    between = (TURBULENT - LAMINAR) * clip((size - low) / (high - low), 0, 1)
    return laminar + slow / low * (between + turbulent(ca.fmax(size, high)) - turbulent(high))


def _colebrook(Re_root_f: Any, roughness: Any) -> Any:
    """1/√f."""
    return -2 / math.log(10) * ca.log(roughness / 3.7 + 2.51 / Re_root_f)
