import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu

from ramair.modelling.errors import RamairError
from ramair.systems.bleed_air.interface import COMMANDS, FAULTS, SENSORS
from ramair.validation.cases.bleed_air import band_rows
from ramair.validation.cases.bleed_air_runs import changes, closed_loop, fmu, simulated
from ramair.workbench import cosim

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples" / "bleed_air"
CELSIUS, KGF_CM2 = 273.15, 98_066.5


def at(result, time):
    return result.iloc[(result.time - time).abs().argmin()]


def with_fault(fault, time, **settings):
    record = ["side.*_drive.position", "side.m_supply_sensed"]
    return simulated("bleed-air", {fault: True, "fault_time": time, **settings}, record=record)


@pytest.mark.parametrize(("icing", "T_set"), [(False, 180), (True, 230)])
def test_it_starts_at_its_set_points_and_stays_there(icing, T_set):
    settings = {"ice_protection": icing, "algorithm": 1, "altitude": 2000, "T_outside": 273.15}
    result = simulated("bleed-air", settings, stop=10)
    p_ambient = 79_495
    assert result.T_supply.to_numpy() == pytest.approx(CELSIUS + T_set, abs=1e-3)
    assert result.p_supply.to_numpy() == pytest.approx(p_ambient + 3 * KGF_CM2, abs=0.1 * KGF_CM2)
    assert result.p_ice.to_numpy() == pytest.approx(
        result.p_ice_set.to_numpy() if icing else p_ambient, abs=5
    )


def test_the_valve_waits_for_25_s_and_draws_no_more_than_its_limit():
    result = closed_loop("normal", 0)
    assert result.m_ice[result.time <= 25].abs().max() < 1e-9
    assert result.m_ice.iloc[-1] > 0.5
    hardest = {"altitude": 0, "T_outside": 240, "airspeed": 150, "ice_protection": True}
    assert 0.7 < simulated("bleed-air", hardest, stop=1).m_ice.iloc[-1] < 0.77


def test_switching_ice_protection_off_restores_the_first_state():
    switch = {"ice_protection": [(0, 1), (5, 0)]}
    end = simulated("bleed-air", input=switch, stop=200, step=1).iloc[-1]
    assert abs(end.m_ice) < 1e-9
    assert end.T_supply == pytest.approx(CELSIUS + 180, abs=10)
    assert not end.tripped
    assert not end.ice_warning


def test_a_louvre_jams_where_it_is():
    result = with_fault("louvre_jammed", 32)
    position = result["side.louvre_drive.position"]
    assert position[result.time >= 32].to_numpy() == pytest.approx(position.iloc[-1], abs=1e-4)
    assert position.iloc[-1] > position[0] + 0.05


def test_a_stuck_flap_keeps_the_low_stage():
    result = with_fault("flap_stuck", 0)
    assert result["side.flap_drive.position"].max() == 0
    assert at(with_fault("flap_stuck", 21.64), 40)["side.flap_drive.position"] == pytest.approx(
        0.5, abs=0.01
    )


def test_a_leak_is_choked_and_heats_the_bay():
    result = with_fault("duct_leak", 5, ice_protection=False)
    before, end = at(result, 4.9), result.iloc[-1]
    choked = 0.0404 * 3e-4 * end.p_supply / np.sqrt(end.T_supply)
    assert before["side.m_supply_sensed"] == pytest.approx(0.33)
    assert end["side.m_supply_sensed"] - 0.33 == pytest.approx(choked, rel=0.03)
    assert end.T_bay > before.T_bay + 50


def test_a_failed_sensor_gives_full_cooling_and_a_warning_but_no_trip():
    end = with_fault("sensor_failed", 10).iloc[-1]
    assert end["side.louvre_drive.position"] == 1
    assert end["side.flap_drive.position"] == 0
    assert end.ice_warning
    assert not end.tripped
    assert end.m_conditioning == pytest.approx(0.33)


