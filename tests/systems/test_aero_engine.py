from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid, quad, trapezoid

from ramair.components.materials import ALUMINIUM
from ramair.fmu_build import build
from ramair.modelling import RamairError
from ramair.systems.aero_engine import AeroEngine, engine_map
from ramair.workbench import run

WEIGHT = 1542 * 9.80665


@pytest.fixture(scope="module")
def fly(tmp_path_factory):
    fmu = build("aero-engine", tmp_path_factory.mktemp("aero") / "aero.fmu")

    def fly(stop, step=0.25, set=None, record=(), **inputs):
        usual = {"engine_on": 1, "takeoff": 1, "load": 1, "target_altitude": 1000}
        points = {k: v if isinstance(v, list) else [(0, v)] for k, v in (usual | inputs).items()}
        result = run(fmu, set=set, input=points, record=record, stop=stop, step=step)
        return result.set_index("time")

    return fly


def phases(flight):
    return flight.phase[flight.phase.diff() != 0].tolist()


def test_the_default_flight_has_every_phase_and_mode():
    flight = run("aero-engine", step=0.5).set_index("time")
    assert phases(flight) == [1, 2, 3, 4, 5, 6, 7]
    assert flight.climb_rate[200] > 5
    assert (flight.altitude[500], flight.climb_rate[700]) == pytest.approx((1500, -5))
    assert 373.15 < flight.T_head.loc[60:].min() < flight.T_head.max() < 473.15


@pytest.mark.slow
def test_the_fmu_agrees_with_the_reference_solver_over_the_whole_flight():
    ours = run("aero-engine", step=0.01).iloc[::100].reset_index(drop=True)
    reference = run("aero-engine", step=1, solver="reference")
    np.testing.assert_allclose(ours["T_wall"], reference["T_wall"], atol=0.05, rtol=0)
    np.testing.assert_allclose(ours["altitude"], reference["altitude"], atol=0.05, rtol=0)


@pytest.mark.parametrize("sides", [(), ("oil", "crankcase")])
def test_energy_is_conserved(sides):
    record = ["engine.heat", "ambient.port.Q", *(f"{s}.mass.T" for s in sides)]
    flight = run("aero-engine", set=dict.fromkeys(sides, True), record=record, stop=200, step=0.02)
    end = flight.iloc[-1]
    given = 0.3 * trapezoid(flight["engine.heat"], flight["time"])
    lost = trapezoid(flight["ambient.port.Q"], flight["time"])
    mass = 2702 * np.pi * (0.072015**2 - 0.0629**2) * 0.1
    stored = mass * quad(lambda T: float(ALUMINIUM.specific_heat(T)), 288.15, end.T_wall)[0]
    stored += sum(
        C * (end[f"{s}.mass.T"] - 288.15) for s, C in zip(sides, (2900, 6000), strict=False)
    )
    assert stored + lost == pytest.approx(given, rel=1e-4)


def test_oil_and_crankcase_slow_the_warm_up(fly):
    bare = fly(60, takeoff=0).T_wall[60]
    inputs = {"engine_on": [(0, 1)], "takeoff": [(0, 0)]}
    full = run("aero-engine", set={"oil": True, "crankcase": True}, input=inputs, stop=60, step=60)
    assert 300 < full["T_wall"].iloc[-1] < bare - 5


@pytest.mark.parametrize("name", ["engine-power", "engine-cylinder-heat"])
def test_a_map_returns_each_row_of_its_file(name):
    rows = pd.read_csv(str(files("ramair.systems") / "data" / f"{name}.csv")).to_numpy()
    table = engine_map(name)
    np.testing.assert_allclose([float(table(*row[:-1])) for row in rows], 1e3 * rows[:, -1])


def test_the_phases_keep_their_times(fly):
    flight = fly(40, takeoff=[(0, 0), (6, 1)])
    assert flight.phase[[4.75, 5.25, 6.25, 9.75, 10.25, 34.75, 35.25]].tolist() == [
        2,
        3,
        4,
        4,
        5,
        5,
        6,
    ]
    assert flight.speed[[2.5, 5.5, 8, 20]].tolist() == pytest.approx(
        np.array([400, 800, 1500, 2200]) * np.pi / 30
    )
    assert flight.T_wall[4.75] == 288.15
    assert flight.power[8] == pytest.approx(233.55e3 * 1500 / 2200)


def test_an_early_take_off_request_waits_for_the_engine(fly):
    assert fly(20, takeoff=[(0, 0), (1, 1), (2, 0)]).phase[20] == 5
    assert phases(fly(20, engine_on=0)) == [1]
    assert fly(30, engine_on=[(0, 0), (5, 1)], takeoff=[(0, 1), (2, 0)]).phase[30] == 3


def test_the_levers_act_only_in_free_flight(fly):
    flight = fly(200, load=0.6, target_altitude=100)
    assert flight.power[flight.phase == 6].min() > 233e3
    assert flight.altitude.max() == pytest.approx(300, abs=2)
    assert flight.altitude[200] == pytest.approx(100)


def test_the_load_rises_slowly_and_falls_fast(fly):
    load = [(0, 1), (250, 1), (250, 0.6), (260, 0.6), (260, 1)]
    power = fly(270, load=load).power
    assert power[251] / power[250] == pytest.approx(0.6, abs=1e-3)
    assert power[262] / power[250] == pytest.approx(1 - 0.4 / np.e, abs=1e-3)


@pytest.mark.parametrize("step", [0.01, 0.5])
def test_levelling_off_neither_chatters_nor_overshoots(fly, step):
    flight = fly(150, step, target_altitude=400).loc[95:]
    assert (np.diff(flight.climb_rate) <= 1e-12).all()
    assert flight.altitude.max() == pytest.approx(400, abs=1e-6)


