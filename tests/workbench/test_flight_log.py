"""The example of a model fitted to an engine monitor's logs, on logs that scipy integrates."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from ramair.fmu_build import build
from ramair.workbench import fit, run

FOLDER = Path(__file__).parents[2] / "examples" / "flight_log"
INVENTED = runpy.run_path(str(FOLDER / "invented.py"))
COLUMNS = {
    "Alt": "altitude [ft]",
    "OAT": "T_air [degC]",
    "IAS": "airspeed [kt]",
    "RPM": "speed [rpm]",
    "FFlow": "fuel_flow [gal/h]",
    "mean(EGT?)": "T_exhaust [degF]",
    "mean(CHT?)": "T_head [degF]",
    "Volts": None,
}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def cylinder(tmp_path_factory):
    path = tmp_path_factory.mktemp("flight") / "cylinder.fmu"
    return build(f"{FOLDER / 'cylinder.py'}:LoggedCylinder", path)


@pytest.mark.slow
def test_a_fit_finds_another_engine_and_predicts_its_next_flight(cylinder, tmp_path):
    logs, engine = [tmp_path / f"{seed}.csv" for seed in range(3)], INVENTED["ENGINE"]
    for seed, path in enumerate(logs):
        INVENTED["write_log"](path, seed, noise=0.1)
    options = {"predict": logs[2], "columns": COLUMNS, "sample_time": 5, "step": 5}
    result = fit(cylinder, logs[:2], [*engine], **options)
    assert result.values == pytest.approx(engine, rel=0.01)
    assert result.predicted.rms["T_head"] < 0.05  # the noise of the mean is 0.028 K


@pytest.mark.parametrize("reading", [0, -1e-7])
def test_a_parked_engine_cools_in_still_air(cylinder, reading):
    parked = {"fuel_flow": reading, "speed": 0, "airspeed": reading, "T_exhaust": 300}
    result = run(cylinder, set={**parked, "T_air": 280, "T_start": 430, "lag": 30}, stop=3000)
    t, slow = result["time"], 5000 / 3
    exact = 280 + 150 * (slow * np.exp(-t / slow) - 30 * np.exp(-t / 30)) / (slow - 30)
    assert np.allclose(result["T_head"], exact, atol=0.01, rtol=0)
