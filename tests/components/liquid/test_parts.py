"""Each part against an exact solution or an independent library, side by side in one FMU."""

import math
import warnings

import casadi as ca
import fluids
import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from ramair.compiler import translate
from ramair.components import liquid as lq
from ramair.components import rotational, thermal, translational
from ramair.fmu_build import build
from ramair.modelling import ModelError, RamairError, time
from ramair.workbench import run

from ..networks import Network

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning"),
]

ATM, G, RHO, CP = 101_325.0, 9.80665, 1000.0, 4000.0
PLAIN = lq.Liquid.constant(RHO, CP, viscosity=1e-3, conductivity=0.6, bulk_modulus=2e9)
LOOSE = PLAIN.allowing(cavitation=True)
ON = {"liquid": PLAIN}
FLOWS, HEADS = [0.0, 2e-3, 3e-3, 4e-3], [20.0, 18.0, 14.0, 7.0]


def between(part, dp, links="", T=293.15, **more):
    left = lq.Reservoir(5e5 + dp, T, liquid=part.liquid)
    right = lq.Reservoir(5e5, liquid=part.liquid)
    links = "left.port part.a, part.b right.port," + links
    return Network(links, left=left, part=part, right=right, **more)


def fed(store, m_flow, T=293.15, links="", **more):
    source = lq.MassFlowSource(m_flow, T, liquid=store.liquid)
    return Network("source.port store.ports[0]," + links, source=source, store=store, **more)


def bench():
    turning = {"links": "part.flange motor.flange"}
    return Network(
        drain=Network(
            "tank.port hole.a, hole.b outside.port",
            tank=lq.Tank(0.01, 1.0),
            hole=lq.Orifice(1e-3, 0.6),
            outside=lq.Reservoir(),
        ),
        dry=Network(
            "tank.port pump.a, pump.b outside.port",
            tank=lq.Tank(0.01, 1.0, liquid=LOOSE),
            pump=lq.Pump([0, 2e-3], [20, 0], liquid=LOOSE),
            outside=lq.Reservoir(liquid=LOOSE),
        ),
        fill=fed(lq.Tank(0.01, 0.1, 300.0, **ON), 0.5, 340.0),
        squeeze=fed(lq.Volume(1e-3, ports=1, compliance=5e-13, **ON), 1e-3),
        stretch=fed(lq.Volume(1e-3, 5e5, ports=1, liquid=LOOSE), -0.012 * ca.cos(0.3 * time)),
        sealed=Network(
            "heater.port store.heat",
            heater=thermal.HeatSource(4000.0),
            store=lq.Volume(1e-3, heat_port=True),
        ),
        charge=fed(lq.Accumulator(2e-3, 10e5, 10e5, **ON), 0.1),
        check=between(
            lq.CheckValve(1e-4, 0.7, dp_crack=2e4, dp_stroke=4e4, **ON), 1e4 * (time - 2)
        ),
        relief=fed(
            lq.Volume(1e-3, **ON),
            0.2,
            links="store.ports[1] valve.a, valve.b outside.port",
            valve=lq.ReliefValve(1e-5, 100e5, **ON),
            outside=lq.Reservoir(**ON),
        ),
        control=between(lq.ControlValve(1.964e-5 * 4, time / 10, rangeability=50), 1e5, T=288.15),
        filter=between(lq.Resistance(1e-3, 2e4, linear=0.3, **ON), 1e4 * (time - 5)),
        pipe=between(
            lq.Pipe(5.0, 0.01, roughness=2e-5, zeta=3.0, rise=0.1, **ON),
            ca.exp(1.15 * time) + 1e2 * G,
        ),
        heated=Network(
            "source.port pipe.b, pipe.a gauge.a meter.port, gauge.b outside.port,"
            "pipe.wall wall.port",
            source=lq.MassFlowSource(0.3, 290.0, **ON),
            pipe=lq.Pipe(2.0, 0.02, cells=2, heat_port=True, **ON),
            gauge=lq.FlowSensor(**ON),
            meter=lq.TemperatureSensor(**ON),
            outside=lq.Reservoir(**ON),
            wall=thermal.FixedTemperature(350.0),
        ),
        lag=Network(
            "source.port gauge.port",
            source=lq.Reservoir(2e5 + 1e4 * time),
            gauge=lq.PressureSensor(2.0),
        ),
        pump=between(
            lq.Pump(FLOWS, HEADS, design_speed=300, efficiency=0.6, **ON),
            -RHO * G * time / 2,
            motor=rotational.Speed(150),
            **turning,
        ),
        gear=between(
            lq.DisplacementPump(2e-5, leakage=1e-11, d=0.01, V=1e-5, **ON),
            -1e5,
            motor=rotational.Speed(100),
            **turning,
        ),
        ram=Network(
            "supply.port valve.supply, valve.drain outside.port, valve.a ram.a, valve.b ram.b,"
            "ram.flange load.flange",
            supply=lq.Reservoir(ATM + 20e5, **ON),
            outside=lq.Reservoir(**ON),
            valve=lq.SpoolValve(4e-6, ca.fmin(0.9 * time, 0.6), lap=0.2, **ON),
            ram=lq.Cylinder(0.05, 0.03, 0.2, 200.0, d=2e4, dead_length=0.1, **ON),
            load=translational.Force(-500 * ca.fmin(time, 1)),
        ),
    )


