"""Friction, clutches and the locking gear, against exact solutions and under each solver."""

import math

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ramair.components import rotational as rot
from ramair.components import translational as tr
from ramair.modelling import Experiment, ModelError, time
from ramair.validation import residuals

from .wiring import SOLVERS, Net, simulate

pytestmark = pytest.mark.slow


def after(t, instant):
    return np.maximum(t - instant, 0)


def block(load, **start):
    """1 kg, on 2 N of kinetic and 3 N of static friction."""
    parts = {"mass": tr.Mass(1, **start), "push": tr.Force(load), "friction": tr.Friction(2, 3)}
    return Net("mass.flange push.flange friction.flange", **parts)


def blocks():
    return Net(
        ramp=block(2 * time),
        held=block(2.5),
        torn=block(4),
        stops=block(-2.5, v_start=4.5),
        reverses=block(-4, v_start=6),
        wall=block(ca.if_else(time < 1.5, 4, -2.5 - 1.5 * (time >= 2)), s_max=1),
        dragged=Net(
            "pull.flange spring.a; spring.b mass.flange friction.flange",
            pull=tr.Speed(0.1),
            spring=tr.Spring(100),
            mass=tr.Mass(1),
            friction=tr.Friction(3, 5),
        ),
    )


@pytest.fixture(scope="module", params=SOLVERS)
def sliding(request):
    return simulate(blocks(), 2.5, solver=request.param)


@pytest.mark.parametrize(
    ("case", "speed"),
    [
        ("ramp", lambda t: after(t, 1.5) + after(t, 1.5) ** 2),
        ("held", lambda t: 0 * t),
        ("torn", lambda t: 2 * t),
        ("stops", lambda t: 4.5 * after(1, t)),
        ("reverses", lambda t: 6 * after(1, t) - 2 * after(t, 1)),
    ],
)
def test_static_friction_decides_whether_a_block_moves(sliding, case, speed):
    assert_allclose(sliding[f"{case}.mass.v"], speed(sliding.time), atol=2e-5)


def test_a_stuck_block_does_not_creep_and_its_friction_equals_the_load(sliding):
    before, later = sliding[sliding.time < 1.495], sliding[sliding.time > 1.505]
    assert before["ramp.mass.s"].abs().max() < 1e-12
    assert_allclose(before["ramp.friction.f"], 2 * before.time, atol=1e-9)
    assert_allclose(later["ramp.friction.f"], 2)
    assert before["ramp.friction.stuck"].all()
    assert not later["ramp.friction.stuck"].any()


def test_a_block_leaves_its_stop_only_above_the_static_friction(sliding):
    t = sliding.time
    assert_allclose(sliding["wall.mass.s"], np.minimum(t**2, 1) - after(t, 2) ** 2, atol=1e-5)


def test_a_block_on_a_spring_sticks_and_slips(sliding):
    """It slips at 5 N, swings about 3 N, and sticks at 1 N, which takes 0.4 s to become 5 N."""
    swing = 2 * math.pi - 2 * math.atan(2)
    angle = np.minimum(10 * ((sliding.time - 0.5) % (swing / 10 + 0.4)), swing)
    speed = (0.1 + 0.2 * np.sin(angle) - 0.1 * np.cos(angle)) * (sliding.time > 0.5)
    assert_allclose(sliding["dragged.mass.v"], speed, atol=2e-4)


def test_the_result_meets_the_equations_as_written(sliding):
    assert residuals(blocks(), sliding).max() < 1e-8


def geared_frictions(torque, **start):
    """Seen from the motor: 2 kg m², with 2 N m of kinetic and 5 N m of static friction."""
    return Net(
        "drive.flange motor.flange seal.flange bearing.flange gear.a;"
        "gear.b load.flange brake.flange",
        drive=rot.Torque(torque),
        motor=rot.Inertia(1, **start),
        seal=rot.Friction(0.25, 1.5),
        bearing=rot.Friction(0.75),
        gear=rot.Gear(-2),
        load=rot.Inertia(4),
        brake=rot.Brake(2, 5.5),
    )


def two_clutches(torque):
    return Net(
        "drive.flange a.flange first.a; first.b b.flange second.a; second.b c.flange",
        drive=rot.Torque(torque),
        first=rot.Clutch(3, 4),
        second=rot.Clutch(1, 2.2),
        **{name: rot.Inertia(1) for name in "abc"},
    )


def braked(torque, applied, **start):
    parts = {"drive": rot.Torque(torque), "brake": rot.Brake(2, 4, applied=applied)}
    return Net("drive.flange brake.flange rotor.flange", rotor=rot.Inertia(1, **start), **parts)


