import math

import numpy as np
import pytest
from scipy.optimize import brentq

from ramair.components import rotational, translational
from ramair.components.gas import AIR, MassFlowSource, Reservoir, Volume
from ramair.components.valve import (
    Actuator,
    Butterfly,
    Crank,
    ElectropneumaticValve,
    PulseDriver,
    Reducer,
    Solenoid,
)
from ramair.modelling import Model, ModelError, Variable, connect, der, time
from ramair.workbench import run

P0 = 101_325.0


class Rig(Model):
    """Parts by name, and a function that lists the groups of their ports to connect."""

    def __init__(self, wiring, **parts):
        self._wiring = wiring
        for name, part in parts.items():
            setattr(self, name, part)

    def equations(self):
        for ports in self._wiring(self):
            yield connect(*ports)


def last(model, names, **options):
    return run(model, record=names, **options)[names].iloc[-1].tolist()


def switched(**settings):
    names = ["lift", "coil.i"]
    result = run(Solenoid(time < 0.3), set=settings, stop=0.36, step=1e-4, record=names)
    return [result[name].to_numpy() for name in ["time", *names]]


@pytest.mark.parametrize("T", [213.15, 393.15])
def test_the_armature_leaves_its_seat_when_the_pull_exceeds_the_preload(T):
    t, lift, _ = switched(**{"copper.T_start": T, "surroundings.T": T})
    R = 120 * (1 + 3.93e-3 * (T - 293.15))
    exact = -2.4 / R * math.log(1 - math.sqrt(2 / 560) * R / 27)
    assert t[lift > 0][0] == pytest.approx(exact, abs=2e-4)


def test_the_rc_circuit_rings_the_current_down_and_freewheeling_lets_it_decay():
    t, lift, i = switched()
    after = np.maximum(t - 0.3, 0)[t >= 0.3]
    damping = 1120 / (2 * 2.4)
    w = math.sqrt(1 / (2.4 * 4.7e-6) - damping**2)
    sine = (damping - 1000 / 2.4) / w  # the capacitor starts charged to the winding's drop
    ringing = np.exp(-damping * after) * (np.cos(w * after) + sine * np.sin(w * after))
    assert np.allclose(i[t >= 0.3], 0.2245 * ringing, atol=1e-3)
    assert t[lift > 0][-1] < 0.306

    t, lift, i = switched(slow_release=True)
    assert np.allclose(i[t >= 0.3], 0.2245 * np.exp(-after / 0.02), atol=1e-3)
    assert t[lift == 1][-1] - 0.3 == pytest.approx(0.02 * math.log(0.2245 / 0.0655), abs=3e-4)


def test_a_coil_warms_until_it_sheds_its_own_heat():
    exact = brentq(lambda rise: 27**2 / (120 * (1 + 3.93e-3 * rise)) - 0.2 * rise, 0, 99)
    (T,) = last(Solenoid(True), ["copper.T"], stop=1500, step=10, solver_step=0.01)
    assert T - 293.15 == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize("supply", [5e5, 8e5])
def test_the_reducer_droops_as_its_spring_says(supply):
    rig = Rig(
        lambda m: [(m.supply.port, m.reducer.a), (m.reducer.b, m.load.port)],
        supply=Reservoir(5e5),
        reducer=Reducer(),
        load=MassFlowSource(-3e-4),
    )
    (p,) = last(rig, ["reducer.b.p"], set={"supply.p": supply}, stop=0.5, step=1e-3)
    opening = 3e-4 / (2e-6 * 0.0404 * supply / math.sqrt(293.15))
    assert p == pytest.approx(P0 + 1.5e5 - 4e4 * opening, abs=20)


def test_the_crank_passes_on_all_work():
    rig = Rig(
        lambda m: [(m.push.flange, m.rod.flange, m.crank.rod), (m.crank.shaft, m.disc.flange)],
        push=translational.Force(2),
        rod=translational.Mass(0.5, s_start=0),
        crank=Crank(0.1, 0.6),
        disc=rotational.Inertia(0.01),
    )
    s, v, phi, w = last(rig, ["rod.s", "rod.v", "disc.phi", "disc.w"], stop=0.4, step=1e-3)
    assert phi > 0.5
    assert s == pytest.approx(0.1 * (math.cos(0.6) - math.cos(phi + 0.6)))
    assert 0.25 * v**2 + 0.005 * w**2 == pytest.approx(2 * s, rel=1e-4)


