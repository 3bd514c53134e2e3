"""What pythonfmu leaves out of the description of a user's own FMU."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]

from ...modelling.errors import RamairError, did_you_mean
from ...modelling.units import conversion
from ..package.archive import DESCRIPTION, read_archive, write_archive
from ..package.model_description import define_units, list_initial_unknowns, xml_bytes


def complete_python_fmu(
    path: str | os.PathLike[str],
    *,
    units: Mapping[str, str] | None = None,
    display_units: Mapping[str, str] | None = None,
) -> None:
    """Add to an FMU from pythonfmu the units and InitialUnknowns that its XML lacks, in place.

    Args:
        path: The FMU.
        units: The unit of each Real variable that has one, by name.
        display_units: The unit in which tools are to show a variable, by name.
    """
    members = read_archive(Path(path))
    try:
        parser = etree.XMLParser(remove_blank_text=True, resolve_entities=False)
        root = etree.fromstring(members[DESCRIPTION], parser)
    except etree.XMLSyntaxError as error:
        raise RamairError(f"The {DESCRIPTION} of {path} is not XML: {error}.") from error
    if root.get("fmiVersion") != "2.0" or root.find("CoSimulation") is None:
        raise RamairError(f"{path} is not an FMI 2.0 co-simulation FMU.")
    reals = {r.getparent().get("name"): r for r in root.iterfind("ModelVariables/*/Real")}
    for attribute, given in (("unit", units), ("displayUnit", display_units)):
        for name, unit in (given or {}).items():
            if name not in reals:
                raise RamairError(
                    f"{path} has no Real variable {name!r}.{did_you_mean(name, reals)}"
                )
            reals[name].set(attribute, unit)
    for name, real in reals.items():
        if real.get("displayUnit"):
            if not real.get("unit"):
                raise RamairError(f"{name} has a display unit, so it needs a unit too.")
            conversion(real.get("unit"), real.get("displayUnit"))
    with_unit = [real for real in reals.values() if real.get("unit")]
    define_units(root, [(real.get("unit"), real.get("displayUnit")) for real in with_unit])
    list_initial_unknowns(root)
    write_archive(Path(path), {**members, DESCRIPTION: xml_bytes(root)})