@pytest.fixture(scope="module")
def result():
    return run(bench(), stop=10, step=0.05, solver_step=1e-3, record=["*"]).set_index("time")


def at(result, name, t):
    return np.interp(t, result.index, result[name])


def test_a_tank_drains_after_torricelli_and_stays_empty(result):
    t = result.index.to_numpy()
    exact = np.maximum(1 - 0.06 * math.sqrt(G / 2) * t, 0) ** 2
    assert result["drain.tank.level"].to_numpy() == pytest.approx(exact, abs=1e-4)
    assert abs(at(result, "drain.hole.m_flow", 10)) < 1e-9


def test_a_pump_that_may_cavitate_empties_its_tank_and_stops(result):
    # With u = 1 + level/20 m, the flow is 2 l/s √u, so √u falls by 0.005 in a second.
    exact = 20 * ((math.sqrt(1.05) - 0.005 * 3) ** 2 - 1)
    assert at(result, "dry.tank.level", 3) == pytest.approx(exact, abs=1e-4)
    assert at(result, "dry.tank.level", 10) == 0
    assert abs(at(result, "dry.pump.m_flow", 10)) < 1e-6
    assert at(result, "dry.pump.starved", 10) > 0.1


def test_a_tank_mixes_what_it_is_given(result):
    assert at(result, "fill.store.level", 10) == pytest.approx(0.6)
    assert at(result, "fill.store.T", 10) == pytest.approx((300 + 5 * 340) / 6, abs=1e-3)


def test_a_volume_is_as_stiff_as_its_liquid_and_walls(result):
    exact = brentq(lambda dp: RHO * (1 + dp / 2e9) * (1e-3 + 5e-13 * dp) - 1.01, 0, 1e8)
    assert at(result, "squeeze.store.p", 10) - ATM == pytest.approx(exact, rel=1e-6)


def test_a_volume_that_may_cavitate_holds_a_void(result):
    assert at(result, "stretch.store.p", 6) == pytest.approx(1.0)
    left = 1 + (5e5 - ATM) / 2e9 - 0.04 * math.sin(1.8)
    assert at(result, "stretch.store.void", 6) == pytest.approx(1 - left / (1 - ATM / 2e9), 1e-3)


def test_sealed_water_that_is_heated_follows_coolprop(result):
    density, u = (PropsSI(key, "T", 293.15, "P", ATM, "Water") for key in "DU")
    T, p = (PropsSI(key, "D", density, "U", u + 4e7 / density, "Water") for key in "TP")
    assert at(result, "sealed.store.T", 10) == pytest.approx(T, abs=0.02)
    assert at(result, "sealed.store.p", 10) == pytest.approx(p, rel=0.01)


def test_an_accumulator_is_polytropic(result):
    assert at(result, "charge.store.p", 10) == pytest.approx(10e5 * 2**1.4, rel=1e-6)


def test_a_check_valve_cracks_and_opens(result):
    flow = at(result, "check.part.m_flow", [1, 3.9, 6, 10])
    exact = 0.7e-4 * np.array([0, 0, 0.5, 1]) * np.sqrt(2 * RHO * np.array([0, 0, 4e4, 8e4]))
    assert flow == pytest.approx(exact, rel=2e-4)


