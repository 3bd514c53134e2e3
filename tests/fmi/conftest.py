import platform
import sys
from functools import cache

import pytest

from ramair.fmu_build import build

from .importer import C_FOLDER, HEADERS, Fmu, FMU2Instance, execute, leave_out

# Without the runtimes that take zig long to build.
LINUX = ("-rtlib=none", "-ldl", "-lpthread", "-lm")
WINDOWS = (
    *("-nostdlib", "-rtlib=compiler-rt", "-Wl,--entry=mainCRTStartup", "-lkernel32"),
    *(f"-lapi-ms-win-crt-{part}-l1-1-0" for part in ("heap", "runtime", "stdio", "string")),
)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Builds an FMU, once for each target and options."""

    @cache
    def once(target, **options):
        if str(target).startswith(("bleed-air", "icing-flight")):  # as `run` builds them, to share
            options.setdefault("scenario", False)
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
        folder, is_linux = tmp_path_factory.mktemp("program"), "linux" in target
        zig = (sys.executable, "-m", "ziglang", "cc", "-target", target, "-O1")
        objects = [folder / f"{part}.o" for part in [name] + ["windows_start"] * (not is_linux)]
        for path in objects:
            source = C_FOLDER / f"{path.stem}.c"
            execute(*zig, "-std=c99", "-g0", f"-I{HEADERS}", "-c", source, "-o", path)
        path = folder / f"{name}.exe"
        execute(*zig, "-s", *objects, "-o", path, *(LINUX if is_linux else WINDOWS))
        return path

    return once