@pytest.mark.parametrize("precharge", [3e4, 2e5, 9e5])
def test_trapped_air_moves_the_piston_by_boyles_law_between_its_stops(precharge):
    def force(s):
        return ((P0 + precharge) * 60e-6 / (60e-6 + 2.8e-3 * s) - P0) * 2.8e-3 - 120 - 4000 * s

    exact = np.clip(brentq(force, -0.02, 1), 0, 0.06 * math.cos(math.radians(50)))
    (s,) = last(Actuator(), ["piston.s"], set={"chamber.precharge": precharge}, stop=1)
    assert s == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("dp", [300, -300])
def test_the_butterfly_has_its_loss_coefficient_and_tends_to_shut(dp):
    rig = Rig(
        lambda m: [(m.left.port, m.disc.a), (m.disc.b, m.right.port), (m.disc.shaft, m.pin.flange)],
        left=Reservoir(),
        right=Reservoir(),
        disc=Butterfly(0.1),
        pin=rotational.Fixed(math.radians(50)),
    )
    flow, torque = last(rig, ["disc.m_flow", "pin.flange.tau"], set={"left.p": P0 + dp}, stop=0.1)
    speed = flow / (1.204 * math.pi * 0.05**2)
    assert 10.8 * 1.204 * speed * abs(speed) / 2 == pytest.approx(dp, rel=0.01)
    assert torque == pytest.approx(-0.04 * 0.1**3 * 300)


@pytest.mark.parametrize("dp", [4e4, -4e4])
def test_the_flow_s_torque_shuts_the_disc_at_every_angle_and_peaks_at_70_degrees(dp):
    rig = Rig(
        lambda m: [(m.left.port, m.disc.a), (m.disc.b, m.right.port), (m.disc.shaft, m.arm.flange)],
        left=Reservoir(),
        right=Reservoir(),
        disc=Butterfly(0.2),
        arm=rotational.Speed(math.radians(10)),
    )
    result = run(rig, set={"left.p": P0 + dp}, stop=9, step=1, record=["arm.flange.tau"])
    closing = [0, 0.005, 0.01, 0.015, 0.0275, 0.04, 0.065, 0.09, 0.045, 0]  # every 10°
    assert np.allclose(result["arm.flange.tau"], -np.array(closing) * 0.2**3 * 4e4, atol=1e-9)


def test_air_is_conserved_between_the_valves_step_and_the_plants():
    rig = Rig(
        lambda m: [(m.tank.ports[0], m.valve.a), (m.valve.b, m.duct.ports[0])],
        tank=Volume(0.05, 8e5, 500, ports=1),
        valve=ElectropneumaticValve(time > 0.1, True),
        duct=Volume(0.02, ports=1),
    )
    names = ["tank.m", "duct.m", "valve.reducer.cavity.m", "valve.actuator.chamber.m"]
    result = run(rig, stop=3, step=0.01, solver_step=1e-3, record=names)[names]
    assert result["duct.m"].iloc[-1] > 3 * 0.02 * AIR.density(P0, 293.15)
    assert result.iloc[-1].sum() == pytest.approx(result.iloc[0].sum(), abs=1e-8)


class Timed(Model):
    def __init__(self):
        self.driver = PulseDriver(0.0)
        self.filled, self.vented = Variable(start=0), Variable(start=0)

    def equations(self):
        yield der(self.filled) == self.driver.fill
        yield der(self.vented) == 1 - self.driver.vent


@pytest.mark.parametrize(
    ("settings", "fill", "vent"),
    [
        ({"width": 0}, 0, 0),
        ({"width": 1e-4}, 2, 0),
        ({"width": 0.0123}, 12.3, 0),
        ({"width": 1}, 60, 0),
        ({"width": -1e-4}, 0, 10),
        ({"width": -1}, 0, 100),
        ({"width": -0.111, "vent_max": 0.12}, 0, 111),
        ({"width": 0.03, "enabled": False}, 0, 400),
    ],
)
def test_the_driver_keeps_each_frames_pulse_within_its_limits(settings, fill, vent):
    settings = {f"driver.{name}": value for name, value in settings.items()}
    total = last(Timed(), ["filled", "vented"], set=settings, stop=1.2, step=0.01)
    assert total == pytest.approx([3e-3 * fill, 3e-3 * vent], abs=1e-6)


def test_the_driver_refuses_limits_that_cross():
    with pytest.raises(ModelError, match="fill_min must not exceed fill_max"):
        run(Timed(), set={"driver.fill_min": 0.1}, stop=0.1)
