"""The performance of a propeller aircraft."""

from __future__ import annotations

import casadi as ca

from ..modelling import (
    Constant,
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    der,
    stop,
    when,
)
from .atmosphere import GRAVITY, SEA_LEVEL_DENSITY

__all__ = ["Aircraft"]

# Level flight at the field's height settles this far above it. An altitude that decayed towards
# zero would end in subnormal numbers, on which processors are slow.
_CLEARANCE = 1e-9


class Aircraft(Model):
    """An aircraft in flight over level ground, after Olšovský (2018).

    Level flight needs at least the power P_min, at the speed v_id. Both grow as 1/√σ, with σ the
    density against standard. Faster flight needs power as v³, so at the climb rate w

        η P = P_min (v/v_id)³ + m g w + m v dv/dt.

    The pilot climbs at the rate at which the speed settles to v_id, descends at a set rate, and
    eases into level flight over the last metres, so that there is no switch to chatter. With too
    little power, v_id is held by sinking; at the ground the aircraft runs on at the speed that its
    power allows. The climb rate has no inertia.

    On the ground, `fly` starts a roll that reaches v_id linearly and lifts off. Without `fly`, the
    aircraft lands when it sinks to the ground, and brakes to rest.

    Args:
        power: At the propeller's shaft.
        rho: The density of the air.
        target: The altitude to reach. One below the field counts as the field's.
        least_power, ideal_speed: P_min and v_id at standard density, for this mass.
        inertia: False leaves out m v dv/dt, as the thesis does. The speed then jumps with w.
    """

    def __init__(
        self,
        *,
        power: Value | None,
        rho: Value | None,
        target: Value | None,
        fly: Value | None,
        mass: Value,
        least_power: Value,
        ideal_speed: Value,
        propeller_efficiency: Value = 0.8,
        field_altitude: Value = 0.0,
        inertia: bool = True,
    ) -> None:
        self.power = Signal(power, unit="W", display_unit="kW", doc="At the propeller's shaft")
        self.rho = Signal(rho, unit="kg/m3", doc="Density of the air")
        self.target = Signal(target, unit="m", doc="Altitude to reach")
        self.fly = Signal(fly, dtype=bool, doc="Take off, and stay in the air")
        self.mass = Parameter(mass, unit="kg", min=1)
        self.least_power = Parameter(
            least_power, unit="W", min=1, display_unit="kW", doc="P_min at standard density"
        )
        self.ideal_speed = Parameter(
            ideal_speed, unit="m/s", min=1, display_unit="km/h", doc="v_id at standard density"
        )
        self.propeller_efficiency = Parameter(propeller_efficiency, unit="1", min=0.01, max=1)
        self.field_altitude = Parameter(field_altitude, unit="m")
        self.descent_rate = Parameter(5.0, unit="m/s", min=0, doc="Of an intended descent")
        self.roll_time = Parameter(25.0, unit="s", min=0.1, doc="From rest to lift-off")
        self.braking_time = Parameter(25.0, unit="s", min=0.1, doc="From v_id to rest (assumed)")
        self.capture_time = Parameter(1.0, unit="s", min=0.05, doc="Of levelling off (assumed)")
        self.g = Constant(GRAVITY, unit="m/s2")
        self.rho_standard = Constant(SEA_LEVEL_DENSITY, unit="kg/m3")
        self.airborne = Discrete(start=False)
        self.roll = Variable(unit="1", start=0, doc="Speed on the ground, as a share of v_id")
        self.altitude = Variable(unit="m", start=self.field_altitude, nominal=1000)
        self.P_min = Variable(unit="W", display_unit="kW", doc="Least power for level flight")
        self.v_id = Variable(unit="m/s", display_unit="km/h", doc="Speed of least power")
        self.airspeed = Variable(unit="m/s", display_unit="km/h")
        self.climb_rate = Variable(unit="m/s")
        self.v = None
        if inertia:
            self.v = Variable(
                unit="m/s", start=self.ideal_speed, nominal=100, doc="Speed while airborne"
            )

    def equations(self) -> Equations:
        airborne, fly, altitude, field = self.airborne, self.fly, self.altitude, self.field_altitude
        grounded, weight = ca.logic_not(airborne), self.mass * self.g
        thrust_power = self.propeller_efficiency * self.power

        thinness = ca.sqrt(self.rho_standard / self.rho)
        yield self.P_min == self.least_power * thinness
        yield self.v_id == self.ideal_speed * thinness

        lifts_off = ca.logic_and(ca.logic_and(grounded, fly), self.roll >= 1)
        lands = ca.logic_and(ca.logic_and(airborne, ca.logic_not(fly)), altitude <= field)
        lift_off: dict[Variable, Value] = {airborne: True, self.roll: 1}
        landing: dict[Variable, Value] = {airborne: False, altitude: field}
        if self.v is not None:
            lift_off[self.v] = self.roll * self.v_id
            landing[self.roll] = self.v / self.v_id
        yield when(lifts_off, lift_off).elsewhen(lands, landing)
        yield der(self.roll) == grounded * ca.if_else(
            fly, 1 / self.roll_time, -1 / self.braking_time
        )
        yield stop(self.roll, lower=0)

        wanted = ca.fmax((self.target - altitude) / self.capture_time, -self.descent_rate)
        possible = ca.fmin(wanted, (thrust_power - self.P_min) / weight)
        flare = (field + _CLEARANCE - altitude) / self.capture_time
        in_the_air = ca.if_else(fly, ca.fmax(possible, flare), possible)
        yield self.climb_rate == ca.if_else(airborne, in_the_air, 0)
        yield der(altitude) == self.climb_rate

        left = ca.fmax(thrust_power - weight * self.climb_rate, 1e-9 * self.P_min)
        if self.v is None:
            flying = self.v_id * (left / self.P_min) ** (1 / 3)
        else:
            flying, drag_power = self.v, self.P_min * (self.v / self.v_id) ** 3
            yield der(self.v) == airborne * (left - drag_power) / (self.mass * self.v)
        yield self.airspeed == ca.if_else(airborne, flying, self.roll * self.v_id)
