"""Three controllers of the bleed-air plant, each with three algorithms, behind one fixture."""

import tomllib
from functools import cache
from pathlib import Path

import pytest
from python_controller import PERIOD, SIGNALS, Controller

from ramair.fmu_build import build, wrap
from ramair.workbench import Simulation

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def fmu(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")

    @cache
    def built(name):
        path = folder / f"{name}.fmu"
        if name.endswith(".c"):
            return wrap(HERE / name, path, period="1 ms")
        return build(name, path)

    return built


@pytest.fixture(scope="session", params=["built-in", "python", "c"])
def controller(request):
    return request.param


@pytest.fixture(scope="session", params=[0, 1, 2], ids=["original", "pausing", "slowing"])
def algorithm(request):
    return request.param


@pytest.fixture(scope="session")
def flight(fmu, controller, algorithm):
    """`flight(*faults)` is the result of switching on ice protection at 20 s, with those faults."""

    def simulation(faults):
        if controller == "built-in":
            return Simulation(fmu("bleed-air"), set={"algorithm": algorithm, **faults})
        if controller == "c":
            setup = tomllib.loads((HERE / "c.toml").read_text(encoding="utf-8"))
            setup["models"]["plant"]["target"] = fmu("bleed-air-plant")
            setup["models"]["controller"]["target"] = fmu("c_controller.c")
            return Simulation(setup, set={"algorithm": algorithm, **faults})
        plant = Simulation(fmu("bleed-air-plant"), step=PERIOD, set=faults, signals=SIGNALS)
        plant.control(Controller(algorithm), period=PERIOD)
        return plant

    @cache
    def fly(*faults):
        with simulation(dict.fromkeys(faults, True)) as bench:
            bench.at("20 s", {"ice_protection": True})
            bench.advance("60 s")
        return bench.result

    return fly


@pytest.fixture
def fails_with_the_original(request, algorithm):
    """Chyrva (2018), §4.10, finds that the original algorithm does not meet this."""
    if algorithm == 0:
        reason = "The original algorithm opens the valve whatever the supply's temperature does."
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))
