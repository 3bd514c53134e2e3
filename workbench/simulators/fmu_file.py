"""From an FMU's file to its description, with a message for each way in which it can be damaged."""

from __future__ import annotations

import json
import shutil
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

import fmpy
from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]

from ...fmu_build.package.archive import DESCRIPTION, EXPERIMENT_FILE
from ...fmu_build.package.base_units import BaseUnit
from ...modelling.errors import RamairError, listing
from ...modelling.units import BASE_UNITS
from .base import Defaults, Signal
from .units import UnitDefinitions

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
        description = fmpy.read_model_description(folder, validate=False)
        _read_relative_quantities(description, (folder / DESCRIPTION).read_bytes())
    except Exception as error:  # FMPy raises plain Exceptions, and whatever a missing part causes
        cause = str(error).replace(f"{folder}/", "").rstrip(".")
        raise RamairError(
            f"{label} has a damaged modelDescription.xml: {cause}. {_AGAIN}"
        ) from None
    return description


def _read_relative_quantities(description: Any, xml: bytes) -> None:
    """FMPy 0.3.32 reads this attribute of a type, but not of a variable."""
    if b"relativeQuantity" in xml:
        root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False, huge_tree=True))
        stated = {
            real.getparent().get("name"): real.get("relativeQuantity") in ("true", "1")
            for real in root.iterfind("ModelVariables/ScalarVariable/Real[@relativeQuantity]")
        }
        for variable in description.modelVariables:
            inherited = getattr(variable.declaredType, "relativeQuantity", False)
            variable.relativeQuantity = stated.get(variable.name, inherited)


def binary_path(description: Any, folder: Path) -> Path | None:
    """The binary for this machine. FMI 2.0's own folders are for x86; others have FMI 3.0's."""
    name = f"{description.coSimulation.modelIdentifier}{fmpy.sharedLibraryExtension}"
    own, usual, arm = (
        folder / "binaries" / platform / name
        for platform in (fmpy.platform_tuple, fmpy.platform, f"aarch64-{fmpy.system}")
    )
    if own.is_file():
        return own
    is_copy = arm.is_file() and usual.is_file() and arm.read_bytes() == usual.read_bytes()
    is_universal = fmpy.system == "darwin" and is_copy and usual.read_bytes()[:2] == b"\xca\xfe"
    return usual if usual.is_file() and (is_universal or not is_copy) else None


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
    if (path := binary_path(description, folder)) is None:
        others = [name for name in platforms(folder) if name != fmpy.platform]
        found = f", only for {listing(others)}" if others else ""
        return f"has no binary for {fmpy.platform}{found}. Export it for this platform."
    if _is_cut_short(path):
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
        units = _unit_definitions(description)
        return {v.name: _signal(v, units) for v in description.modelVariables if v.type in _TYPES}
    except ValueError as error:
        raise RamairError(f"{label} has a damaged modelDescription.xml: {error}.") from None


def _unit_definitions(description: Any) -> UnitDefinitions:
    bases, displays = {}, {}
    for unit in description.unitDefinitions:
        if (base := unit.baseUnit) is not None and float(base.factor):
            exponents = tuple(float(getattr(base, name)) for name in BASE_UNITS)
            bases[unit.name] = BaseUnit(exponents, base.rad, float(base.factor), float(base.offset))
        for shown in unit.displayUnits:
            scale = float(shown.factor), float(shown.offset)
            if scale[0] and scale != (1, 0):  # which is also what one that is only named has
                displays[unit.name, shown.name] = scale
    return UnitDefinitions(bases, displays)


def _signal(variable: Any, units: UnitDefinitions) -> Signal:
    def attribute(name: str) -> Any:
        return getattr(variable, name, None) or getattr(variable.declaredType, name, None)

    return Signal(
        variable.name,
        variable.causality or "local",
        _TYPES[variable.type],
        attribute("unit"),
        attribute("displayUnit"),
        bool(variable.relativeQuantity),
        None if variable.variability == "constant" else _number(variable.start),
        _number(attribute("min")),
        _number(attribute("max")),
        variable.variability or "continuous",
        variable.description or "",
        units.displays.get((attribute("unit"), attribute("displayUnit"))),
        _number(attribute("nominal")),
        {item.name: int(item.value) for item in attribute("items") or ()},
        units,
    )


def _number(text: str | None) -> float | None:
    return None if text is None else float({"true": 1, "false": 0}.get(text, text))


def read_defaults(description: Any, folder: Path, label: str) -> Defaults:
    experiment, stored = description.defaultExperiment, folder / EXPERIMENT_FILE
    try:
        start, stop, step, tolerance = (
            _number(getattr(experiment, name, None))
            for name in ("startTime", "stopTime", "stepSize", "tolerance")
        )
        extra = json.loads(stored.read_bytes()) if stored.exists() else {"version": 1, "inputs": {}}
        if extra["version"] != 1:
            raise RamairError(f"{label} was built by a newer ramair. Upgrade, or build it again.")
        return Defaults(start or 0.0, stop, step, dict(extra["inputs"]), tolerance)
    except (ValueError, KeyError, TypeError) as error:
        raise RamairError(f"{label} has a damaged default experiment: {error}. {_AGAIN}") from None
