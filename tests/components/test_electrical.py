import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ramair.components import electrical as el
from ramair.components import rotational as rot
from ramair.components.thermal import FixedTemperature, HeatCapacitor
from ramair.modelling import Model, connect, time
from ramair.workbench import run

from .wiring import SOLVERS, Net, simulate


class Series(Model):
    """The parts in a ring, fed from the first one's p."""

    def __init__(self, source, *parts):
        self.source, self.parts, self.ground = source, list(parts), el.Ground()

    def equations(self):
        yield connect(self.source.p, self.parts[0].p)
        for one, following in zip(self.parts, self.parts[1:], strict=False):
            yield connect(one.n, following.p)
        yield connect(self.parts[-1].n, self.source.n, self.ground.p)


def test_a_switched_rlc_circuit_rings_down():
    parts = el.Switch(time >= 0.5), el.Resistor(2), el.Inductor(1), el.Capacitor(0.1, v_start=4)
    circuit = Series(el.VoltageSource(10), *parts, el.CurrentSensor())
    result = run(circuit, stop=3, step=0.01, solver_step=1e-3, record=["parts[4].i"])
    t = np.maximum(result["time"] - 0.5, 0)
    assert np.allclose(result["parts[4].i"], 2 * np.exp(-t) * np.sin(3 * t), atol=1e-4)


@pytest.mark.parametrize("supply", [5.0, -5.0])
def test_a_diode_follows_shockleys_law(supply):
    circuit = Series(el.VoltageSource(supply), el.Resistor(100), el.Diode(G_off=0))
    exact = brentq(lambda v: 1e-9 * np.expm1(v / 0.04) - (supply - v) / 100, -6, 1)
    assert run(circuit, stop=0.1, record=["parts[1].v"])["parts[1].v"].iloc[-1] == pytest.approx(
        exact
    )


def test_a_wire_at_constant_current_heats_exponentially():
    class Wire(Series):
        def __init__(self):
            super().__init__(el.CurrentSource(2), el.HeatingResistor(5, alpha=0.004))
            self.copper, self.meter = HeatCapacitor(0.1), el.VoltageSensor()

        def equations(self):
            yield from super().equations()
            yield connect(self.parts[0].port, self.copper.port)
            yield connect(self.meter.p, self.source.p)
            yield connect(self.meter.n, self.source.n)

    result = run(Wire(), stop=1, record=["meter.v"])
    assert np.allclose(result["meter.v"], 10 * np.exp(0.8 * result["time"]), rtol=1e-5)


def mains():
    return el.VoltageSource(40 * ca.sin(100 * time))


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_ideal_diode_rectifies_a_half_wave(solver):
    model = Net(
        perfect=Series(mains(), el.IdealDiode(R_on=0, G_off=0), el.Resistor(2)),
        lossy=Series(mains(), el.IdealDiode(V_knee=5, R_on=0.5, G_off=0), el.Resistor(2)),
        choked=Series(mains(), el.IdealDiode(), el.Resistor(1), el.Inductor(0.01)),
    )
    result = simulate(model, 0.15, step=1e-3, solver_step=2e-4, solver=solver)
    angle = 100 * result.time % (2 * np.pi)
    assert np.allclose(result["perfect.parts[0].i"], np.maximum(20 * np.sin(angle), 0))
    assert np.allclose(result["lossy.parts[0].i"], np.maximum(16 * np.sin(angle) - 2, 0))
    current = np.maximum(20 * (np.sin(angle) - np.cos(angle) + np.exp(-angle)), 0)
    assert np.allclose(result["choked.parts[0].i"], current, atol=0.01)


