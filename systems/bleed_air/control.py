"""The two sampled controllers of one side, and the link between them (Chyrva, 2018, §4.6, §4.10).

The source gives the set points and the idea of each algorithm. Every law and gain is assumed.
"""

from __future__ import annotations

import casadi as ca

from ...components.limits import clip
from ...components.units import CELSIUS, KGF_CM2
from ...components.valve import SelfTuningController
from ...modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    delay,
    pre,
    sample,
    when,
)
from .interface import PRESSURE, SENSORS, T_ICING, T_NORMAL, TEMPERATURE


def _assumed(value: float, unit: str, doc: str, least: float = 0.0) -> Parameter:
    shown = "degC" if unit == "K" and value > CELSIUS else None
    return Parameter(value, unit=unit, display_unit=shown, min=least, doc=f"{doc} (assumed)")


class _Filter(Model):
    """A sampled first-order filter `y` of `u`, and its `slope`.

    It settles at once on its first `valid` sample, and again after any that was not.
    """

    def __init__(self, u: Value, period: Value, tau: float, *, valid: Value = True) -> None:
        self._valid = valid
        self.u, self.period = Signal(u), Parameter(period, unit="s")
        self.tau = _assumed(tau, "s", "Time constant")
        self.y, self.slope = Discrete(start=0.0), Discrete(start=0.0)
        self.started = Discrete(start=False)

    def equations(self) -> Equations:
        last = ca.if_else(pre(self.started) * self._valid, pre(self.y), self.u)
        slope = (self.u - last) / (self.tau + self.period)
        yield when(
            sample(self.period),
            {self.slope: slope, self.y: last + self.period * slope, self.started: self._valid},
        )


class _Confirmation(Model):
    """`y` holds once `condition` has held at every sample for `duration`.

    If `at_start` holds, the condition counts as having held for long enough before the run.
    """

    def __init__(
        self, condition: Value, period: Value, duration: float, *, at_start: Value = False
    ) -> None:
        self._at_start = at_start
        self.condition, self.period = Signal(condition, dtype=bool), Parameter(period, unit="s")
        self.duration = _assumed(duration, "s", "Time to confirm")
        self.samples = Discrete(doc="In a row at which the condition held")
        self.y = Discrete(start=False)

    def equations(self) -> Equations:
        yield when(
            sample(self.period),
            {
                self.samples: self.condition * (self.samples + 1),
                self.y: (self.samples - 0.5) * self.period > self.duration,
            },
        )

    def initial_equations(self) -> Equations:
        yield self.samples == self._at_start * (self.duration / self.period + 1)


class Readings(Model):
    """A side's sensors, as its controllers receive them. The parent gives their equations."""

    T_supply_sensed: Variable
    p_supply_sensed: Variable
    m_supply_sensed: Variable
    p_ice_sensed: Variable
    p_ambient_sensed: Variable
    T_outside_sensed: Variable
    airspeed_sensed: Variable

    def __init__(self) -> None:
        for name, attributes in SENSORS.items():
            setattr(self, name, Variable(**attributes))


