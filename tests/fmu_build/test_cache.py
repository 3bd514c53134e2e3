import pytest

from ramair.fmu_build import build
from ramair.modelling import Experiment, Model, ModelWarning, Output, Parameter, Table, der, require


class Decay(Model):
    def __init__(self, k=1.0, entry=2.0, unit="1/s", doc="", start=1.0, words="", stop=1.0):
        self.k, self.x = Parameter(k, unit=unit, doc=doc), Output(start=start, unit="m")
        self.entry, self.words, self.experiment = entry, words, Experiment(stop)

    def equations(self):
        yield der(self.x) == -self.k * self.x
        yield require(Table([0, 1], [1, self.entry])(self.x) > 0, self.words)


@pytest.fixture
def built(tmp_path):
    def make(model, **options):
        tasks = []
        fmu = build(
            model, tmp_path / "a.fmu", progress=lambda task, *_: tasks.append(task), **options
        )
        return fmu.read_bytes(), "Generating unit" in tasks

    return make


def test_the_same_model_is_not_translated_again(built):
    assert (built(Decay())[0], False) == built(Decay())


def test_any_change_gives_another_fmu(built):
    changes = {
        "k": 1 + 1e-15,
        "entry": 2 + 1e-15,
        "unit": "Hz",
        "doc": "x",
        "start": 2.0,
        "words": "x",
        "stop": 2.0,
    }
    fmus = [built(Decay(**{name: value}))[0] for name, value in changes.items()]
    options = [
        {},
        {"set": {"k": 3}},
        {"solver_step": 0.5},
        {"solver": "adaptive"},
        {"steady": True},
        {"expose": "io"},
    ]
    fmus += [built(Decay(), **option)[0] for option in options]
    assert len(set(fmus)) == len(fmus)


def test_a_cached_build_still_warns(built):
    for _ in range(2):
        with pytest.warns(ModelWarning, match="dimensions"):
            built(Decay(unit="kg"))


def test_a_damaged_entry_is_built_again(built, tmp_path, monkeypatch):
    monkeypatch.setenv("RAMAIR_CACHE", str(tmp_path))
    good, _ = built(Decay(), platform="source")
    (stored,) = (tmp_path / "fmus").glob("*.fmu")
    stored.write_bytes(good[:100])
    assert built(Decay(), platform="source") == (good, True)
