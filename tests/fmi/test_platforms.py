"""Binaries for other machines, and what they ask of the machine that loads them."""

import os
import re
import shutil
import struct
import subprocess
import zipfile

import numpy as np
import pytest

from ramair.fmu_build import PLATFORMS, build, cache
from ramair.modelling import RamairError
from ramair.workbench import run

from .importer import HEADERS, execute, need, numbers
from .models import Lag

ARM_ROOT = "/usr/aarch64-linux-gnu"
FOREIGN = {  # zig's target, the folder in the FMU, what must be installed, and what runs it
    "linux32": ("x86-linux-gnu.2.17", "linux32", ["/lib/ld-linux.so.2"], []),
    "win64": ("x86_64-windows-gnu", "win64", ["wine", "wineserver"], ["wine"]),
    "linux-arm64": (
        "aarch64-linux-gnu.2.17",
        "aarch64-linux",
        ["qemu-aarch64", f"{ARM_ROOT}/lib/libm.so.6"],
        ["qemu-aarch64", "-L", ARM_ROOT],
    ),
}


def standard_functions():
    """The 34 of co-simulation, read from the standard's header."""
    text = (HEADERS / "fmi2Functions.h").read_text().rpartition("Common Functions")[2]
    common, _, rest = text.partition("Functions for FMI2 for Model Exchange")
    names = re.findall(r"FMI2_Export \w+\s+(\w+);", common + rest.partition("Co-Simulation")[2])
    assert len(names) == 34
    return set(names)


@pytest.fixture
def environment(tmp_path, request):
    """Gives Wine a home of its own, and stops that home's server afterwards."""
    wine = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDLLOVERRIDES": "mscoree,mshtml="}
    yield (variables := {**os.environ, **wine, "WINEDEBUG": "-all"})
    if (tmp_path / "wine").exists():
        subprocess.run(["wineserver", "-k"], env=variables, check=False)
        shutil.rmtree(tmp_path / "wine", ignore_errors=True)  # it takes 700 MB


