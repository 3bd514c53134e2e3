"""modelDescription.xml."""

from __future__ import annotations

import hashlib
import math
import uuid
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, TypeAlias

from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]

from ...compiler import Kind, Var
from ...modelling.errors import first_paragraph
from ...modelling.units import BASE_UNITS, to_si
from .base_units import base_unit
from .names import naming_convention
from .variables import TYPE_NAMES, FmuVariable, exposed_states

if TYPE_CHECKING:  # importing the passes takes time, and a built FMU runs without them
    from ...compiler import Dae

Element: TypeAlias = etree._Element

GUID_MARK = "RAMAIR_GUID"
_NATIVE = ("canGetAndSetFMUstate", "canSerializeFMUstate", "providesDirectionalDerivative")
_PYTHON = ("needsExecutionTool", "canNotUseMemoryManagementFunctions")


def describe(
    dae: Dae,
    variables: Sequence[FmuVariable],
    identifier: str,
    *,
    native: bool,
    has_source: bool = False,
) -> Element:
    """The XML, as yet without its GUID."""
    flat = dae.flat
    root = element(
        None,
        "fmiModelDescription",
        fmiVersion="2.0",
        guid=GUID_MARK,
        modelName=flat.name,
        description=first_paragraph(flat.doc) or None,
        generationTool=f"ramair {version('ramair')}",
        variableNamingConvention=naming_convention(variable.var for variable in variables),
        numberOfEventIndicators=0,
    )
    simulation = element(
        root,
        "CoSimulation",
        modelIdentifier=identifier,
        canHandleVariableCommunicationStepSize=True,
        **dict.fromkeys(_NATIVE if native else _PYTHON, True),
    )
    if has_source:
        element(element(simulation, "SourceFiles"), "File", name=f"{identifier}.c")
    reals = [v.var.attributes for v in variables if v.var.attributes.dtype is float]
    define_units(root, [(a.unit, a.display_unit) for a in reals if a.unit])
    category = "logStatusError" if native else "logStatusFatal"
    categories = element(root, "LogCategories")
    element(categories, "Category", name=category, description="Failed calls")
    element(categories, "Category", name="logStatusWarning", description="Doubtful results")
    if native:
        element(categories, "Category", name="logStatusDiscard", description="Values not taken")
    element(
        root,
        "DefaultExperiment",
        startTime=0.0,
        stopTime=float(flat.experiment.stop),
        stepSize=float(flat.experiment.communication_step),
    )
    position = {variable.var: i for i, variable in enumerate(variables, 1)}
    states = exposed_states(dae, variables)
    integrals = {rate: position[state] for state, rate in states.items()}
    listed = element(root, "ModelVariables")
    for reference, variable in enumerate(variables):
        _variable(listed, reference, variable, integrals.get(variable.var))

    structure = element(root, "ModelStructure")
    if outputs := [variable.var for variable in variables if variable.causality == "output"]:
        listed = element(structure, "Outputs")
        for var in outputs:
            indices = sorted(position[v] for v in _knowns(dae, var, states))
            needs = " ".join(map(str, indices))
            element(listed, "Unknown", index=position[var], dependencies=needs)
    _list_unknowns(structure, "Derivatives", [position[rate] for rate in integrals])
    list_initial_unknowns(root)
    return root


def content_guid(root: Element, *contents: bytes) -> str:
    """Give the XML a GUID that is a hash of itself and of the rest, and return that."""
    root.set("guid", GUID_MARK)
    digest = hashlib.sha256(b"".join([etree.tostring(root), *contents])).digest()
    root.set("guid", f"{{{uuid.UUID(bytes=digest[:16])}}}")
    return root.get("guid")


def xml_bytes(root: Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def element(parent: Element | None, tag: str, **attributes: object) -> Element:
    spelt = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in attributes.items()
        if value is not None
    }
    return etree.Element(tag, spelt) if parent is None else etree.SubElement(parent, tag, spelt)


