"""A part that stores nothing has no rate of change, and says so by name."""

import pytest

from ramair.components import electrical as el
from ramair.components.gas import Volume
from ramair.components.materials import COPPER
from ramair.components.thermal import HeatCapacitor, MetalBody
from ramair.components.translational import Mass
from ramair.fmu_build import build
from ramair.modelling import Model, ModelError, connect
from ramair.workbench import run


class Alone(Model):
    def __init__(self, part):
        self.part = part


class Driven(Model):
    def __init__(self, part):
        self.part, self.resistor = part, el.Resistor(1)
        self.source, self.ground = el.VoltageSource(1), el.Ground()

    def equations(self):
        yield connect(self.source.p, self.resistor.p)
        yield connect(self.resistor.n, self.part.p)
        yield connect(self.part.n, self.source.n, self.ground.p)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("C", lambda size: Alone(HeatCapacitor(size))),
        ("volume", lambda size: Alone(MetalBody(COPPER, size))),
        ("C", lambda size: Driven(el.Capacitor(size))),
        ("L", lambda size: Driven(el.Inductor(size))),
        ("L", lambda size: Driven(el.DcMotor(1, size, 1, 1))),
        ("m", lambda size: Alone(Mass(size))),
        ("V", lambda size: Alone(Volume(size, ports=0))),
    ],
)
def test_a_size_of_zero_is_refused_in_the_model_and_in_its_fmu(name, make, tmp_path):
    message = rf"part: the .*\b{name} must be above zero"
    with pytest.raises(ModelError, match=message):
        run(make(0), stop=0.01)
    fmu = build(make(1), tmp_path / "sound.fmu")
    with pytest.raises(ModelError, match=message):
        run(fmu, set={f"part.{name}": 0}, stop=0.01)
