import pytest
from fmpy import read_model_description

from ramair.systems.bleed_air.interface import COMMANDS, FAULTS, SENSORS, TRUTHS
from ramair.validation.cases.bleed_air_runs import fmu, simulated

pytestmark = pytest.mark.slow

KGF_CM2 = 98_066.5
FLIGHT = {"throttle", "altitude", "T_outside", "airspeed", "lwc", "drop"}
ADDED = {"T_skin", "T_skin_coldest", "ice", "runback_ice", "T_cabin", "p_cabin"}
POINT = {"altitude": 5000, "T_outside": 263.15, "airspeed": 120, "lwc": 0, "ice_protection": False}


def named(system, causality):
    variables = read_model_description(str(fmu(system)), validate=False).modelVariables
    return {v.name for v in variables if v.causality == causality}


def test_the_interfaces_extend_those_of_the_bleed_air():
    assert named("icing-flight", "input") == FLIGHT | {"ice_protection"}
    status = {"p_ice_set", "tripped", "ice_warning", "trip_margin"}
    assert named("icing-flight", "output") == {*TRUTHS, *ADDED, *status}
    assert named("icing-flight", "parameter") >= {*FAULTS, "fault_time", "algorithm"}
    assert named("icing-flight-plant", "input") == {*FLIGHT, *COMMANDS, *FAULTS}
    assert named("icing-flight-plant", "output") == {*SENSORS, "p_low_sensed", *TRUTHS, *ADDED}


def test_the_high_stage_opens_only_while_the_low_one_lacks_pressure():
    throttle = {"throttle": [(0, 0.9), (1, 0.9), (1, 0.2), (12, 0.2), (12, 0.9)]}
    record = ["side.high_stage", "p_low", "T_high", "flight.p"]
    result = simulated("icing-flight", POINT, input=throttle, record=record, stop=18, step=0.02)
    assert (result.p_low[0], result.T_high[0]) == pytest.approx((7.5 * KGF_CM2, 719.15), rel=1e-4)
    gauge = (result.p_low - result["flight.p"]) / KGF_CM2
    switched = result["side.high_stage"].astype(int).diff().fillna(0)
    assert list(switched[switched != 0]) == [1, -1]
    assert list(gauge[switched != 0]) == pytest.approx([3.3, 3.8], abs=0.1)
    assert result.m_conditioning.min() == pytest.approx(0.33)


def test_the_plant_s_own_run_ices_and_sheds_whatever_the_slow_steps():
    result, finer = (simulated("icing-flight-plant", {"solver.refinement": n}) for n in (1, 4))
    assert result.ice[result.time <= 25].iloc[-1] > 2e-4
    assert result.ice.iloc[-1] == 0
    assert result.T_supply.max() < 273.15 + 260
    for name in ("T_skin", "T_supply", "ice", "runback_ice"):
        assert (result[name] - finer[name]).abs().max() < 0.01 * (
            finer[name].max() - finer[name].min()
        )
