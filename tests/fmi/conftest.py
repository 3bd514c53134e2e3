import platform
import sys
from functools import cache

import pytest

from ramair.fmu_build import build

from .importer import C_FOLDER, HEADERS, Fmu, FMU2Instance, execute, leave_out


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Builds an FMU, once for each target and options."""

    @cache
    def once(target, **options):
        return Fmu(build(target, tmp_path_factory.mktemp("fmu") / "model.fmu", **options))

    return once


@pytest.fixture
def instance(built):
    """Instantiates a target's FMU, and frees it after the test."""
    made = []

    def make(target, **options):
        made.append(FMU2Instance(built(target, **options)))
        return made[-1]

    yield make
    for each in made:
        each.freeInstance()


@pytest.fixture(scope="session")
def on_linux64():
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        leave_out("this machine is not x86-64 Linux")


@pytest.fixture(scope="session")
def program(tmp_path_factory, on_linux64):
    """Compiles a program of c/ for one of zig's targets."""

    @cache
    def once(name, target="x86_64-linux-gnu.2.33"):
        path = tmp_path_factory.mktemp("program") / f"{name}.exe"
        zig = (sys.executable, "-m", "ziglang", "cc", "-target", target, "-std=c99", "-O1", "-s")
        libraries = ("-ldl", "-lpthread", "-lm") if "linux" in target else ()
        execute(*zig, f"-I{HEADERS}", C_FOLDER / f"{name}.c", "-o", path, *libraries)
        return path

    return once
