"""Orifices and valves: flow elements that throttle the gas."""

from __future__ import annotations

import math

import casadi as ca

from ...modelling import Equations, Parameter, Signal, Value, Variable
from ..limits import clip
from .dynamics import TRANSITION, nozzle_flux
from .ports import TwoPort
from .properties import AIR, Gas


class Restriction(TwoPort):
    """A throat in which gas expands isentropically, and behind which its speed is lost.

    It chokes, and works in both directions. A subclass gives `effective_area`.
    """

    def __init__(self, *, transition: Value = TRANSITION, gas: Gas = AIR) -> None:
        super().__init__(gas=gas)
        self.transition = Parameter(
            transition, unit="1", min=1e-12, max=0.1, doc="Δp/p below which flow is linear in Δp"
        )

    def effective_area(self) -> ca.SX:
        """The area of the loss-free nozzle that passes the same flow."""
        raise NotImplementedError(f"{type(self).__name__} must define effective_area().")

    def lost_share(self) -> Value:
        """How much of the drop from the inlet to the throat is not recovered behind it."""
        return 1.0

    def equations(self) -> Equations:
        yield super().equations()
        p, T = self.upstream()
        lost = self.lost_share()
        flux = nozzle_flux(p, T, self.dp / lost, gas=self.gas, transition=self.transition / lost)
        yield self.m_flow == self.effective_area() * flux


class Orifice(Restriction):
    """A hole with a discharge coefficient. Both may be expressions; no area means shut."""

    def __init__(
        self, area: Value, Cd: Value = 1.0, *, transition: Value = TRANSITION, gas: Gas = AIR
    ) -> None:
        super().__init__(transition=transition, gas=gas)
        self.area = Signal(area, unit="m2", min=0, doc="Geometric area")
        self.Cd = Signal(Cd, unit="1", min=0, doc="Discharge coefficient")

    def effective_area(self) -> ca.SX:
        return self.Cd * self.area


class CheckValve(Restriction):
    """Passes gas from a to b only.

    It has no inertia: its area grows smoothly from nothing at the pressure difference `dp_crack`
    to the whole at `dp_crack + dp_stroke`. Shut means no flow at all.
    """

    def __init__(
        self,
        area: Value,
        Cd: Value = 1.0,
        *,
        dp_crack: Value = 0.0,
        dp_stroke: Value = 2000.0,
        transition: Value = TRANSITION,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(transition=transition, gas=gas)
        self.area = Parameter(area, unit="m2", min=0, doc="Area when fully open")
        self.Cd = Parameter(Cd, unit="1", min=0, doc="Discharge coefficient")
        self.dp_crack = Parameter(dp_crack, unit="Pa", min=0, doc="Δp at which it starts to open")
        self.dp_stroke = Parameter(
            dp_stroke, unit="Pa", min=1e-3, doc="Further Δp that opens it fully (assumed)"
        )
        self.opening = Variable(unit="1", doc="0 when shut, 1 when open")

    def effective_area(self) -> ca.SX:
        return self.Cd * self.area * self.opening

    def equations(self) -> Equations:
        yield super().equations()
        lift = clip((self.dp - self.dp_crack) / self.dp_stroke, 0, 1)
        yield self.opening == lift * lift * (3 - 2 * lift)


class _Throttle(Restriction):
    """Blades that turn in a duct, with a loss coefficient ζ on the duct's dynamic pressure.

    The loss is taken as the sudden widening of a jet, ζ = (duct/jet − 1)². That gives ζ at low
    speed, and chokes in the jet. The blades turn by 90° in proportion to `opening`.
    """

    def __init__(self, area: Value, opening: Value, transition: Value, gas: Gas) -> None:
        super().__init__(transition=transition, gas=gas)
        self.area = Parameter(area, unit="m2", min=0, doc="The duct's area")
        self.opening = Signal(opening, unit="1", doc="Shut at 0 or less, open at 1 or more")
        self.jet = Variable(unit="1", start=0.5, doc="The jet's share of the duct's area")

    def _jet(self, angle: ca.SX) -> ca.SX:
        """The jet's share, with the blades at this angle from shut."""
        raise NotImplementedError

    def effective_area(self) -> ca.SX:
        return self.jet * self.area

    def lost_share(self) -> ca.SX:
        return (1 - self.jet) ** 2

    def equations(self) -> Equations:
        yield super().equations()
        yield self.jet == self._jet(math.pi / 2 * clip(self.opening, 0, 1))


class Flap(_Throttle):
    """A thin disc in a round duct, at δ from the flow: ζ = (contraction/(1 − sin δ) − 1)².

    That is the sudden widening of the jet from the gap, in turbulent flow. It gives ζ = 0.31 when
    open, 11 at 40° and 113 at 60°, where the common tables of fittings have 10.8 and 118.
    `opening` is 1 − δ/90°, and may be an expression.
    """

    def __init__(
        self,
        diameter: Value,
        opening: Value = 1.0,
        *,
        contraction: Value = 1.56,
        transition: Value = TRANSITION,
        gas: Gas = AIR,
    ) -> None:
        self.diameter = Parameter(diameter, unit="m", min=0, display_unit="mm")
        super().__init__(math.pi / 4 * self.diameter**2, opening, transition, gas)
        self.contraction = Parameter(
            contraction, unit="1", min=1.01, doc="The gap's area over the jet's (assumed)"
        )

    def _jet(self, angle: ca.SX) -> ca.SX:
        return (1 - ca.cos(angle)) / self.contraction


class Louvre(_Throttle):
    """Parallel blades at δ from the flow: ζ = zeta_open + zeta_turn tan² δ.

    The blades give the gas a sideways speed in proportion to tan δ, which is then lost. The
    defaults give ζ = 0.5 when open, 2.3 at 30° and 16 at 60°. `opening` is 1 − δ/90°, and may be
    an expression.
    """

    def __init__(
        self,
        area: Value,
        opening: Value = 1.0,
        *,
        zeta_open: Value = 0.5,
        zeta_turn: Value = 5.3,
        transition: Value = TRANSITION,
        gas: Gas = AIR,
    ) -> None:
        super().__init__(area, opening, transition, gas)
        self.zeta_open = Parameter(zeta_open, unit="1", min=1e-3, doc="ζ when open (assumed)")
        self.zeta_turn = Parameter(zeta_turn, unit="1", min=1e-3, doc="ζ added at 45° (assumed)")

    def _jet(self, angle: ca.SX) -> ca.SX:
        gap = ca.sin(angle)
        return gap / (gap + ca.sqrt(self.zeta_turn + (self.zeta_open - self.zeta_turn) * gap**2))