@pytest.mark.parametrize(("horizon", "trips"), [(4, True), (9, False)])
def test_pausing_survives_a_jammed_louvre_only_by_looking_far_enough(horizon, trips):
    settings = {"algorithm": 1, "louvre_jammed": True, "control.ice.relief_gain": 0}
    result = simulated("bleed-air", settings | {"control.ice.horizon": horizon})
    assert result.tripped.iloc[-1] == trips


def test_the_margin_is_the_limit_less_the_peak():
    result = closed_loop("fast-opening", 0)
    margin = CELSIUS + 260 - result.T_supply.max()
    assert result.trip_margin.iloc[-1] == pytest.approx(margin, abs=0.5)


def test_an_unknown_algorithm_is_refused():
    with pytest.raises(RamairError, match="algorithm cannot be set to 3"):
        simulated("bleed-air", {"algorithm": 3})


@pytest.mark.parametrize(
    ("sensor", "normal", "excessive", "confirmation"),
    [
        ("T_supply_sensed", 500, 600, 5),
        ("p_supply_sensed", 3.5e5, 7e5, 2),
        ("m_supply_sensed", 0.3, 3, 5),
    ],
)
def test_a_trip_needs_confirming_and_then_lasts(sensor, normal, excessive, confirmation):
    def tripped(duration):
        end = 1 + duration
        points = [(0, normal), (1, normal), (1, excessive), (end, excessive), (end, normal)]
        result = simulated("bleed-air-controller", input={sensor: points}, stop=10, step=0.1)
        assert (result.bleed_on != result.tripped).all()
        return result.tripped.iloc[-1]

    assert not tripped(confirmation - 0.5)
    assert tripped(confirmation + 0.5)


def test_pulses_come_once_a_frame_within_their_limits():
    result = simulated("bleed-air-controller", stop=40)
    edges = np.array([t for t, _ in changes(result.time.to_numpy(), result.fill.to_numpy())[1:]])
    starts, ends = edges[:-1:2], edges[1::2]
    assert starts[0] == pytest.approx(25.2)
    assert np.diff(starts) == pytest.approx(0.4)
    assert (ends - starts).min() >= 0.002
    assert 0.05 < (ends - starts).max() <= 0.060


def test_the_plant_has_a_rig_s_interface():
    variables = read_model_description(str(fmu("bleed-air-plant"))).modelVariables
    kinds = {v.name: (v.causality, v.type) for v in variables}
    assert {kinds[name] for name in COMMANDS | FAULTS} == {("input", "Boolean")}
    assert {kinds[name] for name in SENSORS} == {("output", "Real")}


def test_the_plant_s_own_run_opens_ice_protection_and_losing_power_shuts_it():
    result = simulated("bleed-air-plant")
    assert result.p_ice.iloc[-1] == pytest.approx(1.76e5, rel=0.1)
    assert result.T_supply.max() < CELSIUS + 260
    end = simulated("bleed-air-plant", {"p_ice_start": 1.7e5, "vent": False}, stop=5, step=1)
    assert end.m_ice[0] > 0.5
    assert abs(end.m_ice.iloc[-1]) < 1e-9


def example(name, controller):
    setup = tomllib.loads((EXAMPLES / name).read_text(encoding="utf-8"))
    plant = setup["models"]["plant"]
    plant["target"] = str(fmu(plant["target"]))
    setup["models"]["controller"]["target"] = str(controller)
    return setup


def test_the_native_example_is_the_default_scenario():
    result = cosim(example("native.toml", fmu("bleed-air-controller")))
    assert (result["plant.T_supply"] - closed_loop("normal", 0).T_supply).abs().max() < 2


def test_the_python_controller_validates_and_holds_the_plant_in_its_bands(tmp_path):
    shutil.copy(EXAMPLES / "controller.py", tmp_path)
    subprocess.run([sys.executable, tmp_path / "controller.py"], check=True)
    path = tmp_path / "Controller.fmu"
    assert validate_fmu(str(path)) == []
    variables = read_model_description(str(path)).modelVariables
    assert all(v.unit for v in variables if v.type == "Real")
    result = cosim(example("python.toml", path))
    result.columns = [name.rpartition(".")[2] for name in result.columns]
    assert not result.tripped.any()
    assert [row for row in band_rows(result, 55) if not row.passed] == []
