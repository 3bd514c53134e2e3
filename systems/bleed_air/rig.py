"""The plant and the controllers apart, to be wired together on a rig or in a co-simulation."""

from __future__ import annotations

from typing import Any

from ...modelling import Equations, Experiment, Input, Model, Output, Parameter
from .control import Controllers
from .interface import (
    ANNOUNCED,
    COMMANDS,
    FAULTS,
    PRESSURE,
    SENSORS,
    T_NORMAL,
    TEMPERATURE,
    TRUTHS,
    InFlight,
)
from .side import Side

_AT_REST = {
    "T_supply_sensed": T_NORMAL,
    "p_supply_sensed": 3.48e5,
    "m_supply_sensed": 0.33,
    "p_ice_sensed": 54_020.0,
    "p_ambient_sensed": 54_020.0,
    "T_outside_sensed": 263.15,
    "airspeed_sensed": 120.0,
}
"""The readings as the default scenario begins."""


def pulses(first: float, count: int, width: float) -> list[tuple[float, float]]:
    """Points for one pulse in each 400 ms frame."""
    starts = (first + 0.4 * frame for frame in range(count))
    return [(0, 0), *((round(t + dt, 3), on) for t in starts for dt, on in ((0, 1), (width, 0)))]


class OnRig(Model):
    """What every plant without controllers has: its `side`'s commands, faults and readings."""

    side: Side

    def _declare_rig(self, outputs: dict[str, dict[str, Any]]) -> None:
        self._wired = [*COMMANDS, *FAULTS, *outputs]
        for name, doc in (COMMANDS | FAULTS).items():
            setattr(self, name, Input(start=name == "bleed_on", doc=doc))
        for name, attributes in outputs.items():
            setattr(self, name, Output(**attributes))
        self.T_supply_start = Parameter(
            T_NORMAL, **TEMPERATURE, min=200, doc="The louvre starts where it gives this"
        )
        self.p_ice_start = Parameter(
            0.0, **PRESSURE, min=0, doc="The ice valve starts where it gives this; 0 for shut"
        )

    def equations(self) -> Equations:
        for name in self._wired:
            yield getattr(self, name) == getattr(self.side, name)


class BleedAirPlant(InFlight, OnRig):
    """One side of the bleed-air and ice-protection system, without its controllers.

    The 27 V commands and the faults are Boolean inputs, and the sensors are outputs. The default
    run follows a fixed schedule: the high stage opens at 20 s, and from 25 s pulses open the ice
    valve while the louvre opens.
    """

    def __init__(self) -> None:
        super().__init__()
        self._declare_rig(SENSORS | TRUTHS)
        self.side = Side(self, self.T_supply_start, self.p_ice_start)
        schedule = {
            "high_stage": ANNOUNCED,
            "louvre_open": [(0, 0), (27, 1), (35, 0)],
            "vent": [(0, 0), (25, 1)],
            "fill": pulses(25.2, 26, 0.033),
        }
        self.experiment = Experiment(stop=50, step=1e-3, inputs=schedule, steady=True)


class Controlled(Model):
    """What every system with controllers has: the crew's switch, and the choice of algorithm."""

    def _declare_controls(self, *, senses_stage: bool = False) -> Controllers:
        self.ice_protection = Input(start=False, doc="The crew's switch")
        self.algorithm = Parameter(
            0, dtype=int, min=0, max=2, doc="Opening: 0 original, 1 pauses, 2 slows"
        )
        return Controllers(self.ice_protection, self.algorithm, senses_stage=senses_stage)

    def _declare_status(self) -> None:
        self.p_ice_set = Output(**PRESSURE, doc="What ice protection holds while it is on")
        self.tripped = Output(dtype=bool, doc="The side has shut off")
        self.ice_warning = Output(dtype=bool, doc="Ice protection cannot hold its pressure")

    def _report(self, control: Controllers) -> Equations:
        yield control.link(control.bleed)
        yield self.p_ice_set == control.ice.p_set
        yield self.tripped == control.bleed.tripped
        yield self.ice_warning == control.ice.warning.y


class BleedAirController(Controlled):
    """The bleed and ice-protection controllers of one side, to be wired to `bleed-air-plant`.

    Its inputs and outputs have the names of the plant's. Step it at 1 ms, to time the pulses.
    """

    def __init__(self) -> None:
        for name, attributes in SENSORS.items():
            setattr(self, name, Input(**attributes, start=_AT_REST[name]))
        for name, doc in COMMANDS.items():
            setattr(self, name, Output(dtype=bool, doc=doc))
        self.control = self._declare_controls()
        self._declare_status()
        self.experiment = Experiment(stop=50, step=1e-3, inputs={"ice_protection": ANNOUNCED})

    def equations(self) -> Equations:
        yield self._report(self.control)
        for name in SENSORS:
            yield getattr(self, name) == getattr(self.control.sensors, name)
        for name, command in self.control.commands().items():
            yield getattr(self, name) == command
