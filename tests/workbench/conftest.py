import zipfile
from pathlib import Path

import fmpy
import pytest

from ramair.fmu_build import build
from ramair.fmu_build.toolchain.c_compiler import compile_library
from ramair.fmu_build.toolchain.platforms import host_platform

from .plants import Room, altered


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    return build(Room, tmp_path_factory.mktemp("room") / "room.fmu")


@pytest.fixture(scope="session")
def stateless(room, tmp_path_factory):
    """The room as another exporter's FMU: no saved state, no reading after a set, one step."""

    def change(name, content):
        if name == "modelDescription.xml":
            content = content.replace(b'canGetAndSetFMUstate="true"', b"")
            return content.replace(b'StepSize="true"', b'StepSize="false"')
        return None if name.startswith("extra/") else content

    return altered(room, tmp_path_factory.mktemp("stateless") / "room.fmu", change)


@pytest.fixture(scope="session")
def foreign(tmp_path_factory):
    path, source = tmp_path_factory.mktemp("foreign") / "foreign.fmu", Path(__file__).parent
    binary = compile_library([(source / "foreign.c").read_text()], host_platform())
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(source / "foreign.xml", "modelDescription.xml")
        archive.writestr(f"binaries/{fmpy.platform}/Foreign{fmpy.sharedLibraryExtension}", binary)
    return path
