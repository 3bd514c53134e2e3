"""Lumped electrical circuits. Each circuit needs one `Ground`."""

from __future__ import annotations

import casadi as ca

from ..modelling import Equations, Model, Parameter, Port, Signal, Value, Variable, der, require
from .rotational import Flange
from .thermal import HeatPort

__all__ = [
    "Capacitor",
    "CurrentSensor",
    "CurrentSource",
    "DcMotor",
    "Diode",
    "Ground",
    "HeatingDiode",
    "HeatingResistor",
    "IdealDiode",
    "Inductor",
    "Pin",
    "Resistor",
    "Switch",
    "TwoPin",
    "VoltageSensor",
    "VoltageSource",
]


class Pin(Port):
    """A potential, and the current into the component."""

    def __init__(self) -> None:
        self.v = Variable(unit="V")
        self.i = Variable(unit="A", flow=True)


class Ground(Model):
    """The zero of potential."""

    def __init__(self) -> None:
        self.p = Pin()

    def equations(self) -> Equations:
        yield self.p.v == 0


class TwoPin(Model):
    """The base of parts that carry one current `i` from `p` to `n`, with a voltage drop `v`.

    A part that stores energy passes its own declaration of the one that is its state.
    """

    def __init__(self, *, v: Variable | None = None, i: Variable | None = None) -> None:
        self.p, self.n = Pin(), Pin()
        self.v = Variable(unit="V", doc="Potential of p above n") if v is None else v
        self.i = Variable(unit="A", doc="Current from p to n") if i is None else i

    def equations(self) -> Equations:
        yield self.v == self.p.v - self.n.v
        yield self.i == self.p.i
        yield self.p.i + self.n.i == 0


class Resistor(TwoPin):
    """Ohm's law."""

    def __init__(self, R: Value) -> None:
        super().__init__()
        self.R = Signal(R, unit="Ohm", min=0, doc="Resistance")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.v == self.R * self.i


class HeatingResistor(TwoPin):
    """A resistance linear in the temperature of `port`, out of which its Joule heat flows.

    The default coefficient is that of copper.
    """

    def __init__(self, R: Value, *, alpha: Value = 3.93e-3, T_ref: Value = 293.15) -> None:
        super().__init__()
        self.R = Parameter(R, unit="Ohm", min=0, doc="Resistance at T_ref")
        self.alpha = Parameter(alpha, unit="1/K", doc="Temperature coefficient at T_ref")
        self.T_ref = Parameter(T_ref, unit="K", min=0, display_unit="degC")
        self.R_actual = Variable(unit="Ohm", min=0, doc="Resistance at the port's temperature")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.R_actual == self.R * (1 + self.alpha * (self.port.T - self.T_ref))
        yield self.v == self.R_actual * self.i
        yield self.port.Q == -self.v * self.i


class Capacitor(TwoPin):
    """C dv/dt = i. Without `v_start` it starts as the circuit demands, or else empty."""

    def __init__(
        self, C: Value, *, v_start: Value | None = None, nominal: float | None = None
    ) -> None:
        self.C = Parameter(C, unit="F", min=0, doc="Capacitance")
        self.v_start = None if v_start is None else Parameter(v_start, unit="V")
        super().__init__(v=Variable(unit="V", start=self.v_start, nominal=nominal))

    def equations(self) -> Equations:
        yield from super().equations()
        yield require(self.C > 0, "the capacitance C must be above zero")
        yield self.C * der(self.v) == self.i


class Inductor(TwoPin):
    """L di/dt = v. Without `i_start` it starts as the circuit demands, or else at zero."""

    def __init__(
        self, L: Value, *, i_start: Value | None = None, nominal: float | None = None
    ) -> None:
        self.L = Parameter(L, unit="H", min=0, doc="Inductance")
        self.i_start = None if i_start is None else Parameter(i_start, unit="A")
        super().__init__(i=Variable(unit="A", start=self.i_start, nominal=nominal))

    def equations(self) -> Equations:
        yield from super().equations()
        yield require(self.L > 0, "the inductance L must be above zero")
        yield self.L * der(self.i) == self.v


class Diode(TwoPin):
    """Shockley's law with a leak, i = I_s (exp(v/V_t) - 1) + G_off v, conducting from `p` to `n`.

    Above `i_max` the exponential continues along its tangent, so that it cannot overflow.
    """

    def __init__(
        self, *, I_s: Value = 1e-9, V_t: Value = 0.04, G_off: Value = 1e-9, i_max: Value = 100.0
    ) -> None:
        super().__init__()
        self.I_s = Parameter(I_s, unit="A", min=0, doc="Saturation current")
        self.V_t = Parameter(V_t, unit="V", min=0, doc="Thermal voltage times ideality factor")
        self.G_off = Parameter(G_off, unit="S", min=0, doc="Leak")
        self.i_max = Parameter(i_max, unit="A", min=0, doc="End of the exponential range")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.i == self._junction_current() + self.G_off * self.v

    def _junction_current(self) -> ca.SX:
        return self._shockley(self.V_t)

    def _shockley(self, V_t: ca.SX) -> ca.SX:
        x = self.v / V_t
        capped = ca.fmin(x, ca.log(self.i_max / self.I_s))
        return self.I_s * (ca.exp(capped) * (1 + x - capped) - 1)


