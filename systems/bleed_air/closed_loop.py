"""The plant with its controllers: one side, and both."""

from __future__ import annotations

from typing import Any

import casadi as ca

from ...components.bleed import Drive
from ...components.gas import Flap, Volume
from ...components.pipes import QuasiSteadyPipe
from ...components.provenance import assume
from ...modelling import (
    Discrete,
    Equations,
    Experiment,
    Model,
    Output,
    Parameter,
    Signal,
    Value,
    connect,
    sample,
    time,
    when,
)
from .control import Controllers, StagingController
from .interface import ANNOUNCED, FAULTS, SENSORS, T_NORMAL, TEMPERATURE, TRUTHS, InFlight
from .rig import Controlled
from .side import Side


class _Converter(Model):
    """Takes a reading `age` before each cycle of a controller, and holds it as `y`."""

    def __init__(self, u: Value, period: Value, age: Value) -> None:
        self.u, self.period = Signal(u), Parameter(period, unit="s")
        self.first = Parameter(period - age, unit="s", min=0)
        self.held, self.taken = Discrete(start=0.0), Discrete(start=False)
        self.y = Signal(ca.if_else(self.taken, self.held, self.u))

    def equations(self) -> Equations:
        yield when(sample(self.period, self.first), {self.held: self.u, self.taken: True})


class _Wiring(Model):
    """Joins a side to its controllers, which get its gauges' readings `age` old, as on a rig."""

    def __init__(self, side: Side, control: Controllers, age: Value) -> None:
        bleed, ice = control.bleed.period, control.ice.period
        periods = {
            "T_supply_sensed": bleed,
            "p_supply_sensed": bleed,
            "m_supply_sensed": bleed,
            "p_ice_sensed": ice,
        }
        self.converters = [_Converter(getattr(side, n), each, age) for n, each in periods.items()]
        readings = {name: getattr(side, name) for name in SENSORS}
        readings |= {name: c.y for name, c in zip(periods, self.converters, strict=True)}
        self._wires = [(getattr(control.sensors, name), y) for name, y in readings.items()]
        self._wires += [(getattr(side, name), y) for name, y in control.commands().items()]
        if isinstance(control.bleed, StagingController):
            self.stage_converter = _Converter(vars(side)["p_low_sensed"], bleed, age)
            self._wires.append((control.bleed.p_low_sensed, self.stage_converter.y))

    def equations(self) -> Equations:
        yield (end == source for end, source in self._wires)


class _ClosedLoop(Controlled):
    """What every closed loop has: the faults as parameters."""

    def _declare_faults(self) -> None:
        for name, doc in FAULTS.items():
            setattr(self, name, Parameter(False, doc=doc))
        self.fault_time = Parameter(0.0, unit="s", doc="When the chosen faults begin")
        self.reading_age = Parameter(
            1e-3, unit="s", min=0, doc="Of a sensor's value as a controller gets it (assumed)"
        )

    def _faults(self, side: Side, *, faulty: bool) -> Equations:
        for name in FAULTS:
            fault: Value = ca.logic_and(getattr(self, name), time >= self.fault_time)
            yield getattr(side, name) == (fault if faulty else 0)


class OneSide(_ClosedLoop):
    """Wires a `side` to its `control`, and reports on both."""

    side: Side
    control: Controllers

    def _close_loop(self, truths: dict[str, dict[str, Any]]) -> None:
        self._truths = list(truths)
        self.wiring = _Wiring(self.side, self.control, self.reading_age)
        for name, attributes in truths.items():
            setattr(self, name, Output(**attributes))
        self._declare_status()
        self.T_peak = Discrete(**TEMPERATURE, start=0.0, doc="The hottest supply so far")
        self.trip_margin = Output(
            unit="K", relative=True, doc="The temperature limit less the hottest supply so far"
        )

    def equations(self) -> Equations:
        bleed = self.control.bleed
        yield self._faults(self.side, faulty=True)
        yield self._report(self.control)
        for name in self._truths:
            yield getattr(self, name) == getattr(self.side, name)
        yield when(sample(bleed.period), {self.T_peak: ca.fmax(self.T_peak, self.side.outlet.T)})
        yield self.trip_margin == bleed.T_trip - self.T_peak


def _scenario() -> Experiment:
    return Experiment(
        stop=50, step=0.02, solver_step=1e-3, inputs={"ice_protection": ANNOUNCED}, steady=True
    )


class BleedAir(InFlight, OneSide):
    """One side of the bleed-air and ice-protection system, with both its controllers.

    From steady state at 5000 m and −10 °C, ice protection is announced at 20 s, and its valve
    starts to open at 25 s. The plant was sized to give the outcomes of Chyrva (2018), §4.10.
    """

    def __init__(self) -> None:
        super().__init__()
        self._declare_faults()
        self.control = self._declare_controls()
        self.side = Side(self, *self.control.set_points())
        self._close_loop(TRUTHS)
        self.experiment = _scenario()


class BleedAirTwin(InFlight, _ClosedLoop):
    """Both sides, joined by a cross-feed duct that opens with ice protection or after a trip.

    The faults are on the left side. Both engines run alike. Each wing's controller heeds the
    hotter supply, since either side may feed it. The source models only one side.
    """

    def __init__(self) -> None:
        super().__init__()
        self._declare_faults()
        self.experiment = _scenario()
        self.left_control = self._declare_controls()
        self.right_control = Controllers(self.ice_protection, self.algorithm)
        controls = self.left_control, self.right_control
        self.left, self.right = (Side(self, *control.set_points()) for control in controls)
        self.left_wiring = _Wiring(self.left, self.left_control, self.reading_age)
        self.right_wiring = _Wiring(self.right, self.right_control, self.reading_age)
        wanted = sum(c.bleed.asked + c.bleed.tripped for c in controls) > 0
        self.cross_drive = Drive(2 * wanted - 1, 3.0)
        self.cross_valve = Flap(0.09, self.cross_drive.position, transition=1e-3)
        self.cross_volume = Volume(0.03, 1.09e5, T_NORMAL)
        self.cross_duct = QuasiSteadyPipe(5.0, 0.09, transition=1e-3)
        assume(self.cross_drive.travel_time, self.cross_valve.diameter, self.cross_volume.V)
        assume(self.cross_duct.length, self.cross_duct.diameter, self.cross_duct.friction)
        for hand in ("left", "right"):
            for name, attributes in TRUTHS.items():
                setattr(self, f"{name}_{hand}", Output(**attributes))
            setattr(self, f"tripped_{hand}", Output(dtype=bool, doc="The side has shut off"))
        self.m_cross = Output(unit="kg/s", doc="Through the cross-feed duct, from left to right")
        self.ice_warning = Output(dtype=bool, doc="A wing's pressure cannot be held")

    def equations(self) -> Equations:
        controls = self.left_control, self.right_control
        for hand, side, control in zip(
            ("left", "right"), (self.left, self.right), controls, strict=True
        ):
            yield self._faults(side, faulty=side is self.left)
            yield control.link(*(c.bleed for c in controls))
            for name in TRUTHS:
                yield getattr(self, f"{name}_{hand}") == getattr(side, name)
            yield getattr(self, f"tripped_{hand}") == control.bleed.tripped
        yield connect(self.left.cross_feed, self.cross_valve.a)
        yield connect(self.cross_valve.b, self.cross_volume.ports[0])
        yield connect(self.cross_volume.ports[1], self.cross_duct.a)
        yield connect(self.cross_duct.b, self.right.cross_feed)
        yield self.m_cross == self.cross_duct.m_flow
        yield self.ice_warning == ca.logic_or(*(c.ice.warning.y for c in controls))
