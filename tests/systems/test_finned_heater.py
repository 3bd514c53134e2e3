import numpy as np
import pytest
from scipy.integrate import trapezoid

from ramair.components.gas import AIR
from ramair.fmu_build import build
from ramair.modelling import ModelError
from ramair.systems.finned_heater import FinnedHeater
from ramair.workbench import run

CELLS = [f"coil.cells[{zone},{row}]" for zone in range(5) for row in range(2)]
BARE_ROW = 2 * np.pi * 0.01 * 12  # m2


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    return build("finned-heater", tmp_path_factory.mktemp("heater") / "heater.fmu")


def test_mass_and_energy_are_conserved_while_it_warms_up(fmu):
    bodies = [f"{cell}.{body}" for cell in CELLS for body in ("wall", "water")]
    record = [f"{body}.{name}" for body in bodies for name in "TC"] + ["room.port.m_flow"]
    result = run(fmu, record=record, stop=30, step=0.02)
    end, t = result.iloc[-1], result["time"]
    given = trapezoid(4190 * (353.15 - result["T_water_out"]), t)
    carried = trapezoid(
        result["room.port.m_flow"] * (AIR.h(result["T_air_out"]) - AIR.h(283.15)), t
    )
    stored = sum(end[f"{body}.C"] * (end[f"{body}.T"] - 283.15) for body in bodies)
    assert carried + stored == pytest.approx(given, rel=1e-4)
    np.testing.assert_allclose(result["room.port.m_flow"], 1.44)


@pytest.mark.slow
def test_it_agrees_with_the_reference_solver(fmu):
    inputs = {"m_air": [(0, 1.44), (20, 1.44), (20, 0.5)], "m_water": [(0, 1), (30, 1), (30, 0.2)]}
    ours = run(fmu, input=inputs, stop=60, step=2)
    reference = run("finned-heater", input=inputs, stop=60, step=2, solver="reference")
    for name in ("T_air_out", "T_water_out"):
        np.testing.assert_allclose(ours[name], reference[name], atol=0.05, rtol=0)


def test_k_ratio_is_what_a_test_infers_from_the_heat(fmu):
    def units(disturbance):
        end = run(fmu, set={"m_water": 1e3, "disturbance": disturbance}, step=60).iloc[-1]
        return -np.log(1 - end["heat"] / (1.44 * 1006 * 70)), end["k_ratio"]

    (calm, _), (disturbed, k_ratio) = units(0), units(1)
    assert disturbed / calm == pytest.approx(k_ratio, rel=3e-3)


@pytest.mark.parametrize("stopped", ["m_air", "m_water"])
def test_without_one_flow_no_heat_passes(fmu, stopped):
    result = run(fmu, input={stopped: [(0, 1), (20, 1), (20, 0)]}, stop=5000, step=20)
    assert result["heat"].iloc[-1] == pytest.approx(0, abs=1)
    assert result["T_air_out"].between(283.1, 353.5).all()
    assert np.isfinite(result["k_ratio"]).all()


def test_an_uneven_profile_lowers_k_by_the_mean_of_v_to_the_n():
    profile = np.array([[0.0, 1.0], [2.0, 5.0]])
    # With so little heat transfer, neither the fins nor the water nor warm air limit it.
    settings = {"coil.C": 1e-3, "turbulence": 0}
    result = run(FinnedHeater(1, profile=profile), set=settings, stop=0.1)
    assert result["k_ratio"][0] == pytest.approx(np.mean((profile / 2) ** 0.6), rel=1e-4)


def test_the_default_profile_is_mild_and_the_factor_scales_h(fmu):
    profile = run(fmu, record=["coil.profile*"], stop=0.1).filter(like="profile").iloc[0]
    assert 1.5 < profile.max() / profile.min() < 3
    even = {"coil.C": 1e-3, "turbulence": 0, "skew": 0, "h_factor": 0.6, "disturbance": 0.5}
    assert run(fmu, set=even, stop=0.1)["k_ratio"][0] == pytest.approx(0.8, rel=1e-4)


def test_the_empirical_law_sets_k_and_the_heat():
    law = {"p": 1.1, "mu_1": 1.5, "mu_2": 1.2, "a": 0.7, "b": -0.4, "m_water": 1e3}
    end = run(FinnedHeater(empirical=True), set=law, record=["coil.k_0"], step=60).iloc[-1]
    ratio = 1.1 * 1.5**0.7 * 1.2**-0.4
    W = 1.44 * 1006
    assert end["k_ratio"] == pytest.approx(ratio)
    exact = W * 70 * (1 - np.exp(-ratio * end["coil.k_0"] * 2 * BARE_ROW / W))
    assert end["heat"] == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {"rows": 0},
        {"rows": 1.5},
        {"profile": []},
        {"profile": [0, 0]},
        {"profile": [1, -1]},
        {"profile": "fast"},
        {"profile": [1, 2], "empirical": True},
    ],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ModelError, match=next(iter(arguments))):
        FinnedHeater(**arguments)
