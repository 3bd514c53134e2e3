import numpy as np
import pytest

from ramair.components import rotational as rot
from ramair.modelling import Model, connect
from ramair.workbench import run

from .wiring import SOLVERS, Net, simulate


class Drive(Model):
    def __init__(self, torque, efficiency):
        self.torque, self.gear = rot.Torque(torque), rot.Gear(2, efficiency=efficiency)
        self.motor, self.load = rot.Inertia(1), rot.Inertia(8, w_start=10)

    def equations(self):
        yield connect(self.torque.flange, self.motor.flange, self.gear.a)
        yield connect(self.gear.b, self.load.flange)


class Twisted(Model):
    def __init__(self):
        self.wall, self.spring, self.damper = rot.Fixed(), rot.Spring(3, preload=1), rot.Damper(5)
        self.speed, self.meter, self.sensor = rot.Speed(2), rot.TorqueSensor(), rot.MotionSensor()

    def equations(self):
        yield connect(self.wall.flange, self.spring.a, self.damper.a)
        yield connect(self.spring.b, self.damper.b, self.meter.a)
        yield connect(self.meter.b, self.speed.flange, self.sensor.flange)


@pytest.mark.parametrize(
    ("torque", "efficiency", "felt_inertia"), [(6, None, 3), (6, 0.8, 3.5), (-6, 0.8, 2.6)]
)
def test_a_gear_loses_power_whichever_side_drives(torque, efficiency, felt_inertia):
    result = run(Drive(torque, efficiency), stop=1, record=["motor.w"])
    assert np.allclose(result["motor.w"], 20 + torque / felt_inertia * result["time"])


def test_a_lossy_gear_starts_from_rest_within_the_first_step():
    drive = Drive(600, 0.8)
    result = run(
        drive, set={"load.w_start": 0}, stop=0.1, solver_step=0.01, step=0.01, record=["motor.w"]
    )
    assert np.allclose(result["motor.w"], 600 / 3.5 * result["time"], atol=0.1 * 0.01 * 600 / 3.5)


def test_a_speed_source_winds_a_spring_and_a_damper():
    result = run(Twisted(), stop=1, record=["meter.tau", "sensor.w"])
    assert np.allclose(result["meter.tau"], 11 + 6 * result["time"])
    assert np.allclose(result["sensor.w"], 2)


def test_a_gear_with_a_housing_is_a_planetary_set():
    """With 3 times the sun's teeth on a fixed ring, the carrier turns a quarter as fast."""
    planets = Net(
        "drive.flange sun.flange gear.a; gear.b ring.flange; gear.housing carrier.flange",
        drive=rot.Torque(2),
        sun=rot.Inertia(1),
        gear=rot.Gear(-3, housing=True),
        ring=rot.Fixed(),
        carrier=rot.Inertia(16),
    )
    result = simulate(planets, 1)
    assert np.allclose(result["sun.w"], result.time)
    assert np.allclose(result["carrier.w"], result.time / 4)
    assert np.allclose(result["gear.b.tau"], 3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rotor_rattles_in_its_backlash(solver):
    def rattle(gap, d):
        parts = {"play": rot.Backlash(gap, 100, d), "rotor": rot.Inertia(1, w_start=1)}
        return Net("wall.flange play.a; play.b rotor.flange", wall=rot.Fixed(), **parts)

    result = simulate(Net(loose=rattle(0.2, 0), tight=rattle(0, 12)), 2, solver=solver)
    t = result.time
    turns, since = np.divmod(t + 0.1, 0.2 + np.pi / 10)  # since it left a flank
    angle = np.where(since < 0.2, since - 0.1, 0.1 + 0.1 * np.sin(10 * (since - 0.2)))
    assert np.allclose(result["loose.rotor.phi"], (-1) ** turns * angle, atol=1e-4)
    assert np.allclose(result["tight.rotor.phi"], np.exp(-6 * t) * np.sin(8 * t) / 8, atol=1e-5)
