"""What leaves the desk: the scenario inside an FMU, and closed FMUs."""

import math
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.util import read_csv
from fmpy.validation import validate_fmu
from lxml import etree

from ramair.fmu_build import build
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    RamairError,
    Rate,
    Variable,
    delay,
    der,
    require,
    sample,
    stop,
    when,
)

from .models import Lag

FOLDER = "extra/org.fmi-standard.fmi-ls-ref"


class Driven(Model):
    """A ramp that bends between two steps, and jumps both on a step and between two."""

    def __init__(self, end=3.0):
        self.u, self.on, self.idle = Input(start=0.0), Input(start=False), Input(start=0.5)
        self.x, self.direct, self.lit = Output(start=0.0), Output(), Output(dtype=bool)
        inputs = {"u": [(0, 0), (0.55, 1), (1.2, 1), (1.2, -1), (2, 0)], "on": [(0, 0), (0.25, 1)]}
        self.experiment = Experiment(stop=end, step=0.1, inputs=inputs)

    def equations(self):
        yield der(self.x) == self.on * self.u + self.idle
        yield [self.direct == 2 * self.u, self.lit == (self.x > 1)]
        yield require(self.x < 5, "x is <too> large")


def test_fmpy_alone_replays_the_scenario(built):
    fmu = built(Driven)
    inputs, expected = (read_csv(fmu.folder / FOLDER / f"{n}.csv") for n in ("inputs", "outputs"))
    result = fmpy.simulate_fmu(fmu.path, input=inputs, output_interval=0.1)
    steps = np.round(expected["time"] / 0.1).astype(int)
    assert steps.tolist() == [k for k in range(31) if k != 12]  # `direct` jumps at 1.2 s
    for name in ("x", "direct", "lit"):
        assert result[name][steps] == pytest.approx(expected[name], abs=1e-10)

    t = 0.1 * np.arange(30)
    u = np.where(np.arange(30) < 12, np.minimum(t / 0.55, 1), np.minimum((t - 2) / 0.8, 0))
    x = np.append(0, np.cumsum(0.1 * ((t > 0.25) * u + 0.5)))
    assert expected["x"] == pytest.approx(x[steps], abs=1e-10)


def test_the_manifest_leads_to_the_files(built):
    folder = built(Driven).folder / FOLDER
    manifest = etree.parse(folder / "fmi-ls-manifest.xml").getroot()
    name = manifest.get("{http://fmi-standard.org/fmi-ls-manifest}fmi-ls-name")
    assert (manifest.tag, name) == ("fmiReferences", "org.fmi-standard.fmi-ls-ref")
    sources = {related.get("role"): related.get("source") for related in manifest}
    (run,) = etree.parse(folder / sources["experiment/smoke-test"]).getroot()
    assert [float(run.get(key)) for key in ("startTime", "stopTime", "stepSize")] == [0, 3, 0.1]
    assert {file.tag: file.get("source") for file in run} == {
        "Stimuli": sources["testcase"],
        "References": sources["result"],
    }
    assert sorted(path.name for path in folder.iterdir()) == sorted(
        ["fmi-ls-manifest.xml", *sources.values()]
    )


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_the_scenario_is_that_of_the_build(tmp_path):
    path = build(Lag, tmp_path / "a.fmu", set={"u": 3, "gain": 5}, platform="source")
    packed = members(path)
    assert packed[f"{FOLDER}/inputs.csv"].split() == [b"time,u", b"0,3", b"1,3"]
    last = packed[f"{FOLDER}/outputs.csv"].split()[-1].split(b",")
    assert list(map(float, last)) == pytest.approx([1, 15 * (1 - math.exp(-2)), 1, 15], rel=1e-6)
    assert not [name for name in members(build(Lag, path, scenario=False)) if FOLDER in name]


