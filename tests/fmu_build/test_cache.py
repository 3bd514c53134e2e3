import os
import time

import pytest

from ramair.fmu_build import build, cache_entries
from ramair.fmu_build.replay.host_library import loaded
from ramair.fmu_build.toolchain import c_compiler
from ramair.fmu_build.toolchain.platforms import choose_platforms, host_platform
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
        return fmu.read_bytes(), "Generating code" in tasks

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
    good, _ = built(Decay(), platform="source", scenario=False)
    (stored,) = (tmp_path / "fmus").glob("*.fmu")
    stored.write_bytes(good[:100])
    assert built(Decay(), platform="source", scenario=False) == (good, True)


def cube(factor):
    source = f"#include <math.h>\nextern double f(double x) {{ return {factor} * cbrt(x); }}"
    return c_compiler.compile_library([source, "int other;"], host_platform())


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: data[:200] + bytes(len(data) - 200),
    "one bit": lambda data: data[:70] + bytes([data[70] ^ 1]) + data[71:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_objects_and_libraries_are_made_again(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("RAMAIR_CACHE", str(tmp_path))
    good = cube(2)
    for file in (tmp_path / "objects").iterdir():
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert cube(2) == good


def test_an_entry_under_another_s_name_is_damaged(tmp_path):
    cache_entries.store(tmp_path / "a", b"one")
    assert cache_entries.fetch(tmp_path / "a") == b"one"
    assert cache_entries.fetch((tmp_path / "a").rename(tmp_path / "b")) is None


@pytest.mark.slow
def test_the_compiler_keeps_only_its_runtime_and_that_is_pruned(tmp_path, monkeypatch):
    monkeypatch.delenv("ZIG_GLOBAL_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("RAMAIR_CACHE", str(tmp_path / "cache"))
    cube(2)
    (runtime,) = (tmp_path / "cache" / "compiler").iterdir()
    kept = runtime.stat().st_ino
    cube(3)
    assert [file.stat().st_ino for file in runtime.parent.iterdir()] == [kept]
    assert not (tmp_path / "home").exists()
    long_ago = time.time() - cache_entries.KEPT_FOR - 60
    for file in (tmp_path / "cache").glob("*/*"):
        os.utime(file, (long_ago, long_ago))
    cube(3)
    cache_entries.prune()
    assert [file.parent.name for file in (tmp_path / "cache").glob("*/*")] == ["objects"]


@pytest.mark.slow
def test_a_library_that_needs_the_compiler_s_runtime_gets_it():
    """No C library has the routine that divides numbers of 128 bits."""
    source = '__attribute__((visibility("default")))'
    source += "int f(int a) { return ((__int128)9 << 64) / a >> 64; }"
    with loaded(c_compiler.compile_library([source], host_platform())) as library:
        assert library.f(3) == 3


@pytest.mark.parametrize("start_up", [False, True])
def test_a_dll_gets_mingw_s_runtime_only_if_it_has_code_to_run_at_start(
    start_up, tmp_path, monkeypatch
):
    def run(arguments, folder, made):
        if made == "unit.o":
            return real(arguments, folder, made)
        return " ".join(arguments).encode()  # the link with all of mingw takes minutes

    real = c_compiler._run
    monkeypatch.setenv("RAMAIR_CACHE", str(tmp_path))
    monkeypatch.setattr(c_compiler, "_run", run)
    source = (
        "__attribute__((constructor)) " * start_up + "void f(void) { static volatile int x; x++; }"
    )
    (target,) = choose_platforms("win64")
    assert (b"-nostdlib" not in c_compiler.compile_library([source], target)) == start_up


def test_a_compiler_s_path_keeps_its_backslashes_on_windows():
    command = r'C:\tools\gcc.exe -I"D:\my files\c"'
    assert c_compiler.split_command(command, "\\") == [r"C:\tools\gcc.exe", r"-ID:\my files\c"]
    assert c_compiler.split_command(r"my\ cc -O1", "/") == ["my cc", "-O1"]
