"""The sources inside an FMU, built by other people's compilers."""

import math
import os
import shutil
import sys
from pathlib import Path

import fmpy
import pytest

import ramair.fmu_build
from ramair.fmu_build.files import cache_folder

from .importer import C_FOLDER, HEADERS, execute, need, numbers, script_path
from .models import Everything, Lag

STRICT = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{HEADERS}")


@pytest.mark.slow
def test_fault_9_the_listed_sources_build_with_fmpy(built, tmp_path):
    need("cc", "c++", "make")  # CMake looks for all three
    path = shutil.copy(built(Lag, platform="source").path, tmp_path)
    search = f"{script_path('cmake').parent}{os.pathsep}{os.environ['PATH']}"
    flags = ("--all-warnings", "--warning-as-error")
    execute(script_path("fmpy"), "compile", path, *flags, env={**os.environ, "PATH": search})
    assert fmpy.simulate_fmu(path)["y"][-1] == pytest.approx(2 * (1 - math.exp(-2)), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["gcc", "clang", "zig"])
@pytest.mark.parametrize(
    ("target", "solver"), [(Lag, "realtime"), (Everything, "adaptive"), ("aero-engine", "realtime")]
)
def test_the_sources_give_no_warning(built, tmp_path, compiler, target, solver):
    command = (sys.executable, "-m", "ziglang", "cc") if compiler == "zig" else (compiler,)
    need(command[0])
    source = built(target, solver=solver, platform="source").source
    assert not execute(*command, *STRICT, "-O2", "-c", source, "-o", tmp_path / "model.o").stderr


def test_fault_9_two_models_link_into_one_program(built, instance, tmp_path, on_linux64):
    need("gcc", "nm")
    fmus = built(Lag), built(Everything)
    for fmu in fmus:
        execute("gcc", *STRICT, "-fno-pic", "-c", fmu.source, cwd=tmp_path)
        report = execute("nm", "--defined-only", tmp_path / f"{fmu.identifier}.o").stdout
        symbols = [line.split()[1:] for line in report.splitlines()]
        public = [name for kind, name in symbols if kind.isupper()]
        assert len(public) == 34 and all(n.startswith(f"{fmu.identifier}_fmi2") for n in public)
        assert {kind.lower() for kind, _ in symbols} == {"t", "r"}  # no mutable global
    parts = (C_FOLDER / "two_models.c", "Lag.o", "Everything.o")
    execute("gcc", f"-I{HEADERS}", "-no-pie", *parts, "-o", "both", "-lm", cwd=tmp_path)
    arguments = [item for fmu in fmus for item in (fmu.description.guid, *fmu.references("y"))]
    expected = [instance(model).start().advance(1.0)[0, 0] for model in (Lag, Everything)]
    assert numbers(tmp_path / "both", *arguments) == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_two_builds_are_the_same_bytes(built, tmp_path):
    """Each has its own folder, hash seed, time zone, and a cache with only zig's C runtimes."""
    built(Lag, platform="all")
    code = (
        "from ramair.fmu_build import build\n"
        "build('models.py:Everything', 'native.fmu', platform='linux64,win64,darwin64')\n"
        "build('models.py:Everything', 'python.fmu', backend='python')\n"
        "build('aero-engine', 'engine.fmu', platform='source')\n"
    )
    for seed, zone in (("1", "UTC"), ("2", "EST5")):
        folder = tmp_path / zone
        folder.mkdir()
        shutil.copy(Path(__file__).with_name("models.py"), folder)
        shutil.copytree(cache_folder("compiler"), folder / "ca che ü" / "compiler")
        own = {"PYTHONHASHSEED": seed, "TZ": zone, "RAMAIR_CACHE": str(folder / "ca che ü")}
        execute(sys.executable, "-c", code, cwd=folder, env={**os.environ, **own})
    for name in ("native.fmu", "python.fmu", "engine.fmu"):
        assert (tmp_path / "UTC" / name).read_bytes() == (tmp_path / "EST5" / name).read_bytes()
    home = str(Path(ramair.fmu_build.__file__).parent).encode()
    members = Path(fmpy.extract(tmp_path / "UTC/native.fmu", tmp_path / "out")).rglob("*.*")
    assert not [path for path in members if path.is_file() and home in path.read_bytes()]