def test_a_scenario_that_fails_has_no_outputs(tmp_path):
    for _ in ("built", "cached"):
        with pytest.warns(UserWarning, match="default experiment fails.*x is <too> large"):
            path = build(Driven(20), tmp_path / "a.fmu")
    assert f"{FOLDER}/inputs.csv" in members(path)
    assert f"{FOLDER}/outputs.csv" not in members(path)


def test_an_endless_scenario_is_cut_short(tmp_path, monkeypatch):
    class Endless(Lag):
        def __init__(self):
            super().__init__()
            self.experiment = Experiment(stop=1e9, step=0.5)

    monkeypatch.setattr("ramair.fmu_build.assembly._SCENARIO_WORK", 21 * 20_000)
    with pytest.warns(UserWarning, match="outputs end at t = 10000 s"):
        rows = members(build(Endless, tmp_path / "a.fmu"))[f"{FOLDER}/outputs.csv"].split()
    assert (len(rows), rows[-1]) == (4002, b"10000,2,10000,2")


class SecretPart(Model):
    def __init__(self, signal):
        self.signal, self.rate = signal, Rate(0.02)
        self.secret_x, self.secret_y = Variable(start=0.0), Output()

    def equations(self):
        yield der(self.secret_x) == self.signal - self.secret_x
        yield self.secret_y == self.secret_x


class Supplied(Model):
    """Its secret: der(s) = v."""

    def __init__(self):
        self.u = Input(start=1.0, doc="The drive")
        self.y = Output(doc="Follows secret_part.secret_y")
        self.tuning, self.secret_k = Parameter(1.0), Parameter(3.0, min=1, doc="A secret")
        self.secret_s, self.secret_v = Variable(start=0.0), Variable(start=0.0, max=50)
        self.secret_z, self.secret_n = Variable(), Discrete(start=0.0)
        self.secret_part = SecretPart(self.secret_s)
        self.experiment = Experiment(stop=1, step=0.01)

    def equations(self):
        s, v, z = self.secret_s, self.secret_v, self.secret_z
        yield [der(s) == v, der(v) == self.tuning * self.u - self.secret_k * z - delay(v, 0.05)]
        yield z**5 + z + 2**z == 1 + s
        yield stop(s, -1, 1, velocity=v)
        yield when(sample(0.1), {self.secret_n: self.secret_n + 1})
        yield self.y == self.secret_part.secret_y + self.secret_n
        yield require(self.u < 9, "the secret is out")


@pytest.mark.parametrize("solver", ["realtime", "adaptive"])
def test_a_closed_fmu_has_no_hidden_name(built, instance, solver):
    options = {"solver": solver, "expose": "tuning"}
    open_fmu, closed = built(Supplied, **options), built(Supplied, closed=True, **options)

    def leaks(fmu):
        texts = {name: content.lower() for name, content in members(fmu.path).items()}
        words = (b"secret", b"test_hand_over", b"der(")
        return {name.split("/")[0] for name, text in texts.items() if any(w in text for w in words)}

    assert leaks(open_fmu) >= {"binaries", "sources", "documentation", "modelDescription.xml"}
    assert leaks(closed) == set()
    assert not (closed.folder / "sources").exists()
    assert validate_fmu(str(closed.path)) == []
    assert closed.variables["u"].description == "The drive"
    fmus = [
        instance(Supplied, **options, **more).start(tuning=2) for more in ({}, {"closed": True})
    ]
    assert np.array_equal(*(fmu.advance(0.01, 100) for fmu in fmus))
    fmus[1]["u"] = 10
    assert "a hidden condition of the model is not met" in fmus[1].refusal(fmus[1].advance, 0.01)


def test_a_closed_fmu_shows_only_inputs_and_outputs_unless_told(built):
    names = built(Supplied, closed=True).variables
    assert {name for name in names if not name.startswith("solver.")} == {"u", "y"}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"platform": "linux64,source"}, "has no source"), ({"backend": "python"}, "its equations")],
)
def test_what_cannot_be_closed_is_refused(tmp_path, options, message):
    with pytest.raises(RamairError, match=message):
        build(Lag, tmp_path / "a.fmu", closed=True, **options)