@pytest.mark.slow
@pytest.mark.parametrize("platform", FOREIGN)
def test_the_whole_flight_agrees_with_linux64(built, program, environment, tmp_path, platform):
    target, folder, tools, runner = FOREIGN[platform]
    need(*tools)
    home, abroad = built("aero-engine"), built("aero-engine", platform=platform)
    rows = round(float(home.description.defaultExperiment.stopTime) / home.step / 100)
    script, state = home.script(rows, stride=100), tmp_path / "state"
    expected = numbers(program("play"), home.library(), script, "home", "save", state)
    play = (*runner, program("play", target), abroad.library(folder), script, "abroad")
    scale = np.abs(expected).max(axis=0) + 1e-300
    assert np.ptp(expected, axis=0).max() > 100

    gap = np.abs(numbers(*play, env=environment) - expected) / scale
    print(platform, gap.max())
    assert gap.max() < 1e-9
    resumed = numbers(*play, "resume", state, env=environment)
    assert (np.abs(resumed - expected[rows // 2 :]) / scale).max() < 1e-9


@pytest.mark.slow
def test_all_gives_the_five_platforms_of_the_standard(built):
    fmu = built(Lag, platform="all")
    folders = sorted(path.name for path in (fmu.folder / "binaries").iterdir())
    assert folders == ["darwin64", "linux32", "linux64", "win32", "win64"]
    assert fmu.description.guid == built(Lag, platform="source").description.guid
    assert "mingw-w64" in (fmu.folder / "documentation/licenses/license.txt").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_binary_is_for_its_processor_and_has_the_34_functions(built, platform):
    data = built(Lag, platform=platform).library(platform.replace("-arm", "")).read_bytes()
    if platform.startswith("linux"):
        magic, at = b"\x7fELF", 18
    elif platform.startswith("win"):
        magic, at = b"MZ", struct.unpack_from("<I", data, 60)[0] + 4
    else:
        magic, at = b"\xcf\xfa\xed\xfe", 4
    processors = {"linux64": 62, "linux32": 3, "linux-arm64": 183, "win64": 0x8664, "win32": 0x14C}
    processors |= {"darwin64": 7, "darwin-arm64": 12}
    assert data.startswith(magic)
    assert struct.unpack_from("<H", data, at)[0] == processors[platform]
    assert all(name.encode() + b"\0" in data for name in standard_functions())


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["win64", "win32"])
def test_a_dll_exports_bare_names_and_needs_only_windows(built, on_linux64, platform):
    need("objdump")
    report = execute("objdump", "-p", built(Lag, platform=platform).library(platform)).stdout
    exports = report.partition("[Ordinal/Name Pointer] Table")[2].partition("\n\n")[0]
    assert {line.split()[-1] for line in exports.strip().splitlines()} == standard_functions()
    needed = re.findall(r"DLL Name: (\S+)", report)
    assert needed and all(name.startswith("api-ms-win-crt-") for name in needed)


@pytest.mark.parametrize("platform", ["linux64", "linux32", "linux-arm64"])
def test_fault_10_the_binary_needs_no_python_and_no_recent_glibc(built, platform):
    need("readelf")
    library = built(Lag, platform=platform).library(platform.replace("-arm", ""))
    report = execute("readelf", "--wide", "--dynamic", "--dyn-syms", library).stdout
    assert set(re.findall(r"NEEDED.*\[(.*)\]", report)) <= {"libm.so.6", "libc.so.6"}
    assert max(int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", report)) <= 17
    symbols = re.findall(r" GLOBAL +\w+ +(\w+) (\w+)", report)
    assert {name for place, name in symbols if place != "UND"} == standard_functions()
    # Besides mathematics: nothing that allocates, or touches files, clocks or threads.
    header = "#include <math.h>\n#include <fenv.h>\n"
    need("gcc")
    mathematics = set(re.findall(r"\w+", execute("gcc", "-E", "-P", "-", input=header).stdout))
    others = {name for place, name in symbols if place == "UND"} - mathematics
    assert others <= {"memcpy", "memmove", "memset", "memcmp", "bcmp", "strcmp", "strlen"}


@pytest.mark.slow
def test_an_arm_binary_has_its_own_folder_and_that_of_x86_if_free(built):
    alone, both = (built(Lag, platform=names) for names in ("linux-arm64", "linux64,linux-arm64"))
    arm = alone.library("aarch64-linux").read_bytes()
    assert (
        alone.library("linux64").read_bytes() == both.library("aarch64-linux").read_bytes() == arm
    )
    assert (
        both.library("linux64").read_bytes()
        == built(Lag, platform="linux64").library().read_bytes()
    )
    assert built(Lag, platform="darwin-arm64").library("aarch64-darwin").suffix == ".dylib"
    with pytest.raises(RamairError, match="no binary for linux64, only for aarch64-linux"):
        run(alone.path)


def test_a_plain_c_program_loads_and_steps_the_fmu(built, program):
    fmu = built(Lag)
    y, clock, _ = numbers(program("play"), fmu.library(), fmu.script(100), "plain", env={}).T
    assert clock == pytest.approx(np.arange(1, 101) * 0.01)
    assert y == pytest.approx(2 * (1 - np.exp(-2 * clock)), abs=1e-6)


def test_a_source_fmu_has_no_binary(built):
    with zipfile.ZipFile(built(Lag, platform="source", scenario=False).path) as archive:
        assert sorted(archive.namelist()) == [
            "documentation/index.html",
            "documentation/licenses/license.txt",
            "extra/org.ramair/experiment.json",
            "extra/org.ramair/timing.json",
            "modelDescription.xml",
            "sources/Lag.c",
        ]
        assert {entry.compress_type for entry in archive.infolist()} == {zipfile.ZIP_DEFLATED}


def test_progress_names_each_task(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "fetch", lambda path: None)  # a cached FMU has no tasks to name
    seen = []
    build(Lag, tmp_path / "a.fmu", platform="linux32, linux64", progress=lambda *a: seen.append(a))
    assert [counts for _, *counts in seen] == [[done, 5] for done in range(5)]
    assert [task for task, *_ in seen[2:4]] == ["Compiling for linux64", "Compiling for linux32"]


def test_cc_builds_only_for_this_machine(tmp_path, monkeypatch, on_linux64):
    expected = build(Lag, tmp_path / "b.fmu", platform="linux32").read_bytes()
    monkeypatch.setenv("CC", str(tmp_path / "absent"))
    assert build(Lag, tmp_path / "a.fmu", platform="linux32").read_bytes() == expected
    with pytest.raises(RamairError, match="Unset CC"):
        build(Lag, tmp_path / "a.fmu")
    assert (tmp_path / "a.fmu").read_bytes() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"platform": "win46"}, "Did you mean 'win64'"),
        ({"platform": ""}, "no platform ''"),
        ({"platform": []}, "Choose from linux64"),
        ({"backend": "java"}, "native or python"),
        ({"backend": "python", "platform": "win64"}, "takes no"),
        ({"backend": "python", "solver_step": 0.1}, "takes no"),
        ({"solver": "reference"}, "--backend python"),
        ({"solver_step": float("nan")}, "positive and finite"),
    ],
)
def test_bad_options_are_refused_and_leave_no_file(tmp_path, options, message):
    with pytest.raises(RamairError, match=message):
        build(Lag, tmp_path / "a.fmu", **options)
    assert not list(tmp_path.iterdir())
