"""The valve's pulse driver, and the pressure controller that chooses the pulses."""

from __future__ import annotations

import casadi as ca

from ...modelling import (
    Discrete,
    Equations,
    Model,
    Parameter,
    Signal,
    Value,
    Variable,
    pre,
    require,
    sample,
    when,
)
from ..blocks import PulseWidthModulator, SampledPID
from ..limits import clip
from ..provenance import assume


class PulseDriver(Model):
    """Gives one pulse at the start of each frame (Chyrva, 2018, chapter 3).

    A positive `width` energises `fill` for that long, a negative one releases `vent`, and zero
    holds the valve. Widths are rounded to the timer's `tick`, and brought within their limits.
    Unless `enabled`, both solenoids are without power, which closes the valve.
    """

    def __init__(
        self, width: Value | None, *, enabled: Value = True, frame: Value = 0.4, tick: Value = 1e-9
    ) -> None:
        self.width = Signal(width, unit="s", doc="Wanted pulse: fill if positive, else vent")
        self.enabled = Signal(enabled, dtype=bool)
        self.frame = Parameter(frame, unit="s", min=1e-3, doc="Time from pulse to pulse")
        self.fill_min = Parameter(0.002, unit="s", min=0, doc="Shortest fill pulse")
        self.fill_max = Parameter(0.060, unit="s", min=0, doc="Longest fill pulse")
        self.vent_min = Parameter(0.010, unit="s", min=0, doc="Shortest vent pulse")
        self.vent_max = Parameter(0.100, unit="s", min=0, doc="Longest vent pulse")
        self.tick = Parameter(tick, unit="s", min=1e-9, doc="Of the timer (assumed)")
        timed = self.tick * ca.floor(ca.fabs(self.width) / self.tick + 0.5)
        fill = (self.width > 0) * clip(timed, self.fill_min, self.fill_max)
        vent = (self.width < 0) * clip(timed, self.vent_min, self.vent_max)
        self.filling = PulseWidthModulator(fill / self.frame, self.frame)
        self.venting = PulseWidthModulator(vent / self.frame, self.frame)
        self.fill = Variable(dtype=bool, doc="27 V on the fill solenoid")
        self.vent = Variable(dtype=bool, doc="27 V on the vent solenoid")

    def equations(self) -> Equations:
        yield require(self.fill_min <= self.fill_max, "fill_min must not exceed fill_max")
        yield require(self.vent_min <= self.vent_max, "vent_min must not exceed vent_max")
        yield self.fill == ca.logic_and(self.enabled, self.filling.y)
        yield self.vent == ca.logic_and(self.enabled, ca.logic_not(self.venting.y))


class _WidthLaw(Model):
    """width = offset + slope x for one solenoid, where x is the wanted change of pressure.

    After each of its pulses, the normalised least-mean-squares rule moves both coefficients by
    the share of x that did not come. `offset` so learns the dead time, and `slope` the gain.
    """

    def __init__(
        self, offset: float, slope: float, x: Value, achieved: Value, owner: SelfTuningController
    ) -> None:
        self.offset_start = Parameter(offset, unit="s", min=0, doc="Dead time (assumed)")
        self.slope_start = Parameter(slope, unit="s", min=0, doc="Width for x = 1 (assumed)")
        self.longest = Signal(None, unit="s", doc="The driver's limit")
        self.frame = Parameter(owner.frame, unit="s")
        self.tuning = Signal(owner.self_tuning * owner.tuning_gain, unit="1")
        self.x = Signal(x, unit="1", doc="Wanted change; no pulse unless positive")
        self.achieved = Signal(achieved, unit="1", doc="Change in the last frame")
        self.offset = Discrete(unit="s", start=self.offset_start)
        self.slope = Discrete(unit="s", start=self.slope_start)
        self.asked = Discrete(unit="1", start=0.0, doc="x of the present frame")
        self.width = Discrete(unit="s", start=0.0)

    def equations(self) -> Equations:
        asked, slope = pre(self.asked), pre(self.slope)
        missed = clip(asked - self.achieved, -2, 2)
        at_limit = ca.logic_and(pre(self.width) >= self.longest, missed > 0)
        learns = ca.logic_and(asked > 0, ca.logic_not(at_limit))
        move = learns * self.tuning * slope * missed / (1 + asked**2)
        yield when(
            sample(self.frame),
            {
                self.offset: clip(self.offset + move, 0, self.longest / 2),
                self.slope: clip(slope + move * asked, self.slope_start / 4, self.slope_start * 4),
                self.asked: ca.fmax(self.x, 0),
                self.width: (self.x > 0) * (self.offset + self.slope * self.x),
            },
        )


