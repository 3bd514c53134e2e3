import pytest

from ramair.components.gas import Orifice, Reservoir, Volume
from ramair.components.rotational import Damper, Fixed, Inertia
from ramair.components.turbomachinery import Turbine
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