def bridge(diode):
    return Net(
        "source.p a.p c.n; source.n b.p d.n ground.p; a.n b.n choke.p;"
        "choke.n store.p load.p; store.n load.n c.p d.p",
        source=mains(),
        ground=el.Ground(),
        choke=el.Inductor(0.01),
        store=el.Capacitor(0.01),
        load=el.Resistor(10),
        **{name: diode() for name in "abcd"},
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bridge_with_a_choke_conducts_and_blocks(solver):
    def rates(t, x):
        drive = abs(40 * np.sin(100 * t)) - x[1]
        return 100 * (drive if x[0] > 0 else max(drive, 0)), 100 * (max(x[0], 0) - x[1] / 10)

    result = simulate(bridge(el.IdealDiode), 0.3, step=1e-3, solver_step=2e-4, solver=solver)
    i, v = solve_ivp(rates, (0, 0.31), [0, 0], t_eval=result.time, rtol=1e-8, max_step=1e-3).y
    assert np.mean(i < 1e-3) > 0.3
    assert np.allclose(result["choke.i"], i, atol=0.02)
    assert np.allclose(result["store.v"], v, atol=0.02)


def test_a_blocked_bridge_floats_midway_to_the_last_digits():
    """Only leaks of 1 nS hold its potential, while 5 A flow from the capacitor to the load."""
    model = bridge(el.Diode)
    model.store.v.start = 50
    result = simulate(model, 0.01, step=1e-3, solver="reference")
    assert np.allclose(result["store.v"], 50 * np.exp(-10 * result.time))
    # The upper and the lower pair leak alike.
    assert np.abs(result["a.v"] - result["d.v"])[1:].max() < 1e-11


def test_a_bridge_on_a_capacitor_passes_the_peaks():
    """There, two diodes carry next to nothing, and rounding decides on which side of the knee."""
    circuit = Net(
        "source.p a.p c.n; source.n b.p d.n ground.p; a.n b.n store.p load.p;"
        "store.n load.n c.p d.p",
        source=el.VoltageSource(325 * ca.sin(314 * time)),
        ground=el.Ground(),
        store=el.Capacitor(1e-3),
        load=el.Resistor(100),
        **{name: el.IdealDiode(G_off=1e-9) for name in "abcd"},
    )
    for solver in ("adaptive", "reference"):
        result = simulate(circuit, 0.07, step=1e-3, solver_step=2e-4, solver=solver)
        t = np.linspace(0, 0.07, 70_001)
        held = np.maximum.accumulate(np.abs(325 * np.sin(314 * t)) * np.exp(10 * t)) / np.exp(
            10 * t
        )
        assert np.allclose(result["store.v"], held[::1000], atol=0.01)


def test_a_hot_diode_drops_less():
    """By dv/dT = (v - V_gap - exponent V_t)/T at constant current: about -2 mV/K for silicon."""
    diode = el.HeatingDiode(I_s=1e-14, V_t=0.02585, exponent=3, T_ref=300, G_off=0)
    model = Net(
        "source.p diode.p; source.n diode.n ground.p; diode.port case.port",
        source=el.CurrentSource(1e-3),
        diode=diode,
        ground=el.Ground(),
        case=FixedTemperature(299 + 2 * time),
    )
    v = simulate(model, 1, step=0.5)["diode.v"]
    assert v[1] == pytest.approx(0.02585 * np.log(1e11))
    assert (v[2] - v[0]) / 2 == pytest.approx((v[1] - 1.11 - 3 * 0.02585) / 300, rel=1e-4)


def test_a_motor_runs_up_generates_and_warms():
    def on(source, motor, wires="", **parts):
        wires = f"source.p motor.p; source.n motor.n ground.p;{wires}"
        return Net(wires, source=source, motor=motor, ground=el.Ground(), **parts)

    model = Net(
        free=on(el.VoltageSource(10), el.DcMotor(R=2, L=0.1, k=0.5, J=0.0125)),
        quick=on(
            el.VoltageSource(10),
            el.DcMotor(2, None, 0.5, 0.01),
            "motor.flange load.flange",
            load=rot.Inertia(0.015, w_start=30),
        ),
        stalled=on(
            el.CurrentSource(2),
            el.DcMotor(5, None, 0.5, 0.01, heat=True, alpha=0.004),
            "motor.flange vice.flange; motor.port copper.port",
            vice=rot.Fixed(),
            copper=HeatCapacitor(0.1),
        ),
    )
    result = simulate(model, 1)
    t = result.time
    ringing = np.exp(-10 * t) * (np.cos(10 * t) + np.sin(10 * t))
    assert np.allclose(result["free.motor.w"], 20 * (1 - ringing), atol=1e-3)
    assert np.allclose(result["quick.motor.i"], -2.5 * np.exp(-5 * t), atol=1e-4)
    assert np.allclose(result["stalled.motor.v"], 10 * np.exp(0.8 * t), rtol=1e-5)
    assert np.allclose(result["stalled.vice.flange.tau"], 1)
