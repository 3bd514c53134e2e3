"""Hostile text in names, descriptions and paths arrives intact, or is refused by name."""

import os
import shutil
from pathlib import Path

import fmpy
import pytest
from fmpy.fmi2 import fmi2Discard
from fmpy.validation import validate_fmu
from lxml import html

from ramair.fmu_build import build
from ramair.modelling import Input, Model, ModelError, Output, Parameter, RamairError, require

from .importer import Fmu, FMU2Instance
from .models import Lag

HOSTILE = """a"b'c */ /* %s %n <script>&amp; ]]> ??/ \\ $name RAMAIR_GUID Δp é 温度 🔥"""


def hostile_model(title=HOSTILE, name=HOSTILE, doc=HOSTILE):
    def declare(self):
        setattr(self, name, Parameter(2.0, max=5, doc=doc))
        self.u, self.y = Input(start=1.0), Output()

    def equations(self):
        yield self.y == getattr(self, name) * self.u
        yield require(self.u > 0, HOSTILE)

    return type(Model)(
        title, (Model,), {"__init__": declare, "equations": equations, "__doc__": doc}
    )


@pytest.mark.parametrize("backend", ["native", "python"])
def test_names_and_descriptions_arrive_intact(built, backend):
    fmu = built(hostile_model(), backend=backend)
    assert validate_fmu(str(fmu.path)) == []
    assert fmu.description.modelName == fmu.description.description == HOSTILE
    assert fmu.variables[HOSTILE].description == HOSTILE
    assert fmu.identifier.isascii() and fmu.identifier.isidentifier()
    page = html.parse(str(fmu.folder / "documentation/index.html"))
    assert page.find(".//h1").text == HOSTILE and page.find(".//script") is None
    assert [cell.text for cell in page.iter("td")].count(HOSTILE) == 2


def test_the_log_quotes_them_intact(instance):
    fmu = instance(hostile_model()).start(**{HOSTILE: 3})
    assert fmu["y"] == 3
    refusal = fmu.refusal(fmu.__setitem__, HOSTILE, 6, status=fmi2Discard)
    assert refusal.startswith(f"{HOSTILE} cannot be set")
    fmu.reset()
    fmu["u"] = -1
    assert f": {HOSTILE} (test_text.py:" in fmu.refusal(fmu.start)


def test_models_with_awkward_names_get_distinct_identifiers(built):
    titles = ("Kühler", "Kuhler", "温度", "压力", "2nd", "Aux", "x" * 300, "../up")
    fmus = [built(hostile_model(title, "k"), platform="source") for title in titles]
    identifiers = {fmu.identifier for fmu in fmus}
    assert len(identifiers) == len(titles) and "Kuhler" in identifiers and "Aux" not in identifiers
    assert all(name.isascii() and name.isidentifier() and len(name) < 64 for name in identifiers)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "two\nlines"}, r"test_text.py:\d+: the name 'two\\nlines' contains"),
        ({"name": "nul\0"}, r"the name 'nul\\x00' contains"),
        ({"title": "Plain", "doc": "a \frac"}, r"docstring of the model 'Plain'.*raw string"),
        ({"title": "bell\a"}, r"name of the model 'bell\\x07'"),
    ],
)
def test_what_xml_cannot_hold_is_refused_by_name(tmp_path, arguments, message):
    with pytest.raises(ModelError, match=message):
        build(hostile_model(**arguments), tmp_path / "a.fmu")
    assert not list(tmp_path.iterdir())


def test_a_control_character_in_a_doc_names_its_variable(tmp_path):
    class Greek(Lag):
        def __init__(self):
            super().__init__()
            self.alpha = Parameter(1, doc="\alpha")

    with pytest.raises(ModelError, match=r"the doc of alpha contains the character '\\x07'"):
        build(Greek, tmp_path / "a.fmu")


def test_hostile_paths_build_and_load(tmp_path, monkeypatch):
    name = HOSTILE.replace("/", "")
    folder = tmp_path / f"{name}*" / "x"
    folder.mkdir(parents=True)
    source = shutil.copy(Path(__file__).with_name("models.py"), folder / f"{name}.py")
    monkeypatch.setenv("RAMAIR_CACHE", str(folder / "cache"))
    path = build(f"{source}:Everything", folder / f"{name}.fmu")
    assert path == folder / f"{name}.fmu"
    assert fmpy.simulate_fmu(str(path), stop_time=0.1)["ticks"][-1] == 8
    fmu = FMU2Instance(Fmu(path))
    fmu["u"] = 9.5
    assert f"({name}.py:" in fmu.refusal(fmu.start)
    fmu.freeInstance()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("model.py", "ends in .fmu"),
        ("absent/a.fmu", "there is no folder"),
        ("a\0.fmu", "null character"),
        ("a" * 300 + ".fmu", "too long"),
        ("pipe.fmu", "not a regular file"),
    ],
    ids=lambda text: text[:12],
)
def test_a_path_that_cannot_be_an_fmu_is_refused(tmp_path, name, message):
    (tmp_path / "model.py").write_text("precious")
    os.mkfifo(tmp_path / "pipe.fmu")
    with pytest.raises(RamairError, match=message):
        build(Lag, tmp_path / name)
    assert (tmp_path / "model.py").read_text() == "precious"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_link_to_an_fmu_stays_a_link(tmp_path):
    (tmp_path / "link.fmu").symlink_to("real.fmu")
    build(Lag, tmp_path / "link.fmu", platform="source")
    assert (tmp_path / "link.fmu").is_symlink() and (tmp_path / "real.fmu").is_file()
