import math

import pytest

from ramair.components.gas import CheckValve, Orifice, Reservoir, Volume
from ramair.components.rotational import Damper, Fixed, Inertia
from ramair.components.turbomachinery import Propeller, Turbine
from ramair.fmu_build import build
from ramair.modelling import Experiment, Input, Model, connect
from ramair.workbench import run


class Starter(Model):
    def __init__(self, pressure, speed):
        self.supply, self.ambient = Reservoir(3e5, 450), Reservoir(0.8e5, 280)
        self.opening = Input(start=0.0)
        self.valve, self.duct = Orifice(1e-3 * self.opening), Volume(0.01, pressure, 400)
        self.turbine = Turbine(
            5e-4, design_speed=5000, design_pressure_ratio=3, design_temperature=450
        )
        self.rotor, self.bearing, self.frame = Inertia(0.01, w_start=speed), Damper(1e-4), Fixed()
        self.experiment = Experiment(stop=0.01, step=1e-3, steady=True)

    def equations(self):
        yield connect(self.supply.port, self.valve.a)
        yield connect(self.valve.b, self.duct.ports[0])
        yield connect(self.duct.ports[1], self.turbine.a)
        yield connect(self.turbine.b, self.ambient.port)
        yield connect(self.turbine.flange, self.rotor.flange, self.bearing.a)
        yield connect(self.bearing.b, self.frame.flange)

    def initial_equations(self):
        yield self.rotor.phi == 0


@pytest.mark.parametrize("solver", ["realtime", "adaptive", "reference"])
@pytest.mark.parametrize(("pressure", "speed"), [(0.8e5, 0.0), (2.5e5, 4000.0)])
def test_a_turbine_behind_a_shut_valve_starts_at_rest(pressure, speed, solver):
    start = run(Starter(pressure, speed), solver=solver, record=["rotor.w", "duct.p"]).iloc[0]
    assert start["rotor.w"] == pytest.approx(0, abs=0.01)
    assert start["duct.p"] == pytest.approx(0.8e5, rel=1e-5)


class Fan(Model):
    """A leak feeds a turbine through a check valve. Its only load is quadratic."""

    def __init__(self):
        self.supply, self.ambient = Reservoir(3e5, 450), Reservoir(0.8e5, 280)
        self.leak, self.check = Orifice(1e-11), CheckValve(1e-3, dp_crack=5e3)
        self.before, self.behind = Volume(0.01, 2.5e5, 400), Volume(0.01, 2.5e5, 400)
        self.turbine = Turbine(
            5e-4, design_speed=5000, design_pressure_ratio=3, design_temperature=450
        )
        self.rotor, self.fan = Inertia(0.01, w_start=0), Propeller(100, 5000)
        self.experiment = Experiment(stop=1e-3, step=1e-3, steady=True)

    def equations(self):
        yield connect(self.supply.port, self.leak.a)
        yield connect(self.leak.b, self.before.ports[0])
        yield connect(self.before.ports[1], self.check.a)
        yield connect(self.check.b, self.behind.ports[0])
        yield connect(self.behind.ports[1], self.turbine.a)
        yield connect(self.turbine.b, self.ambient.port)
        yield connect(self.turbine.flange, self.rotor.flange, self.fan.flange)

    def initial_equations(self):
        yield self.rotor.phi == 0


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    return build(Fan(), tmp_path_factory.mktemp("fan") / "fan.fmu")


@pytest.mark.parametrize("area", [1e-13, 1e-11, 1e-9])
def test_a_leak_flushes_the_volumes_around_a_check_valve(fan, area):
    start = run(fan, set={"leak.area": area}, record=["behind.T", "turbine.m_flow"]).iloc[0]
    assert start["behind.T"] == pytest.approx(450, abs=0.01)
    choked = 0.0403 * area * 3e5 / math.sqrt(450)
    assert start["turbine.m_flow"] == pytest.approx(choked, rel=0.005, abs=0)


@pytest.mark.parametrize("J", [0.01, 10])
def test_the_reference_solver_settles_a_rotor_under_a_quadratic_load(J):
    settings = {"leak.area": 0, "rotor.J": J}
    start = run(Fan(), solver="reference", set=settings, record=["rotor.w"]).iloc[0]
    assert start["rotor.w"] == pytest.approx(0, abs=1e-3)
