"""The valve's stiction and leaks, and its flow torque, against balances worked by hand."""

import math

import numpy as np
import pytest

from ramair.fmu_build import build
from ramair.workbench import run

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")

P0, SUPPLY, T = 101_325.0, 392_266.0, 293.15
AREA, PRELOAD, STIFFNESS, DEAD_VOLUME = 2.8e-3, 120, 4000, 60e-6
CHOKED = (1.4 / (287.05 * T) * (2 / 2.4) ** 6) ** 0.5  # kg/s for each m² and Pa
HELD = {"fill": False, "vent": True}
OPENED = {"fill": [(0, 0), (0.1, 1), (0.7, 0)], "vent": [(0, 1)]}
SHOWN = {
    "p_pilot": "valve.reducer.cavity.p",
    "p_chamber": "valve.actuator.chamber.p",
    "s": "valve.actuator.piston.s",
    "v": "valve.actuator.piston.v",
    "friction": "valve.friction.f",
}


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    path = tmp_path_factory.mktemp("valve") / "open.fmu"
    build("valve-bench", path, set={"closed_loop": False}, scenario=False)

    def result(valve, settings=(), **options):
        settings = {f"valve.{name}": value for name, value in valve.items()} | dict(settings)
        frame = run(path, set=settings, record=[*SHOWN.values()], **options)
        return frame.rename(columns={v: k for k, v in SHOWN.items()}).set_index("time")

    return result


def load(row):
    """On the piston, towards open, for a disc between 30° and 50°."""
    degrees = math.degrees(row.angle)
    assert 30 < degrees < 50
    torque = (0.015 + 0.025 * (degrees - 30) / 20) * 0.0614**3 * (row.p_supply - row.p)
    lever = 0.03 * math.sin(row.angle + math.radians(50))
    return (row.p_chamber - P0) * AREA - PRELOAD - STIFFNESS * row.s - torque / lever


def test_a_sound_valve_rests_where_air_spring_and_flow_balance(bench):
    end = bench({}, input=OPENED, stop=3).iloc[-1]
    assert load(end) == pytest.approx(0, abs=1e-3)  # the flow's share is about 60 N


@pytest.mark.parametrize("stiction", [0, 40])
def test_the_piston_leaves_its_seat_when_the_air_overcomes_spring_and_stiction(bench, stiction):
    result = bench({"stiction": stiction, "fill_leak": 1e-8}, HELD, stop=10, step=2e-3)
    breakaway = result["p_chamber"][result["s"] <= 0].iloc[-1]
    assert (breakaway - P0) * AREA == pytest.approx(PRELOAD + stiction, abs=0.1)


def test_a_stuck_piston_rests_exactly_until_its_load_reaches_the_stiction(bench):
    leak = {"valve.vent_leak": [(0, 0), (2, 0), (2, 2e-8)]}
    result = bench({"stiction": 40}, input=OPENED | leak, stop=12, step=2e-3).loc[1.5:]
    resting = result[abs(result["s"] - result["s"].iloc[0]) < 1e-12]
    assert resting.index[-1] > 4
    assert load(resting.iloc[-1]) == pytest.approx(-40, abs=0.1)
    sliding = result[result["v"] < -12 / 800]
    assert len(sliding) > 3
    assert np.allclose(sliding["friction"], -0.7 * 40)


def test_the_shut_disc_leaks_as_a_choked_nozzle(bench):
    sound, worn = (bench({"disc_leak": a}, HELD, stop=0.5).iloc[-1] for a in (0, 2e-5))
    assert (sound.m_flow, worn.angle) == (0, 0)
    assert worn.m_flow == pytest.approx(2e-5 * CHOKED * SUPPLY, rel=1e-3)


def test_the_vent_s_leak_empties_a_jammed_actuator_exponentially(bench):
    jammed = {"stiction": 1e4, "actuator.chamber.precharge": 3e5, "vent_area": 0}
    result = bench(jammed | {"vent_leak": 1e-7}, HELD, stop=2)
    rate = 1e-7 * CHOKED * 287.05 * T / DEAD_VOLUME
    assert np.allclose(result["p_chamber"], (P0 + 3e5) * np.exp(-rate * result.index), rtol=1e-3)
    assert (result["angle"].abs() < 1e-12).all()


def test_the_fill_seat_s_leak_charges_the_actuator_at_the_choked_rate(bench):
    result = bench({"fill_leak": 1e-8, "vent_area": 0}, HELD, stop=2).loc[1:]
    rate = 1e-8 * CHOKED * result["p_pilot"].mean() * 287.05 * T / DEAD_VOLUME
    assert np.ptp(result["p_chamber"]) == pytest.approx(rate, rel=1e-3)


@pytest.mark.slow
def test_the_bleed_air_plant_has_the_faults_too():
    faults = {"side.valve.stiction": 1e3, "side.valve.disc_leak": 2e-5, "fill": True, "vent": True}
    record = ["side.valve.angle", "side.manifold.T"]
    end = run("bleed-air-plant", set=faults, stop=2, record=[*record, "side.manifold.p"]).iloc[-1]
    assert end["side.valve.angle"] == pytest.approx(0, abs=1e-9)
    choked = CHOKED * end["side.manifold.p"] * (T / end["side.manifold.T"]) ** 0.5
    assert end["m_ice"] == pytest.approx(2e-5 * choked, rel=5e-3)