@pytest.fixture(scope="module", params=SOLVERS)
def turning(request):
    model = Net(
        at_rest=geared_frictions(5 * time),
        arrives=geared_frictions(5 * ca.fmax(time - 1, 0), w_start=0.777),
        ramp=two_clutches(6 * time),
        jerk=two_clutches(30 * (time >= 0.5)),
        fades=braked(1, 1 - time / 2),
        again=braked(3 * (time >= 2), ca.logic_or(time < 1, time >= 2), w_start=1),
        grows=braked(3 * ca.fmin(time, 1), time),
        driven=Net(
            "engine.flange clutch.a; clutch.b rotor.flange",
            engine=rot.Speed(1 + time**2),
            clutch=rot.Clutch(2.5, 4),
            rotor=rot.Inertia(1),
        ),
    )
    return simulate(model, 2.5, solver=request.param)


@pytest.mark.parametrize(
    ("name", "speed"),
    [
        ("at_rest.motor.w", lambda t: 1.5 * after(t, 1) + 1.25 * after(t, 1) ** 2),
        (
            "arrives.motor.w",
            lambda t: after(0.777, t) + 1.5 * after(t, 2) + 1.25 * after(t, 2) ** 2,
        ),
        ("ramp.a.w", lambda t: t**2 + after(t, 1) + 2 * after(t, 1) ** 2),
        ("ramp.c.w", lambda t: np.minimum(t, 1) ** 2 + 1.5 * after(t, 1)),
        ("jerk.a.w", lambda t: 27 * after(t, 0.5)),
        ("jerk.c.w", lambda t: 1.5 * after(t, 0.5)),
        ("fades.rotor.w", lambda t: (after(t, 1.5) + after(t, 1.5) ** 2 - after(t, 2) ** 2) / 2),
        ("again.rotor.w", lambda t: 2 * after(0.5, t)),
        ("grows.rotor.w", lambda t: 0 * t),
        ("driven.rotor.w", lambda t: np.select([t < 0.5, t < 2], [2.5 * t, 1 + t**2], 2.5 * t)),
    ],
)
def test_frictions_and_clutches_share_and_hold_their_loads(turning, name, speed):
    assert_allclose(turning[name], speed(turning.time), atol=1e-4)


def hoist(torque, back_efficiency):
    """Seen from the motor, of 1 kg m², the drum has 2 kg m² and pulls back with 4 N m."""
    return Net(
        "drive.flange motor.flange gear.a; gear.b drum.flange weight.flange",
        drive=rot.Torque(torque),
        motor=rot.Inertia(1),
        gear=rot.LockingGear(2, 0.8, back_efficiency),
        drum=rot.Inertia(8),
        weight=rot.Torque(-8),
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_gear_locks_between_lifting_and_lowering(solver):
    model = Net(
        up=hoist(3 + 2 * time, 0.5),
        down=hoist(3 - time, 0.5),
        worm=hoist(-time, -0.25),
        limit=hoist(0, 0),
    )
    result = simulate(model, 2, solver=solver)
    late = after(result.time, 1)
    assert_allclose(result["up.motor.w"], late**2 / (1 + 2 / 0.8), atol=1e-5)
    assert_allclose(result["down.motor.w"], -(late**2) / 2 / (1 + 2 * 0.5), atol=1e-5)
    assert_allclose(result["worm.motor.w"], -(late**2) / 2 / (1 - 2 * 0.25), atol=1e-5)
    assert_allclose(result["limit.motor.w"], 0, atol=1e-9)
    locked = result[result.time < 0.995]
    assert locked["up.gear.stuck"].all()
    assert_allclose(locked["up.gear.a.tau"], 3 + 2 * locked.time)


@pytest.mark.parametrize("solver", ["realtime", "reference"])
def test_a_steady_start_finds_a_rotor_stuck_or_running(solver):
    def rotor(torque):
        net = Net(
            "drive.flange friction.flange rotor.flange damper.b; damper.a ground.flange",
            drive=rot.Torque(torque),
            friction=rot.Friction(2, 3),
            rotor=rot.Inertia(1, phi_start=0),
            damper=rot.Damper(0.5),
            ground=rot.Fixed(),
        )
        net.rotor.phi.fixed = True
        return net

    model = Net(weak=rotor(1), strong=rotor(5), experiment=Experiment(steady=True))
    result = simulate(model, 0.1, solver=solver)
    assert_allclose(result["weak.rotor.w"], 0, atol=1e-6)
    assert_allclose(result["strong.rotor.w"], 6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: Net("a.flange b.flange", a=rot.Torque(1), b=rot.Friction(2)), "Join an inertia"),
        (lambda: Net("a.flange b.flange", a=tr.Mass(1), b=tr.Friction(2, 1)), "b: the static"),
        (lambda: Net("a.flange b.flange", a=tr.Mass(1), b=tr.Friction(-1)), "not be negative"),
    ],
)
def test_senseless_friction_is_refused(model, message):
    with pytest.raises(ModelError, match=message):
        simulate(model(), 1)