class BleedController(Model):
    """Holds the supply's temperature with the louvre, selects the stage, and trips the side.

    The louvre runs for a share of each frame, in proportion to the error that the temperature's
    slope foretells. A trip lasts for the rest of the run. While the temperature reads off its
    scale, the controller opens the louvre and stays on the low stage.
    """

    def __init__(self, sensors: Readings, icing: Value | None) -> None:
        self.icing = Signal(icing, dtype=bool, doc="Ice protection is announced")
        self.period = Parameter(0.02, unit="s", min=0.003, max=0.05, doc="Of a cycle (assumed)")
        self.T_normal = Parameter(T_NORMAL, **TEMPERATURE, min=0, doc="Set point")
        self.T_icing = Parameter(T_ICING, **TEMPERATURE, min=0, doc="With ice protection")
        self.T_trip = _assumed(CELSIUS + 260, "K", "Over-temperature")
        self.p_trip = _assumed(4.5 * KGF_CM2, "Pa", "Over-pressure, gauge")
        self.m_trip = _assumed(1.9, "kg/s", "Over-flow")
        self.T_lowest = _assumed(CELSIUS - 80, "K", "The end of the sensor's scale")
        self.lead = _assumed(8.0, "s", "How far the louvre's law looks ahead")
        self.band = _assumed(2.0, "K", "Error that the louvre ignores")
        self.span_open = _assumed(30.0, "K", "Further error that opens at full speed", 0.1)
        self.span_close = _assumed(150.0, "K", "Further error that closes at full speed", 0.1)
        self.frame = _assumed(0.4, "s", "From one run of the louvre to the next", 0.05)

        self.valid = Signal(sensors.T_supply_sensed > self.T_lowest, dtype=bool)
        self.T = _Filter(sensors.T_supply_sensed, self.period, 0.2, valid=self.valid)
        self.p = _Filter(sensors.p_supply_sensed - sensors.p_ambient_sensed, self.period, 0.1)
        self.m = _Filter(sensors.m_supply_sensed, self.period, 0.1)
        self.too_hot = _Confirmation(self.T.y > self.T_trip, self.period, 5.0)
        self.too_high = _Confirmation(self.p.y > self.p_trip, self.period, 2.0)
        self.too_much = _Confirmation(self.m.y > self.m_trip, self.period, 5.0)

        self.cycle = Discrete(start=-1.0, doc="Cycles since the frame began")
        self.run = Discrete(start=0.0, doc="Signed cycles for which the louvre runs in this frame")
        self.tripped = Discrete(start=False)
        self.blind = Discrete(start=False, doc="The temperature reads off its scale")
        self.asked = Discrete(dtype=bool, doc="Ice protection is announced, as last sampled")
        self.T_set = Signal(ca.if_else(self.asked, self.T_icing, self.T_normal), **TEMPERATURE)
        self.bleed_on = Signal(ca.logic_not(self.tripped), dtype=bool)
        self.ready = Signal(self.bleed_on * ca.logic_not(self.blind), dtype=bool)
        self.high_stage = Signal(self.asked * self.ready, dtype=bool)
        self.louvre_open = Signal(self.cycle + 0.5 < self.run, dtype=bool)
        self.louvre_close = Signal(self.cycle + 0.5 < -self.run, dtype=bool)

    def _foreseen(self) -> ca.SX:
        """The temperature that the louvre acts on."""
        return self.T.y + self.lead * self.T.slope

    def equations(self) -> Equations:
        cycles = ca.floor(self.frame / self.period + 0.5)
        error = self._foreseen() - self.T_set
        opening = clip((error - self.band) / self.span_open, 0, 1)
        closing = clip((-error - self.band) / self.span_close, 0, 1)
        share = ca.if_else(self.blind, 1, opening - closing)
        exceeded = self.too_hot.y + self.too_high.y + self.too_much.y
        yield when(
            sample(self.period),
            {
                self.asked: self.icing,
                self.blind: ca.logic_not(self.valid),
                self.tripped: self.tripped + exceeded > 0,
                self.cycle: ca.if_else(self.cycle + 1 < cycles, self.cycle + 1, 0),
                self.run: ca.if_else(self.cycle == 0, ca.floor(share * cycles + 0.5), self.run),
            },
        )

    def initial_equations(self) -> Equations:
        yield self.asked == self.icing


