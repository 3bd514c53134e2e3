"""From an FMU's file to its description, with a message for each way in which it can be damaged."""

from __future__ import annotations

import json
import shutil
import struct
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fmpy

from ...fmu_build.package.archive import DESCRIPTION, EXPERIMENT_FILE
from ...modelling.errors import RamairError, listing
from .base import Defaults, Signal

_TYPES = {"Real": float, "Integer": int, "Enumeration": int, "Boolean": bool}
_AGAIN = "Export or copy it again."


def unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > shutil.disk_usage(folder).free:
                raise RamairError(f"{path} unpacks to {size / 1e9:.3g} GB: the disk is too full.")
            for member in archive.infolist():
                member.filename = member.filename.replace("\\", "/")  # as some exporters write it
                archive.extract(member, folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise RamairError(f"{path} is damaged, or is not an FMU: {error}. {_AGAIN}") from None
    except OSError as error:
        raise RamairError(f"Cannot read {path}: {error.strerror or error}.") from None


def read_description(folder: Path, label: str) -> Any:
    """FMPy's model description of an unpacked FMU. Messages call the FMU `label`."""
    if not (folder / DESCRIPTION).is_file():
        raise RamairError(f"{label} is not an FMU: it has no modelDescription.xml at its top.")
    try:
        return fmpy.read_model_description(folder, validate=False)
    except Exception as error:  # FMPy raises plain Exceptions, and whatever a missing part causes
        cause = str(error).replace(f"{folder}/", "").rstrip(".")
        raise RamairError(
            f"{label} has a damaged modelDescription.xml: {cause}. {_AGAIN}"
        ) from None


def obstacle(description: Any, folder: Path) -> str | None:
    """Why the FMU cannot run here, as the rest of a sentence that starts with its name."""
    remedy = "ramair runs FMI 2.0 co-simulation FMUs: export it as one."
    if not description.fmiVersion.startswith("2."):
        return f"is an FMI {description.fmiVersion} FMU. {remedy}"
    if description.coSimulation is None:
        return f"is for model exchange only, so it has no solver. {remedy}"
    binary = f"{description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    if Path(binary).name != binary:
        return f"is damaged: its model identifier is not a name. {_AGAIN}"
    if not (folder / "binaries" / fmpy.platform / binary).is_file():
        others = [name for name in platforms(folder) if name != fmpy.platform]
        found = f", only for {listing(others)}" if others else ""
        return f"has no binary for {fmpy.platform}{found}. Export it for this platform."
    if _is_cut_short(folder / "binaries" / fmpy.platform / binary):
        return f"is damaged: its binary is cut short. {_AGAIN}"
    return None


def _is_cut_short(binary: Path) -> bool:
    """Linux's loader kills the process on such a file. ELF64's header says where its end is."""
    with binary.open("rb") as file:
        head = file.read(64)
    if len(head) < 64 or not head.startswith(b"\x7fELF\x02\x01"):
        return False
    offset, size, count = struct.unpack_from("<Q10xHH", head, 0x28)  # of the section headers
    return offset + size * count > binary.stat().st_size


def platforms(folder: Path) -> list[str]:
    return sorted({path.parent.name for path in folder.glob("binaries/*/*")})


def read_signals(description: Any, label: str) -> dict[str, Signal]:
    """Every variable but those of type String."""
    try:
        scales = {
            (unit.name, shown.name): (float(shown.factor), float(shown.offset))
            for unit in description.unitDefinitions
            for shown in unit.displayUnits
        }
        return {v.name: _signal(v, scales) for v in description.modelVariables if v.type in _TYPES}
    except ValueError as error:
        raise RamairError(f"{label} has a damaged modelDescription.xml: {error}.") from None


def _signal(variable: Any, scales: Mapping[tuple[str, str], tuple[float, float]]) -> Signal:
    def attribute(name: str) -> Any:
        return getattr(variable, name, None) or getattr(variable.declaredType, name, None)

    scale = scales.get((attribute("unit"), attribute("displayUnit")))
    return Signal(
        variable.name,
        variable.causality or "local",
        _TYPES[variable.type],
        attribute("unit"),
        attribute("displayUnit"),
        bool(attribute("relativeQuantity")),
        None if variable.variability == "constant" else _number(variable.start),
        _number(attribute("min")),
        _number(attribute("max")),
        variable.variability or "continuous",
        variable.description or "",
        None if scale == (1, 0) else scale,  # which is also what one that is only named has
    )


def _number(text: str | None) -> float | None:
    return None if text is None else float({"true": 1, "false": 0}.get(text, text))


def read_defaults(description: Any, folder: Path, label: str) -> Defaults:
    experiment, stored = description.defaultExperiment, folder / EXPERIMENT_FILE
    try:
        start, stop, step = (
            _number(getattr(experiment, name, None))
            for name in ("startTime", "stopTime", "stepSize")
        )
        extra = json.loads(stored.read_bytes()) if stored.exists() else {"version": 1, "inputs": {}}
        if extra["version"] != 1:
            raise RamairError(f"{label} was built by a newer ramair. Upgrade, or build it again.")
        return Defaults(start or 0.0, stop, step, dict(extra["inputs"]))
    except (ValueError, KeyError, TypeError) as error:
        raise RamairError(f"{label} has a damaged default experiment: {error}. {_AGAIN}") from None