def test_a_relief_valve_passes_the_flow_a_little_above_its_setting(result):
    exact = brentq(lambda dp: 1e-5 * (dp - 100e5) / 5e5 * (2 * RHO * dp) ** 0.5 - 0.2, 1e7, 2e7)
    assert at(result, "relief.store.p", 10) - ATM - 100e5 == pytest.approx(exact - 100e5, rel=5e-3)


def test_a_control_valve_has_its_kv_in_equal_percentages(result):
    Kv = fluids.size_control_valve_l(999.3, 1706, 22.06e6, 1.14e-3, 6e5, 5e5, 1e-3)  # for 1 l/s
    flow = at(result, "control.part.m_flow", [0, 5, 10]) / 999.3
    assert flow == pytest.approx(4e-3 / Kv * np.array([0, 50**-0.5, 1]), rel=2e-3)


def test_a_resistance_is_linear_and_quadratic(result):
    x = result["filter.part.m_flow"].to_numpy()
    assert 2e4 * (0.3 * x + 0.7 * x * abs(x)) == pytest.approx(result["filter.part.dp"], rel=1e-3)


def test_a_pipe_loses_what_fluids_says(result):
    rows = result[result.index > 1]
    v = rows["pipe.part.m_flow"].to_numpy() / (RHO * math.pi / 4 * 0.01**2)
    Re = v * 1e4
    f = np.array([fluids.friction_factor(x, 2e-3) if x > 4000 else 64 / x for x in Re])
    known = (Re < 2300) | (Re > 4000)
    assert Re.min() < 100
    assert Re.max() > 2e4
    drop = (
        rows["pipe.part.dp"].to_numpy() - rows["pipe.part.m"].to_numpy() / (math.pi / 4e4) * G / 50
    )
    assert ((f * 500 + 3) * RHO / 2 * v**2)[known] == pytest.approx(drop[known], rel=1e-3)
    assert (np.diff(v) > 0).all()


def test_a_heated_pipe_has_gnielinski_s_exponential_outlet(result):
    Re, Pr = 4 * 0.3 / (math.pi * 0.02 * 1e-3), 1e-3 * CP / 0.6
    alpha = ht.turbulent_Gnielinski(Re, Pr, fluids.friction_factor(Re)) * 0.6 / 0.02
    gain = at(result, "heated.meter.T", 10) - 290
    assert at(result, "heated.pipe.alpha", 10) == pytest.approx(alpha, rel=0.01)
    ntu = at(result, "heated.pipe.alpha", 10) * math.pi * 0.04 / (0.3 * CP)
    assert gain == pytest.approx(-60 * math.expm1(-ntu), rel=1e-3)
    assert at(result, "heated.gauge.reading", 10) == pytest.approx(0.3)


def test_a_sensor_lags(result):
    assert at(result, "lag.gauge.p", 3) == pytest.approx(2e5 + 1e4 * (3 + 2 * math.expm1(-1.5)))


def test_a_pump_at_half_speed_follows_the_affinity_laws(result):
    times = np.array(HEADS[1:]) / 2  # when the head is a quarter of each point's
    assert at(result, "pump.part.flow", times) == pytest.approx(np.array(FLOWS[1:]) / 2, rel=1e-3)
    hydraulic = -result["pump.part.dp"] * result["pump.part.flow"]
    best = hydraulic.idxmax()
    assert hydraulic[best] / (150 * result["pump.part.flange.tau"][best]) == pytest.approx(
        0.6, 1e-3
    )


def test_a_displacement_pump_sweeps_its_volume_and_its_losses_warm_the_liquid(result):
    end = result.iloc[-1]
    flow, torque = 2e-5 * 100 / (2 * math.pi) - 1e-6, 2 / (2 * math.pi) + 1
    assert end["gear.part.m_flow"] == pytest.approx(RHO * flow, rel=1e-3)
    assert end["gear.part.flange.tau"] == pytest.approx(torque)
    heat = 100 * torque - 1e5 * flow
    assert end["gear.part.T"] - 293.15 == pytest.approx(heat / (RHO * flow * CP), rel=1e-3)


def test_a_cylinder_moves_as_its_valve_lets_it_up_to_its_stop(result):
    a, b = math.pi / 4 * 0.05**2, math.pi / 4 * (0.05**2 - 0.03**2)
    k = RHO / 2 / 2e-6**2  # each edge is half open
    exact = brentq(lambda v: 20e5 * a - k * v * v * (a**3 + b**3) - 2e4 * v - 500, 0, 1)
    assert at(result, "ram.ram.piston.v", 3) == pytest.approx(exact, rel=2e-3)
    assert at(result, "ram.ram.flange.s", 10) == 0.2
    assert at(result, "ram.ram.a.p", 10) == pytest.approx(ATM + 20e5)