class IceController(Model):
    """Announces ice protection, opens the valve a little later, and holds the wing's pressure.

    The set point is a·p_ambient + b − c, where c grows as less heat is needed: in warmer air, at
    lower speed and with a hotter supply. `algorithm` says how the valve opens:

    0. At the rate `rate_max`, whatever the supply's temperature does.
    1. The same, but it pauses while the temperature foretold for `horizon` exceeds `T_pause`.
    2. At a rate that falls to nothing as the temperature's slope nears `slope_max`, or the slope
       that would reach `T_pause` within `horizon`.

    The exchanger goes on warming after a pause, so `horizon` must exceed its time constant. Even
    then, air once given stays given. As a last resort that the source does not have, 1 and 2 give
    back pressure while the temperature foretold for `relief_horizon` exceeds `T_relief`.
    """

    def __init__(self, sensors: Readings, selected: Value, algorithm: Value) -> None:
        self.selected = Signal(selected, dtype=bool, doc="The crew's switch")
        self.algorithm = Parameter(algorithm, dtype=int, min=0, max=2)
        self.T_supply = Signal(None, **TEMPERATURE, doc="From the link; 0 for no report")
        self.supplied = Signal(None, dtype=bool, doc="The link reports a working supply")
        self.period = Parameter(0.04, unit="s", min=0.003, max=0.05, doc="Of a cycle (assumed)")
        self.a = _assumed(1.0, "1", "On the ambient pressure")
        self.b = _assumed(1.4 * KGF_CM2, "Pa", "Added to it")
        self.c_outside = _assumed(500.0, "Pa/K", "From -30 to 10 °C outside")
        self.c_speed = _assumed(100.0, "Pa.s/m", "From 150 down to 50 m/s")
        self.c_supply = _assumed(200.0, "Pa/K", "From 220 to 260 °C of supply")
        self.rate_max = _assumed(1.5e4, "Pa/s", "Fastest wanted rise")
        self.horizon = _assumed(9.0, "s", "How far algorithms 1 and 2 look ahead", 0.1)
        self.T_pause = _assumed(CELSIUS + 250, "K", "Foretold value that stops the opening")
        self.slope_max = _assumed(6.0, "K/s", "Algorithm 2's limit", 0.01)
        self.slope_span = _assumed(1.5, "K/s", "Below its limit, over which 2 slows", 0.01)
        self.relief_horizon = _assumed(3.0, "s", "How far the relief looks ahead")
        self.T_relief = _assumed(CELSIUS + 255, "K", "Foretold value that gives back pressure")
        self.relief_gain = _assumed(3000.0, "Pa/K", "Pressure given back; 0 for none")
        self.tolerance = _assumed(0.1 * KGF_CM2, "Pa", "Error that counts towards a warning")

        self.T = _Filter(self.T_supply, self.period, 0.2, valid=self.T_supply > 0)
        self.p = _Filter(sensors.p_ice_sensed, self.period, 0.02)
        T_supply = ca.if_else(self.T.started, self.T.y, sensors.T_supply_sensed)
        c = (
            self.c_outside * clip(sensors.T_outside_sensed - (CELSIUS - 30), 0, 40)
            + self.c_speed * clip(150 - sensors.airspeed_sensed, 0, 100)
            + self.c_supply * clip(T_supply - (CELSIUS + 220), 0, 40)
        )
        self.law = Signal(self.a * sensors.p_ambient_sensed + self.b - c, **PRESSURE)
        self.p_set = Discrete(**PRESSURE, start=0.0)
        self.announced = Discrete(dtype=bool)
        self.working = Discrete(dtype=bool, doc="The valve's solenoids have power")
        self.lead_time = _Confirmation(self.announced, self.period, 5.0, at_start=self.selected)
        off_target = ca.fabs(self.p_set - self.p.y) > self.tolerance
        self.warning = _Confirmation(self.lead_time.y * off_target, self.period, 23.0)

        self.pace = Discrete(unit="1", start=1.0, doc="Share of rate_max; 0 is a pause")
        self.relief = Discrete(unit="Pa", start=0.0, doc="Pressure to give back")
        self.valve = SelfTuningController(
            ca.if_else(self.relief > 0, ca.fmin(self.p.y - self.relief, self.p_set), self.p_set),
            self.p.y,
            enabled=self.working,
            hold=self.pace <= 0,
            rate_max=self.pace * self.rate_max,
            tick=1e-3,
        )

    def equations(self) -> Equations:
        T, slope = self.T.y, self.T.slope
        affordable = (self.T_pause - T) / self.horizon
        allowed = ca.fmin(affordable, self.slope_max)
        slowed = clip((allowed - slope) / self.slope_span, 0, 1)
        pace = ca.if_else(self.algorithm == 1, slope < affordable, slowed)
        excess = ca.fmax(T + self.relief_horizon * slope - self.T_relief, 0)
        yield when(
            sample(self.period),
            {
                self.announced: self.selected,
                self.working: self.lead_time.y * self.supplied,
                self.p_set: self.law,
                self.pace: ca.if_else(self.algorithm == 0, 1, pace),
                self.relief: (self.algorithm > 0) * self.relief_gain * excess,
            },
        )

    def initial_equations(self) -> Equations:
        yield self.announced == self.selected
        yield self.working == self.selected