def define_units(root: Element, used: Iterable[tuple[str, str | None]]) -> None:
    """Write UnitDefinitions anew, for pairs of a unit and a display unit."""
    displays: dict[str, set[str]] = {}
    for name, display in used:
        displays.setdefault(name, set()).update([display] if display else [])
    etree.strip_elements(root, "UnitDefinitions")
    if not displays:
        return
    definitions = element(None, "UnitDefinitions")
    root.find("CoSimulation").addnext(definitions)
    for name, shown in sorted(displays.items()):
        unit = element(definitions, "Unit", name=name)
        base = base_unit(name)
        powers = dict(zip(BASE_UNITS, base.exponents, strict=True), rad=base.rad)
        factor, offset = base.factor, base.offset
        if all(power.is_integer() for power in powers.values()):
            element(
                unit,
                "BaseUnit",
                **{symbol: int(power) for symbol, power in powers.items() if power},
                factor=None if factor == 1 else factor,
                offset=offset or None,
            )
        for display in sorted(shown):
            scale, zero = to_si(display)
            # The last digit of a conversion is rounding: bar is to read 1e-05.
            slope, shift = (float(f"{x / scale:.15g}") for x in (factor, offset - zero))
            element(unit, "DisplayUnit", name=display, factor=slope, offset=shift or None)


def list_initial_unknowns(root: Element) -> None:
    """Write InitialUnknowns anew: the outputs, parameters, states and rates that are calculated."""
    structure, scalars = root.find("ModelStructure"), root.findall("ModelVariables/ScalarVariable")
    rates = [int(unknown.get("index")) for unknown in structure.iterfind("Derivatives/Unknown")]
    moving = {*rates, *(int(scalars[i - 1][0].get("derivative")) for i in rates)}
    etree.strip_elements(structure, "InitialUnknowns")
    unknowns = [
        i
        for i, scalar in enumerate(scalars, 1)
        if i in moving or scalar.get("causality") in ("output", "calculatedParameter")
        if scalar.get("initial") != "exact" and scalar.get("variability") != "constant"
    ]
    _list_unknowns(structure, "InitialUnknowns", unknowns)


def _list_unknowns(structure: Element, tag: str, indices: Sequence[int]) -> None:
    if indices:
        listed = element(structure, tag)
        for index in indices:
            element(listed, "Unknown", index=index)


def _knowns(dae: Dae, var: Var, states: Mapping[Var, Var]) -> list[Var]:
    """The inputs and states on which a variable depends, as its derivatives do."""
    symbols = dae.solution.symbols_for(dae.values([var]))
    within = [dae.flat.variables[symbol] for symbol in symbols]
    return [known for known in within if known.kind is Kind.INPUT or known in states]


def _variable(parent: Element, reference: int, variable: FmuVariable, integral: int | None) -> None:
    a, causality = variable.var.attributes, variable.causality
    initial = None if causality == "input" else "calculated" if variable.start is None else "exact"
    scalar = element(
        parent,
        "ScalarVariable",
        name=variable.var.name,
        valueReference=reference,
        description=a.doc or None,
        causality=causality,
        variability=variable.variability,
        initial=initial,
    )
    typed: dict[str, object] = {} if variable.start is None else {"start": a.dtype(variable.start)}
    largest = {float: math.inf, int: 2**31, bool: 0}[a.dtype]
    for name, limit, inwards in (("min", a.min, math.ceil), ("max", a.max, math.floor)):
        if limit is not None and abs(limit) < largest:
            typed[name] = inwards(limit) if a.dtype is int else float(limit)
    if a.dtype is float:
        typed |= {
            "unit": a.unit,
            "displayUnit": a.display_unit,
            "relativeQuantity": a.relative or None,
            "nominal": a.nominal and float(a.nominal),
            "derivative": integral,
        }
    element(scalar, TYPE_NAMES[a.dtype], **typed)
