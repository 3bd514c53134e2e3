"""What is written for a controller: the C between it and the FMI functions, and the XML."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from string import Template

from ..codegen.c_text import number, string
from ..package.model_description import Element, define_units, element, list_initial_unknowns
from .interface import Interface
from .members import Member

_TYPES = {"real": "Real", "integer": "Integer", "boolean": "Boolean", "enum": "Enumeration"}


def c_file(name: str) -> str:
    return files(__name__.rpartition(".")[0]).joinpath(name).read_text(encoding="utf-8")


def in_order(members: Sequence[Member]) -> list[Member]:
    """By role, as the FMI functions need them."""
    roles = ("INPUT", "TUNABLE", "FIXED", "OUTPUT", "LOCAL")
    return sorted(members, key=lambda member: roles.index(_role(member)))


def _role(member: Member) -> str:
    if member.role == "parameter":  # what init is given, it may have built into the state
        return "FIXED" if "init" in member.datum.jobs else "TUNABLE"
    return member.role.upper()


def glue(interface: Interface, members: Sequence[Member]) -> str:
    """Each member is reached by its name, so the compiler sees to layout and conversion."""
    kept = [datum for datum in interface.data if datum.code.startswith("ramair->")]
    return Template(c_file("glue.c")).substitute(
        interface.calls,
        data="\n".join(f"    {d.type.name} {d.code.removeprefix('ramair->')};" for d in kept),
        gets="\n".join(f"    case {i}: return {m.code};" for i, m in enumerate(members)),
        puts="\n".join(
            f"    case {i}: {member.code} = ramair_value; break;"
            for i, member in enumerate(members)
            if member.role in ("input", "parameter")
        ),
    )


def fmi_functions(members: Sequence[Member], guid: str, period: float, hidden: str) -> str:
    """`hidden` names the state that the controller keeps outside its structs."""
    rows = []
    for m in members:
        kind = "INTEGER" if m.type.kind == "enum" else m.type.kind.upper()
        numbers = ", ".join(number(float(value)) for value in (m.start, *m.limits))
        rows.append(f"{{{string(m.name)}, {kind}, {_role(m)}, {numbers}}},\n")
    inputs = [member.datum for member in members if member.role == "input"]
    facts = (
        *(string(guid), len(members), "VARIABLES", number(period)),
        int(any("init" in datum.jobs for datum in inputs)),
        string(hidden) if hidden else 0,
    )
    tables = f"static const Variable VARIABLES[] = {{\n{''.join(rows)}}};\n"
    tables += f"static const Controller CONTROLLER = {{{', '.join(map(str, facts))}}};\n"
    head = "#define FMI2_OVERRIDE_FUNCTION_PREFIX\n" + c_file("controller.h") + c_file("tables.h")
    return head + tables + c_file("controller_fmu.c")


def description(
    name: str, identifier: str, members: Sequence[Member], period: float, has_globals: bool
) -> Element:
    """As yet without its GUID."""
    root = element(None, "fmiModelDescription", fmiVersion="2.0", guid="", modelName=name)
    root.set("generationTool", f"ramair {version('ramair')}")
    is_ascii = all(member.name.isascii() and "$" not in member.name for member in members)
    root.set("variableNamingConvention", "structured" if is_ascii else "flat")
    element(
        root,
        "CoSimulation",
        modelIdentifier=identifier,
        canHandleVariableCommunicationStepSize=True,
        canBeInstantiatedOnlyOncePerProcess=has_globals,
        canGetAndSetFMUstate=not has_globals,
    )
    define_units(root, [(member.unit, None) for member in members if member.unit])
    enums = {m.type.identity: m.type for m in members if m.type.kind == "enum"}
    names = {
        identity: f"{t.name.rpartition(' ')[2]}#{i}"
        for i, (identity, t) in enumerate(enums.items())
    }
    types = element(root, "TypeDefinitions") if enums else None
    for identity, declared in enums.items():
        listed = element(element(types, "SimpleType", name=names[identity]), "Enumeration")
        for value in dict.fromkeys(declared.items.values()):  # FMI allows one name for each
            item = next(item for item, own in declared.items.items() if own == value)
            element(listed, "Item", name=item, value=value)
    categories = element(root, "LogCategories")
    for category in ("logStatusError", "logStatusWarning"):
        element(categories, "Category", name=category)
    if period:
        element(root, "DefaultExperiment", startTime=0.0, stepSize=period)
    variables = element(root, "ModelVariables")
    for reference, member in enumerate(members):
        _variable(variables, reference, member, names.get(member.type.identity))
    outputs = element(element(root, "ModelStructure"), "Outputs")
    for index, member in enumerate(members, 1):
        if member.role == "output":
            element(outputs, "Unknown", index=index, dependencies="")
    list_initial_unknowns(root)
    return root


def _variable(parent: Element, reference: int, member: Member, declared_type: str | None) -> None:
    kind, role = member.type.kind, member.role
    moving = "continuous" if kind == "real" and role == "input" else "discrete"
    variability = _role(member).lower() if role == "parameter" else moving
    scalar = element(parent, "ScalarVariable", name=member.name, valueReference=reference)
    scalar.attrib.update({"causality": role, "variability": variability})
    scalar.attrib.update({"description": member.doc} if member.doc else {})
    typed: dict[str, object] = {"declaredType": declared_type, "unit": member.unit}
    if role in ("input", "parameter"):
        typed["start"] = {"real": float, "boolean": bool}.get(kind, int)(member.start)
        if kind == "integer" and member.limits[0] > -(2**31):
            typed["min"], typed["max"] = member.limits
    element(scalar, _TYPES[kind], **typed)