class StagingController(BleedController):
    """A bleed controller that opens the high stage only while the low one lacks pressure.

    A rising pressure means that the engine speeds up, and that hotter air will follow. So it also
    opens the louvre on that. The parent gives the reading `p_low_sensed`.
    """

    def __init__(self, sensors: Readings, icing: Value | None) -> None:
        super().__init__(sensors, icing)
        self.p_low_sensed = Variable(**PRESSURE)
        self.p_open = _assumed(3.3 * KGF_CM2, "Pa", "Low stage, gauge, below which the high opens")
        self.p_shut = _assumed(3.8 * KGF_CM2, "Pa", "Above which it shuts again")
        self.p_low = Signal(self.p_low_sensed - sensors.p_ambient_sensed, unit="Pa", doc="Gauge")
        self.anticipation = _assumed(200.0, "K.s", "On the low stage's relative rate of rise")
        self.stage = _Filter(self.p_low_sensed, self.period, 0.1)
        self.starved = Discrete(dtype=bool, doc="The low stage lacks pressure")
        self.high_stage = Signal(self.starved * self.ready, dtype=bool)

    def _foreseen(self) -> ca.SX:
        rise = ca.fmax(self.stage.slope, 0) / ca.fmax(self.stage.y, 1e4)
        return super()._foreseen() + self.anticipation * rise

    def equations(self) -> Equations:
        yield super().equations()
        enough = ca.if_else(self.starved, self.p_shut, self.p_open)
        yield when(sample(self.period), {self.starved: self.p_low < enough})

    def initial_equations(self) -> Equations:
        yield super().initial_equations()
        yield self.starved == (self.p_low < self.p_open)


class Controllers(Model):
    """Both controllers of a side. What they tell each other arrives `link_delay` later.

    The parent gives the `sensors`, and calls `link` with the bleed controllers of all the sides
    that can feed this wing. With `senses_stage`, the bleed controller is a `StagingController`.
    """

    def __init__(self, selected: Value, algorithm: Value, *, senses_stage: bool = False) -> None:
        self.link_delay = _assumed(0.09, "s", "Between the controllers", 1e-3)
        self.sensors = Readings()
        self.ice = IceController(self.sensors, selected, algorithm)
        self.bleed = (StagingController if senses_stage else BleedController)(self.sensors, None)

    def commands(self) -> dict[str, Variable]:
        """Each 27 V command, by its name in the plant."""
        bleed, valve = self.bleed, self.ice.valve
        return {
            "bleed_on": bleed.bleed_on,
            "high_stage": bleed.high_stage,
            "louvre_open": bleed.louvre_open,
            "louvre_close": bleed.louvre_close,
            "fill": valve.fill,
            "vent": valve.vent,
        }

    def set_points(self) -> tuple[ca.SX, ca.SX]:
        """The supply's temperature and the wing's pressure in steady state; 0 for a shut valve."""
        return self.bleed.T_set, self.ice.working * self.ice.law

    def link(self, *feeding: BleedController) -> Equations:
        """The ice controller hears of the hottest side that still runs."""
        hottest = ca.mmax(ca.vertcat(*(side.ready * side.T.y for side in feeding)))
        supplied = sum(side.ready for side in feeding) > 0
        yield self.bleed.icing == delay(self.ice.announced, self.link_delay)
        yield self.ice.T_supply == delay(hottest, self.link_delay, 0)
        yield self.ice.supplied == delay(supplied, self.link_delay)