class HeatingDiode(Diode):
    """A `Diode` at the temperature T of `port`, out of which its heat flows.

    `I_s`, `V_t` and `i_max` hold at `T_ref`. With r = T/T_ref, the thermal voltage is r V_t,
    and the junction's current is multiplied by r^exponent exp((1 - 1/r) V_gap/V_t), as in SPICE.
    The default band gap is that of silicon.
    """

    def __init__(
        self,
        *,
        I_s: Value = 1e-9,
        V_t: Value = 0.04,
        G_off: Value = 1e-9,
        i_max: Value = 100.0,
        V_gap: Value = 1.11,
        exponent: Value = 2.0,
        T_ref: Value = 293.15,
    ) -> None:
        super().__init__(I_s=I_s, V_t=V_t, G_off=G_off, i_max=i_max)
        self.V_gap = Parameter(V_gap, unit="V", min=0, doc="Band gap")
        self.exponent = Parameter(exponent, unit="1", doc="3 over the ideality factor")
        self.T_ref = Parameter(T_ref, unit="K", min=1, display_unit="degC", doc="Of the data")
        self.port = HeatPort()

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.port.Q == -self.v * self.i

    def _junction_current(self) -> ca.SX:
        r = self.port.T / self.T_ref
        growth = r**self.exponent * ca.exp((1 - 1 / r) * self.V_gap / self.V_t)
        return growth * self._shockley(r * self.V_t)


class IdealDiode(TwoPin):
    """Conducts from `p` to `n` above `V_knee`, through `R_on`. Below it only `G_off` leaks.

    `R_on` and `G_off` may be zero where the rest of the circuit still determines its current and
    its voltage. With chokes and several diodes, a leak below 10⁻⁷ S can stall the adaptive solver.
    """

    def __init__(self, *, V_knee: Value = 0.0, R_on: Value = 1e-5, G_off: Value = 1e-6) -> None:
        super().__init__()
        self.V_knee = Parameter(V_knee, unit="V", min=0, doc="Forward voltage")
        self.R_on = Parameter(R_on, unit="Ohm", min=0, doc="Resistance while it conducts")
        self.G_off = Parameter(G_off, unit="S", min=0, doc="Conductance while it blocks")
        self.s = Variable(doc="Place on the curve: amperes above the knee, and volts below it")

    def equations(self) -> Equations:
        yield from super().equations()
        current, voltage = ca.fmax(self.s, 0), ca.fmin(self.s, 0)
        yield self.v == self.V_knee + voltage + self.R_on * current
        yield self.i == self.G_off * (self.V_knee + voltage) + current


class Switch(TwoPin):
    """A small resistance while `closed` holds, and otherwise a small leak."""

    def __init__(self, closed: Value | None, *, R_on: Value = 1e-5, G_off: Value = 1e-9) -> None:
        super().__init__()
        self.closed = Signal(closed, dtype=bool)
        self.R_on = Parameter(R_on, unit="Ohm", min=1e-12, doc="Resistance when closed")
        self.G_off = Parameter(G_off, unit="S", min=0, doc="Conductance when open")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.i == ca.if_else(self.closed, 1 / self.R_on, self.G_off) * self.v


class DcMotor(TwoPin):
    """A DC machine with permanent magnets: v = R i + L di/dt + k w, and J dw/dt = k i + tau.

    A current into `p` turns `flange` forward. It is a generator too. With `L=None` the current
    follows the voltage at once. Join `rotational.Friction` or a `Damper` for the bearings.

    With `heat=True`, the winding is at the temperature of `port`, out of which its loss flows.
    Its resistance then rises by `alpha`, which by default is that of copper.
    """

    def __init__(
        self,
        R: Value,
        L: Value | None,
        k: Value,
        J: Value,
        *,
        heat: bool = False,
        alpha: Value = 3.93e-3,
        T_ref: Value = 293.15,
    ) -> None:
        super().__init__()
        self.R = Parameter(R, unit="Ohm", min=0, doc="Resistance of the winding")
        self.L = None if L is None else Parameter(L, unit="H", min=0, doc="Its inductance")
        self.k = Parameter(k, unit="N.m/A", doc="Torque per current, and voltage per speed")
        self.J = Parameter(J, unit="kg.m2", min=0, doc="Moment of inertia of the rotor")
        self.phi = Variable(unit="rad", doc="Angle of the rotor")
        self.w = Variable(unit="rad/s", doc="Its speed")
        self.tau = Variable(unit="N.m", doc="Torque in the air gap")
        self.loss = Variable(unit="W", doc="Heat of the winding")
        self.flange = Flange()
        self.port = HeatPort() if heat else None
        if heat:
            self.alpha = Parameter(alpha, unit="1/K", doc="Temperature coefficient of R")
            self.T_ref = Parameter(T_ref, unit="K", min=0, display_unit="degC", doc="Where R holds")

    def equations(self) -> Equations:
        yield from super().equations()
        R, induced = self.R, self.k * self.w
        if self.port is not None:
            R = self.R * (1 + self.alpha * (self.port.T - self.T_ref))
            yield self.port.Q == -self.loss
        if self.L is not None:
            induced += self.L * der(self.i)
            yield require(self.L > 0, "the inductance L must be above zero, or None")
        yield self.v == R * self.i + induced
        yield self.loss == R * self.i**2
        yield self.tau == self.k * self.i
        yield self.flange.phi == self.phi
        yield der(self.phi) == self.w
        yield self.J * der(self.w) == self.tau + self.flange.tau


class VoltageSource(TwoPin):
    """Holds `p` above `n` by a voltage, which may be an expression."""

    def __init__(self, V: Value | None) -> None:
        super().__init__()
        self.V = Signal(V, unit="V")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.v == self.V


class CurrentSource(TwoPin):
    """Drives a current, which may be an expression, out of `p` and round the circuit to `n`."""

    def __init__(self, current: Value | None) -> None:
        super().__init__()
        self.current = Signal(current, unit="A")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.i == -self.current


class VoltageSensor(TwoPin):
    """Reads `v` and draws no current."""

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.i == 0


class CurrentSensor(TwoPin):
    """Reads `i` and drops no voltage."""

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.v == 0