def test_as_published_it_follows_the_thesis_in_each_mode():
    inputs = {"engine_on": [(0, 1)], "takeoff": [(0, 1)], "load": [(0, 1)]}
    inputs["target_altitude"] = [(0, 1000), (300, 1000), (300, 0)]
    options = {"record": ["atmosphere.rho"], "stop": 400, "step": 0.25}
    flight = run(AeroEngine(as_published=True), input=inputs, **options).set_index("time")
    np.testing.assert_allclose(flight.T_head - flight.T_wall, 50)
    for t, extra in ((150, None), (290, 0), (350, 5 * WEIGHT)):
        now = flight.loc[t]
        scale = np.sqrt(1.2248 / now["atmosphere.rho"])
        P_min, v_id = 98.5e3 * scale, 236.7 / 3.6 * scale
        factor = 1 if extra is None else np.cbrt((0.8 * now.power + extra) / P_min)
        rate = (0.8 * now.power - P_min if extra is None else -extra) / WEIGHT
        assert now.airspeed == pytest.approx(v_id * factor, rel=1e-4)
        assert now.climb_rate == pytest.approx(rate, abs=1e-3)


def test_the_propellers_work_goes_into_drag_height_and_speed(fly):
    target = [(0, 500), (200, 500), (200, 200)]
    flight = fly(300, 0.05, target_altitude=target, record=["atmosphere.rho"]).loc[35:]
    scale = np.sqrt(1.225 / flight["atmosphere.rho"])
    drag = 98.5e3 * scale * (flight.airspeed / (236.7 / 3.6 * scale)) ** 3
    work = cumulative_trapezoid(0.8 * flight.power - drag, flight.index, initial=0)
    energy = WEIGHT * flight.altitude + 1542 / 2 * flight.airspeed**2
    assert np.ptp(flight.airspeed) > 20
    np.testing.assert_allclose(energy - energy.iloc[0], work, atol=1e-4 * np.ptp(energy))


def test_the_airspeed_never_jumps_from_take_off_to_landing(fly):
    flight = fly(300, 0.1, target_altitude=320, engine_on=[(0, 1), (170, 0)])
    assert (flight.airspeed.max() > 78, flight.airspeed[300]) == (True, 0)
    assert flight.airspeed.diff().abs().max() < 0.1 * 1.001 * 236.7 / 3.6 / 25  # the roll's rate


def test_the_head_leads_the_wall_only_while_the_engine_fires(fly):
    flight = fly(500, takeoff=0, engine_on=[(0, 1), (205, 0)])
    lead = (flight.T_head - flight.T_wall)[[0, 5, 25, 205, 225, 500]]
    assert lead.tolist() == pytest.approx([0, 0, 50 - 50 / np.e, 50, 50 / np.e, 0], abs=0.05)


@pytest.mark.parametrize("inputs", [{"target_altitude": -100}, {"load": 0.5}])
def test_the_aircraft_never_sinks_below_the_field(fly, inputs):
    flight = fly(700, 1, set={"field_altitude": 600, "field_temperature": 310}, **inputs)
    assert flight.altitude.max() > 895
    assert flight.altitude.min() >= 600
    assert (flight.altitude[700], flight.phase[700]) == pytest.approx((600, 7))


def test_without_the_engine_the_aircraft_glides_lands_and_cools(fly):
    flight = fly(3000, 1, engine_on=[(0, 1), (100, 0)])
    assert (flight.phase[101], flight.power[101], flight.speed[106]) == (1, 0, 0)
    assert flight.climb_rate[150] == pytest.approx(-98.5e3 / WEIGHT, rel=0.01)
    assert (flight.altitude[200], flight.airspeed[200], flight.climb_rate[200]) == (0, 0, 0)
    assert flight.altitude.min() == 0
    assert flight.T_wall[3000] == pytest.approx(288.15, abs=0.5)


def test_a_restart_in_flight_returns_to_free_flight(fly):
    flight = fly(400, engine_on=[(0, 1), (250, 0), (260, 1)], takeoff=[(0, 1), (10, 0)])
    assert phases(flight.loc[249:]) == [7, 1, 2, 4, 7]
    assert flight.altitude[400] == pytest.approx(1000)


def test_an_aborted_take_off_returns_to_idle(fly):
    flight = fly(80, engine_on=[(0, 1), (20, 0), (20.5, 1)], takeoff=[(0, 1), (10, 0)])
    assert (flight.phase[80], flight.airspeed[80], flight.altitude.max()) == (3, 0, 0)
    assert flight.speed[80] == pytest.approx(800 * np.pi / 30)


@pytest.mark.parametrize("seed", range(5))
def test_random_inputs_keep_the_flight_physical(fly, seed):
    random = np.random.default_rng(seed)

    def steps(values):
        times = np.sort(random.uniform(0, 1500, len(values)))
        times[0] = 0
        return list(zip(times, values, strict=True))

    flight = fly(
        1500,
        0.5,
        engine_on=steps(random.random(40) < 0.7),
        takeoff=steps(random.random(40) < 0.5),
        load=steps(random.uniform(0.5, 1, 40)),
        target_altitude=steps(random.uniform(-1000, 3000, 40)),
    )
    assert flight.phase.max() >= 6
    assert flight.altitude.min() >= 0
    assert flight.airspeed.between(0, 105).all()
    assert flight.speed.between(0, 230.4).all()
    assert flight.T_wall.between(265, 430).all()
    assert (flight.phase[~flight.engine_on.shift(fill_value=False)].iloc[1:] == 1).all()


def test_a_load_outside_the_maps_is_refused(fly):
    with pytest.raises(RamairError, match="load"):
        fly(1, load=75)
