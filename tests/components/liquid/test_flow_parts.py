"""Every part that carries liquid, through zero flow, reversal and shut-off, in one FMU."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

from ramair.components import gas, rotational, thermal
from ramair.components import liquid as lq
from ramair.components.exchanger import HeatExchanger
from ramair.modelling import Model, Variable, actual_stream, connect, der, time
from ramair.workbench import AccuracyWarning, run

from ..networks import Network

pytestmark = pytest.mark.slow

OIL, ON = lq.OIL, {"liquid": lq.OIL}
P_REST, T_REST, T_HOT = 3e5, 293.15, 350.0

COMPRESSED = 1e-7, 1e-6  # a volume's states are p and T, so it conserves to the solver's accuracy
HELD = 1e-12, 1e-4  # the stored energy is here taken at 1 atm


def pulse(begin, end):
    return ca.fmax(ca.fmin(ca.fmin(10 * (time - begin), 10 * (end - time)), 1), 0)


def held(part):
    cells = part.T if isinstance(part.T, list) else [part.T]
    return part.m, part.m * sum(OIL.h(T) for T in cells) / len(cells)


def vessel(part):
    return part.m, part.m * OIL.h(part.T)


def flow_work(part):
    return -der(part.m) * (OIL.h(part.T, part.p) - OIL.h(part.T))


def compressed(*volumes):
    return sum(v.m for v in volumes), sum(v.m * OIL.h(v.T, v.p) - v.p * v.V for v in volumes)


def its_ports(part):
    return SimpleNamespace(a=part.ports[0], b=part.ports[1])


@dataclass
class Subject:
    """A part, and what the rig must know to close its balances."""

    make: Callable
    passage: Callable = lambda part: part  # what has the ports a and b
    stored: Callable = lambda part: (0, 0)  # mass and energy
    power: Callable = lambda part: 0  # energy flow in, other than through a and b
    lossless: bool = False  # needs orifices around it to limit the flow
    one_way: bool = False
    tolerance: tuple = (1e-12, 1e-10)  # of mass and energy, as a share of what has passed
    comes_back: bool = True  # to rest, and its flow reverses


SUBJECTS = {
    "Orifice": Subject(lambda: lq.Orifice(3e-5, 0.7, **ON)),
    "CheckValve": Subject(lambda: lq.CheckValve(2e-5, **ON), one_way=True),
    "ReliefValve": Subject(lambda: lq.ReliefValve(2e-5, 1e5, **ON), one_way=True),
    "ControlValve": Subject(lambda: lq.ControlValve(5e-5, 0.8, rangeability=30, **ON)),
    "Resistance": Subject(lambda: lq.Resistance(4e-4, 2e5, **ON)),
    "FlowSensor": Subject(lambda: lq.FlowSensor(0.01, **ON), lossless=True),
    "SpoolValve": Subject(
        lambda: Network("part.a part.b", part=lq.SpoolValve(3e-5, 0.9, **ON)),
        passage=lambda part: SimpleNamespace(a=part.supply, b=part.drain),
        tolerance=(1e-7, 1e-6),  # the pressure at a and b is Newton's, to a part in 1e10
    ),
    "Pipe": Subject(
        lambda: Network(
            "part.wall wall.port",
            part=lq.Pipe(2.0, 0.012, cells=2, heat_port=True, **ON),
            wall=thermal.FixedTemperature(T_REST),
        ),
        stored=held,
        tolerance=HELD,
        power=lambda part: part.wall.Q,
    ),
    "Pump": Subject(
        lambda: lq.Pump([0, 3e-4], [20, 0], 0.5 * pulse(0.1, 2.0), **ON),
        stored=held,
        tolerance=HELD,
        power=lambda part: part.power,
    ),
    "DisplacementPump": Subject(
        lambda: Network(
            "part.flange motor.flange",
            part=lq.DisplacementPump(2e-5, leakage=1e-10, **ON),
            motor=rotational.Speed(100 * (pulse(0.1, 1.0) - pulse(1.0, 2.0))),
        ),
        stored=held,
        tolerance=HELD,
        power=lambda part: part.power,
    ),
    "HeatExchanger": Subject(
        lambda: Network(
            "part.cold.a air.port",
            part=HeatExchanger(50.0, hot=OIL, hot_area=2e-5),
            air=gas.Reservoir(),
        ),
        passage=lambda part: part.hot,
        stored=lambda part: (0, part.C / 2 * (part.hot.T + part.cold.T)),
    ),
    "Volume": Subject(
        lambda: lq.Volume(1e-3, P_REST, **ON),
        its_ports,
        stored=compressed,
        tolerance=COMPRESSED,
        lossless=True,
    ),
    "Tank": Subject(
        lambda: lq.Tank(0.01, 0.1, p_surface=P_REST - 846, ports=2, **ON),
        its_ports,
        stored=vessel,
        power=flow_work,
        tolerance=HELD,
        comes_back=False,  # it is open, and fills from both sides
        lossless=True,
    ),
    "Accumulator": Subject(
        lambda: lq.Accumulator(2e-4, 2e5, P_REST, ports=2, **ON),
        its_ports,
        stored=vessel,
        power=flow_work,
        tolerance=HELD,
        lossless=True,
    ),
    "Cylinder": Subject(
        lambda: lq.Cylinder(
            0.08, 0.02, 0.2, 50, through_rod=True, d=2e4, s_start=0.05, p_start=P_REST, **ON
        ),
        stored=lambda part: compressed(part.chamber_a, part.chamber_b),
        tolerance=COMPRESSED,
        power=lambda part: -(part.a.p - part.b.p) * part.area_a * part.piston.v,
        lossless=True,
    ),
}


class Rig(Model):
    """reservoir – subject – reservoir. At rest, then forward, then backward, then at rest."""

    def __init__(self, subject):
        self._subject, self.made = subject, subject.make()
        self.left = lq.Reservoir(P_REST + 2e5 * pulse(0.1, 1.0), T_HOT, **ON)
        self.right = lq.Reservoir(P_REST + 2e5 * pulse(1.0, 2.0), T_REST, **ON)
        self.limiters = [lq.Orifice(3e-5, **ON) for _ in range(2 if subject.lossless else 0)]
        self.m_flow, self.mass, self.energy = Variable(), Variable(), Variable()
        self.mass_in, self.energy_in = Variable(unit="kg"), Variable(unit="J", nominal=1e4)

    def equations(self):
        subject, part = self._subject, getattr(self.made, "part", self.made)
        passage, ends = subject.passage(part), [self.left.port, self.right.port]
        for i, limiter in enumerate(self.limiters):
            yield connect(ends[i], limiter.a)
            ends[i] = limiter.b
        yield connect(ends[0], passage.a)
        yield connect(ends[1], passage.b)
        outer = self.left.port, self.right.port
        supplied = -sum(port.m_flow * actual_stream(port.h) for port in outer)
        mass, energy = subject.stored(part)
        yield der(self.mass_in) == -sum(port.m_flow for port in outer)
        yield der(self.energy_in) == supplied + subject.power(part)
        yield self.m_flow == passage.a.m_flow
        yield self.mass == mass - self.mass_in
        yield self.energy == energy - self.energy_in


@pytest.fixture(scope="module")
def result():
    rigs = Network(**{name: Rig(subject) for name, subject in SUBJECTS.items()})
    record = [f"{name}.{what}" for name in SUBJECTS for what in ("m_flow", "mass", "energy")]
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        return run(rigs, stop=3.0, step=0.005, solver_step=1e-3, record=record)


@pytest.mark.parametrize("name", SUBJECTS)
def test_zero_flow_reversal_and_conservation(result, name):
    subject, flow = SUBJECTS[name], result[f"{name}.m_flow"].to_numpy()
    rest, forward, backward, end = np.interp([0.09, 0.8, 1.8, 3.0], result.time, flow)
    assert forward > 0.1
    assert abs(rest) < 1e-4 * forward
    if subject.one_way:
        assert (flow[result.time >= 1] == 0).all()
    elif subject.comes_back:
        assert backward < -0.3 * forward
        assert abs(end) < 1e-3 * forward

    passed = np.trapezoid(abs(flow), result.time)
    mass, energy = (np.ptp(result[f"{name}.{what}"]) / passed for what in ("mass", "energy"))
    of_mass, of_energy = subject.tolerance
    assert mass < of_mass
    assert energy < of_energy * (OIL.h(T_HOT) - OIL.h(T_REST))
