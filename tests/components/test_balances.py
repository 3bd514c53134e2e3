"""What holds for every part of a drive: energy is kept, rest is rest, and reversal is a mirror."""

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ramair.components import electrical as el
from ramair.components import rotational as rot
from ramair.components import translational as tr
from ramair.components.blocks import Integrator
from ramair.components.thermal import HeatCapacitor
from ramair.fmu_build import build
from ramair.modelling import Parameter, Signal, time
from ramair.workbench import run

from .wiring import Net

pytestmark = pytest.mark.slow


def accounted(net, power, stored, loss, motion):
    net.work, net.heat = Integrator(power), Integrator(loss)
    net.stored, net.motion = Signal(stored), Signal(motion)
    return net


def shaft(drive, part, stored=lambda part: 0):
    """The part between two rotors, or beside the first."""
    wires = "part.a; part.b b.flange" if hasattr(part, "a") else "part.flange"
    a, b = rot.Inertia(1), rot.Inertia(2)
    net = Net(f"drive.flange a.flange {wires}", drive=rot.Torque(drive), a=a, b=b, part=part)
    energy = a.J * a.w**2 / 2 + b.J * b.w**2 / 2 + stored(part)
    return accounted(net, drive * a.w, energy, getattr(part, "loss", 0), a.w)


def slider(drive):
    """On friction, between two walls."""
    mass, friction = tr.Mass(1), tr.Friction(1, 1.5)
    left, right = (tr.Contact(100, 0, gap=0.1) for _ in range(2))
    net = Net(
        "drive.flange mass.flange friction.flange left.b right.a; frame.flange left.a right.b",
        **{"mass": mass, "friction": friction, "left": left, "right": right},
        drive=tr.Force(drive),
        frame=tr.Fixed(),
    )
    elastic = sum(wall.c * ca.fmax(wall.depth, 0) ** 2 / 2 for wall in (left, right))
    return accounted(net, drive * mass.v, mass.m * mass.v**2 / 2 + elastic, friction.loss, mass.v)


def motor(drive):
    """Fed through two diodes back to back. The body takes the winding's heat."""
    machine, body = el.DcMotor(1, 0.1, 0.5, 0.1, heat=True), HeatCapacitor(1)
    forth, back = (el.IdealDiode(V_knee=0.7, R_on=0.1) for _ in range(2))
    net = Net(
        "source.p forth.p back.n; forth.n back.p machine.p; machine.n source.n ground.p;"
        "machine.port body.port",
        **{"machine": machine, "body": body, "forth": forth, "back": back},
        source=el.VoltageSource(drive),
        ground=el.Ground(),
    )
    energy = machine.L * machine.i**2 / 2 + machine.J * machine.w**2 / 2
    energy += body.C * (body.T - body.T_start)
    return accounted(net, drive * machine.i, energy, forth.v * forth.i + back.v * back.i, machine.w)


def hot_diodes(drive):
    """Back to back. The body takes all their heat."""
    forth, back, body = el.HeatingDiode(), el.HeatingDiode(), HeatCapacitor(1)
    net = Net(
        "source.p load.p; load.n forth.p back.n; forth.n back.p source.n ground.p;"
        "forth.port back.port body.port",
        **{"body": body, "forth": forth, "back": back},
        source=el.VoltageSource(drive),
        load=el.Resistor(1),
        ground=el.Ground(),
    )
    i = net.load.i
    return accounted(net, drive * i, body.C * (body.T - body.T_start), net.load.v * i, i)


def flanks(part):
    return part.c * ca.fmax(ca.fabs(part.twist) - part.gap / 2, 0) ** 2 / 2


PARTS = {
    "friction": lambda drive: shaft(drive, rot.Friction(1, 1.5)),
    "brake": lambda drive: shaft(drive, rot.Brake(2, 3, applied=time / 3)),
    "clutch": lambda drive: shaft(drive, rot.Clutch(1, 1.5)),
    "backlash": lambda drive: shaft(drive, rot.Backlash(0.2, 100, 0), flanks),
    "gear": lambda drive: shaft(drive, rot.Gear(2)),
    "locking_gear": lambda drive: shaft(drive, rot.LockingGear(2, 0.7, 0.4)),
    "slider": slider,
    "motor": motor,
    "hot_diodes": hot_diodes,
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    size = Parameter(1)
    model = Net(
        size=size, **{name: make(4 * size * ca.sin(3 * time)) for name, make in PARTS.items()}
    )
    fmu = build(model, tmp_path_factory.mktemp("balances") / "parts.fmu", solver_step=5e-4)
    record = ["*.work.y", "*.heat.y", "*.stored", "*.motion"]
    return {x: run(fmu, set={"size": x}, stop=3, step=0.01, record=record) for x in (1, 0, -1)}


@pytest.mark.parametrize("name", PARTS)
def test_work_is_stored_or_becomes_heat(runs, name):
    work, heat, stored = (runs[1][f"{name}.{each}"] for each in ("work.y", "heat.y", "stored"))
    assert work.max() > 0.1
    assert_allclose(stored + heat, work, atol=1e-3 * work.max())
    assert np.diff(heat).min() > -1e-9


@pytest.mark.parametrize("name", PARTS)
def test_nothing_moves_without_a_drive(runs, name):
    assert_allclose(runs[0][[f"{name}.motion", f"{name}.stored"]], 0, atol=1e-9)


@pytest.mark.parametrize("name", PARTS)
def test_a_reversed_drive_gives_the_mirror_image(runs, name):
    forth, back = (runs[size][f"{name}.motion"] for size in (1, -1))
    assert np.ptp(forth) > 0.1
    assert_allclose(back, -forth, atol=1e-4 * np.ptp(forth))
