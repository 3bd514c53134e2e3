"""The FMU's zip file."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from ...modelling.errors import RamairError
from ..files import replacing

DESCRIPTION = "modelDescription.xml"
EXPERIMENT_FILE = "extra/org.ramair/experiment.json"
"""In the FMU: the default inputs, as {"version": 1, "inputs": {name: [[time, value], ...]}}."""


def write_archive(path: Path, members: Mapping[str, bytes]) -> None:
    """The same members always give the same bytes: no date or host goes in."""
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name in sorted(members, key=lambda name: (name != DESCRIPTION, name)):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, members[name], zipfile.ZIP_DEFLATED, compresslevel=3)


def read_archive(path: Path, folder: str = "") -> dict[str, bytes]:
    """The members whose names start with `folder`."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
            members = {name: archive.read(name) for name in names if name.startswith(folder)}
    except OSError as error:
        raise RamairError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RamairError(f"{path} is not an FMU: it is no sound zip file.") from error
    if DESCRIPTION not in names:
        raise RamairError(f"{path} is not an FMU: it has no {DESCRIPTION}.")
    return members