def test_round_properties_are_not_taken_for_pure_numbers():
    unit = {"liquid": lq.Liquid.constant(1, 1, viscosity=1, conductivity=1)}
    links = "tank.port hole.a, hole.b pipe.a, pipe.b store.ports[0]"
    parts = {"tank": lq.Tank(1, 1, **unit), "hole": lq.Orifice(1, **unit)}
    parts |= {"pipe": lq.Pipe(1, 1, **unit), "store": lq.Volume(1, **unit)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        translate(Network(links, **parts))
    assert [str(warning.message) for warning in caught] == []


def test_a_cylinder_takes_a_mass_and_an_accumulator_without_a_constraint_on_its_states():
    model = Network(
        "ram.flange weight.flange, ram.a store.port",
        ram=lq.Cylinder(0.05, 0.03, 0.2, 5.0),
        weight=translational.Mass(300.0),
        store=lq.Accumulator(1e-3, 3e5, 5e5),
    )
    states = {state.name for state in translate(model).states}
    assert states >= {"ram.piston.s", "ram.piston.v", "ram.chamber_a.p", "store.m"}


def test_a_closed_loop_needs_no_tank_and_its_pressure_rises_as_it_warms():
    loop = Network(
        "pump.b pipe.a, pipe.b pump.a, pipe.wall wall.port",
        pump=lq.Pump([0, 1e-3], [5, 0], V=1e-4, p_start=3e5),
        pipe=lq.Pipe(3.0, 0.02, p_start=3e5, heat_port=True),
        wall=thermal.FixedTemperature(298.15),
    )
    end = run(loop, stop=30, step=1, solver_step=0.01, record=["pipe.a.p", "pipe.T[0]"]).iloc[-1]
    density = PropsSI("D", "T", 293.15, "P", 3e5, "Water")
    exact = PropsSI("P", "T", end["pipe.T[0]"], "D", density, "Water")
    assert end["pipe.T[0]"] == pytest.approx(298.15, abs=0.05)
    assert end["pipe.a.p"] == pytest.approx(exact, rel=0.015)


@pytest.fixture(scope="module")
def limits(tmp_path_factory):
    model = Network(
        tank=fed(lq.Tank(0.01, 0.1, height=0.2), 0.0),
        volume=fed(
            lq.Volume(1e-3, heat_port=True),
            0.0,
            links="heater.port store.heat",
            heater=thermal.HeatSource(0.0),
        ),
        line=between(lq.Orifice(1e-4), 0.0),
        pump=between(lq.Pump([0, 1e-3], [5, 0]), 0.0),
    )
    return build(model, tmp_path_factory.mktemp("limits") / "limits.fmu")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tank.source.m_flow": 1}, "tank.store: the tank overflows"),
        ({"tank.source.m_flow": -1}, "tank.s.* empty"),
        ({"volume.source.m_flow": -1e-4}, "volume.s.*cavitates"),
        (
            {"volume.heater.Q": -1e5, "volume.store.p_start": 2e7},
            r"volume.store.*range of water \(0",
        ),
        ({"line.left.T": 400, "line.right.p": 1e5}, "line.part: .*boils"),
        ({"line.left.T": 250}, "line.left: .*range of water"),
        ({"pump.left.p": 5e3, "pump.right.p": 2e4}, "pump.part: the pump cavitates"),
    ],
)
def test_no_limit_is_passed_in_silence(limits, settings, message):
    with pytest.raises(RamairError, match=message):
        run(limits, set=settings, stop=3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lq.Pump([0, 1, 2], [10, 11, 5]), "before the highest head"),
        (lambda: lq.Pump([0, 1, 2], [10, 5]), "same length"),
        (lambda: lq.Pump([0, 1], [10, 5], 1.0, design_speed=300), "not both"),
        (lambda: lq.Orifice(1e-4, liquid="oil"), "such as WATER"),
        (lambda: lq.Pipe(1, 0.01, alpha=100), "heat_port"),
        (lambda: run(Network("x.a y.a", x=lq.Orifice(1), y=lq.Orifice(1, **ON))), "carries water"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ModelError, match=message):
        make()