class SelfTuningController(Model):
    """Holds the pressure `p` at `p_set` through the commands `fill` and `vent`.

    Once a frame, a PID law turns the error into a wanted dp/dt, of at most `rate_max`. For each
    solenoid a linear law turns that into a pulse width, and is corrected by the dp/dt that
    followed its last pulse. Chyrva (2018) gives this principle; the laws and gains are assumed.

    Args:
        enabled: Otherwise the solenoids are without power, and the valve closes.
        hold: Gives no fill pulses, which pauses the opening. The valve still vents.
        rate_max: The fastest wanted rise of pressure, in Pa/s.
        self_tuning: Otherwise both laws stay as they start.
        tick: The resolution of the pulse widths, in seconds.
    """

    def __init__(
        self,
        p_set: Value | None,
        p: Value | None,
        *,
        enabled: Value = True,
        hold: Value = False,
        rate_max: Value = 5e4,
        self_tuning: Value = True,
        frame: Value = 0.4,
        tick: Value = 1e-9,
    ) -> None:
        self.p_set = Signal(p_set, unit="Pa", display_unit="bar")
        self.p = Signal(p, unit="Pa", display_unit="bar", doc="Measured pressure")
        self.enabled = Signal(enabled, dtype=bool)
        self.hold = Signal(hold, dtype=bool, doc="Give no fill pulses")
        self.self_tuning = Signal(self_tuning, dtype=bool, doc="Correct the pulse widths")
        self.frame = Parameter(frame, unit="s", min=1e-3, doc="Time from pulse to pulse")
        self.rate_max = Signal(rate_max, unit="Pa/s", min=0, doc="Fastest rise (assumed)")
        self.fall_max = Parameter(1e5, unit="Pa/s", min=0, doc="Fastest fall (assumed)")
        self.band = Parameter(2500.0, unit="Pa", min=0, doc="Error that needs no pulse (assumed)")
        self.tuning_gain = Parameter(0.5, unit="1", min=0, max=1, doc="Of the widths (assumed)")
        self.unit_change = Parameter(1e4, unit="Pa", min=1, doc="Change a frame for which x = 1")
        self.p_last = Discrete(unit="Pa", start=0.0, doc="Pressure as the frame began")

        error = self.p_set - self.p
        acting = ca.logic_and(self.enabled, ca.fabs(error) > self.band)
        may_fill = acting * (error > 0) * ca.logic_not(self.hold)
        may_vent = acting * (error < 0)
        self.pid = SampledPID(
            (may_fill + may_vent) * error,
            self.frame,
            1.5,
            ki=0.05,
            kd=0.05,
            y_min=-self.fall_max,
            y_max=self.rate_max,
        )
        assume(self.pid.kp, self.pid.ki, self.pid.kd)
        x = self.pid.y * self.frame / self.unit_change
        self.risen = Discrete(unit="1", start=0.0, doc="Change in the last frame, as x")
        self.filling = _WidthLaw(0.006, 0.012, may_fill * x, self.risen, self)
        self.venting = _WidthLaw(0.004, 0.025, may_vent * -x, -self.risen, self)
        width = self.filling.width - self.venting.width
        self.driver = PulseDriver(width, enabled=self.enabled, frame=self.frame, tick=tick)
        self.fill = Signal(self.driver.fill, dtype=bool, doc="27 V on the fill solenoid")
        self.vent = Signal(self.driver.vent, dtype=bool, doc="27 V on the vent solenoid")

    def equations(self) -> Equations:
        risen = (self.p - pre(self.p_last)) / self.unit_change
        yield when(sample(self.frame), {self.risen: risen, self.p_last: self.p})
        yield self.filling.longest == self.driver.fill_max
        yield self.venting.longest == self.driver.vent_max
