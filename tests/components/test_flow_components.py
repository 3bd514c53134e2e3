"""Every component that carries gas, through zero flow, choking, reversal and shut-off."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

from ramair.components import gas, pipes, rotational
from ramair.components.bleed import AirConditioning, PressureRegulator
from ramair.components.coil import FinnedCoil
from ramair.components.combustion import FuelNozzle
from ramair.components.cylinder import PistonPort
from ramair.components.exchanger import HeatExchanger
from ramair.components.fuels import METHANE
from ramair.components.plate_exchanger import PlateExchanger, Venturi
from ramair.components.thermal import FixedTemperature
from ramair.components.tube_exchanger import Channel, GasPassage, TubeExchanger
from ramair.components.turbomachinery import Compressor, MappedCompressor, Turbine
from ramair.components.valve import Butterfly, ElectropneumaticValve
from ramair.modelling import Input, Model, Output, Variable, actual_stream, connect, der, time
from ramair.workbench import run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")

AMBIENT, T_AMBIENT = 101_325.0, 293.15


def nothing(_):
    return 0


@dataclass
class Subject:
    """A component, and what the rig must know to close its balances."""

    make: Callable
    passage: Callable = lambda part: part  # what has the ports a and b
    fixture: Callable | None = None  # its other port, and a part to hold it
    stored: Callable = lambda part: (0, 0)  # mass and energy
    leak: Callable = nothing  # mass flow out, other than through a and b
    power: Callable = nothing  # energy flow out, other than through a and b
    lossless: bool = False  # needs an orifice behind it to limit the flow
    one_way: bool = False
    has_inertia: bool = False
    chokes: bool = True
    medium: gas.Gas = gas.AIR
    tolerance: float = 1e-10  # of the balances, as a share of what has passed


def wall_energy(pipe):
    metal = np.pi / 4 * (0.0216**2 - 0.02**2) * 2.0
    return 0, 7900 * 500 * metal * pipe.wall.T


def cooled(port):
    return lambda part: (port(part), FixedTemperature(T_AMBIENT), "port")


def turbine():
    return Turbine(2e-4, design_speed=3e3, design_pressure_ratio=4.0, design_temperature=450.0)


def driven(part):
    """It turns while the cocks pass gas."""
    running = ca.logic_and(time > 0.1, time < 2.2)
    return part.flange, rotational.Speed(2e3 * running), "flange"


def mapped():
    flows, ratios = [[0.02, 0.03], [0.04, 0.06]], [[1.2, 1.05], [2.0, 1.3]]
    return MappedCompressor([2e3, 4e3], flows, ratios, [[0.8, 0.7]] * 2)


def tube():
    channel = Channel(3e-4, 0.06, 1.0)
    sizes = {"r_inner": 0.01, "r_outer": 0.011, "length": 1.0}
    return TubeExchanger(channel, channel, conductivity=45.0, cells=2, **sizes)


SUBJECTS = {
    "Orifice": Subject(lambda: gas.Orifice(3e-4, 0.7)),
    "CheckValve": Subject(lambda: gas.CheckValve(2e-4), one_way=True),
    "Flap": Subject(lambda: gas.Flap(0.03, 0.6)),
    "Louvre": Subject(lambda: gas.Louvre(6e-4, 0.5)),
    "FlowSensor": Subject(lambda: gas.FlowSensor(0.01), lossless=True),
    "QuasiSteadyPipe": Subject(lambda: pipes.QuasiSteadyPipe(2.0, 0.02, zeta=0.5)),
    "QuasiSteadyPipe with a wall": Subject(
        lambda: pipes.QuasiSteadyPipe(2.0, 0.02, wall=pipes.InsulatedWall()),
        fixture=cooled(lambda pipe: pipe.wall.outside),
        stored=wall_energy,
        power=lambda pipe: -pipe.wall.outside.Q,
    ),
    "QuasiSteadyPipe with roughness": Subject(
        lambda: pipes.QuasiSteadyPipe(2.0, 0.02, roughness=1e-5)
    ),
    "GasDynamicPipe": Subject(
        lambda: pipes.GasDynamicPipe(1.0, 0.02, 0.04, 6),
        stored=lambda pipe: (pipe.m, pipe.E),
        has_inertia=True,
        tolerance=1e-4,  # one step's debt between the two rates is always outstanding
    ),
    "Butterfly": Subject(
        lambda: Butterfly(0.03), fixture=lambda part: (part.shaft, rotational.Fixed(0.8), "flange")
    ),
    "PistonPort": Subject(lambda: PistonPort(0.03, 0.02, 0.02)),
    "FuelNozzle": Subject(lambda: FuelNozzle(0.015, METHANE), one_way=True, medium=METHANE.vapour),
    "Turbine": Subject(
        turbine,
        fixture=lambda part: (part.flange, rotational.Speed(2e3), "flange"),
        power=lambda part: -part.flange.tau * part.w,
    ),
    "Compressor": Subject(
        lambda: Compressor(design_flow=0.05, design_pressure_ratio=2.0, design_speed=4e3),
        fixture=driven,
        power=lambda part: -part.power,
        has_inertia=True,  # its flow is not that of the pressures alone
    ),
    "MappedCompressor": Subject(
        mapped, fixture=driven, power=lambda part: -part.power, has_inertia=True, chokes=False
    ),
    "HeatExchanger": Subject(
        lambda: HeatExchanger(50.0, C=20.0, hot_area=2e-4),
        passage=lambda part: part.hot,
        fixture=lambda part: (part.cold.a, gas.Reservoir(), "port"),
        stored=lambda part: (0, 10 * (part.hot.T + part.cold.T)),
    ),
    "Venturi": Subject(lambda: Venturi(0.06, 0.03, 1.0), lossless=True),
    "GasPassage": Subject(
        lambda: GasPassage(5.0),
        fixture=cooled(lambda part: part.wall),
        power=lambda part: -part.wall.Q,
        lossless=True,
    ),
    "TubeExchanger": Subject(
        tube,
        passage=lambda part: SimpleNamespace(a=part.inside_a, b=part.inside_b),
        fixture=lambda part: (part.outside_a, gas.Reservoir(), "port"),
        stored=lambda part: (0, sum(ring.C * ring.T for ring in part.rings)),
        lossless=True,
    ),
    "PressureRegulator": Subject(
        lambda: PressureRegulator(2e5, 2e-4),
        fixture=lambda part: (part.sense, gas.Reservoir(), "port"),
    ),
    "AirConditioning": Subject(lambda: AirConditioning(0.2, 2e-4)),
    "PlateExchanger": Subject(
        lambda: PlateExchanger(plates=4, resolved=0, grid=(3, 3)),
        passage=lambda part: part.hot,
        fixture=lambda part: (part.cold.a, gas.Reservoir(), "port"),
        power=lambda part: part.hot.Q,
    ),
    "FinnedCoil": Subject(
        lambda: FinnedCoil(2, m_water=0.1, T_water_in=T_AMBIENT, face_area=1e-3),
        power=lambda part: -part.Q,
        chokes=False,
    ),
    "ElectropneumaticValve": Subject(
        lambda: ElectropneumaticValve(True, True, diameter=0.03),
        stored=lambda part: (part.reducer.cavity.m + part.actuator.chamber.m, 0),
        leak=lambda part: part.vent_seat.m_flow,
        power=lambda part: part.reducer.a.m_flow * actual_stream(part.reducer.a.h),
        has_inertia=True,
        chokes=False,  # it is still opening; its Butterfly is above
        tolerance=1e-4,
    ),
}


class Rig(Model):
    """reservoir – cock – volume – subject – volume – cock – reservoir"""

    def __init__(self, subject):
        self._subject = subject
        self.p_left, self.p_right = Input(unit="Pa", start=AMBIENT), Input(unit="Pa", start=AMBIENT)
        self.T_left = Input(unit="K", start=T_AMBIENT)
        self.cock_area = Input(unit="m2", start=0.0)
        sides = (self.p_left, self.T_left), (self.p_right, T_AMBIENT)
        self.reservoirs = [gas.Reservoir(p, T, gas=subject.medium) for p, T in sides]
        self.cocks = [gas.Orifice(self.cock_area, gas=subject.medium) for _ in sides]
        self.volumes = [gas.Volume(0.004, gas=subject.medium) for _ in sides]
        self.part = subject.make()
        self.limiter = gas.Orifice(2e-4) if subject.lossless else None
        self.holder = subject.fixture(self.part)[1] if subject.fixture else None
        self.m_flow, self.dp = Output(unit="kg/s"), Output(unit="Pa")
        self.mass, self.energy = Output(unit="kg"), Output(unit="J")
        self.mass_in, self.energy_in = Variable(unit="kg"), Variable(unit="J", nominal=1e4)

    def equations(self):
        subject, (left, right) = self._subject, self.volumes
        passage = subject.passage(self.part)
        for reservoir, cock, volume in zip(self.reservoirs, self.cocks, self.volumes, strict=True):
            yield connect(reservoir.port, cock.a)
            yield connect(cock.b, volume.ports[0])
        yield connect(left.ports[1], passage.a)
        if self.limiter:
            yield connect(passage.b, self.limiter.a)
        yield connect((self.limiter or passage).b, right.ports[1])
        if self.holder:
            port, _, name = subject.fixture(self.part)
            yield connect(port, getattr(self.holder, name))
        yield self.m_flow == passage.a.m_flow
        yield self.dp == left.p - right.p

        supplied = sum(cock.m_flow * actual_stream(cock.a.h) for cock in self.cocks)
        yield der(self.mass_in) == sum(cock.m_flow for cock in self.cocks) - subject.leak(self.part)
        yield der(self.energy_in) == supplied - subject.power(self.part)
        mass, energy = subject.stored(self.part)
        yield self.mass == left.m + right.m + mass - self.mass_in
        yield self.energy == left.U + right.U + energy - self.energy_in


# At rest until 0.1 s; choked until 1.2 s; a far lower back pressure until 1.3 s; a slow reversal
# until 2.2 s; then both cocks shut at once.
INPUTS = {
    "p_left": [(0.1, AMBIENT), (0.1, 8e5), (1.3, 8e5), (1.9, AMBIENT)],
    "p_right": [(0.1, AMBIENT), (0.1, 1.2e5), (1.2, 1.2e5), (1.2, 2e4), (1.3, 2e4), (1.9, 6e5)],
    "T_left": [(0.1, T_AMBIENT), (0.1, 500.0)],
    "cock_area": [(2.2, 3e-3), (2.2, 0.0)],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SUBJECTS)
def test_zero_flow_choking_reversal_and_shut_off(name):
    subject = SUBJECTS[name]
    result = run(Rig(subject), input=INPUTS, stop=4.0, step=0.005, solver_step=1e-3)
    assert np.isfinite(result.to_numpy(float)).all()
    flow, dp = result.m_flow.to_numpy(), result.dp.to_numpy()
    rest, choked, lower, reversed_, shut = np.interp(
        [0.09, 1.195, 1.25, 2.19, 4], result.time, flow
    )

    assert abs(rest) < 1e-12 * choked
    assert choked > 0.05
    if subject.chokes:
        assert lower == pytest.approx(choked, rel=3e-3)
    if subject.one_way:
        assert (flow[dp <= 0] == 0).all()
        assert dp[-1] < -4e5
    else:
        assert reversed_ < -0.5 * choked
        assert abs(dp[-1]) < (500 if subject.has_inertia else 1)
        if not subject.has_inertia:
            assert (np.sign(flow) == np.sign(dp))[dp != 0].all()
            assert (abs(flow[dp == 0]) < 1e-12 * choked).all()
    assert abs(shut) < (0.01 if subject.has_inertia else 1e-4) * choked

    passed = np.trapezoid(abs(flow), result.time)
    assert np.ptp(result.mass) < subject.tolerance * passed
    assert np.ptp(result.energy) < subject.tolerance * passed * gas.AIR.h(500.0)
