"""What a C file declares, as the compiler has understood it: read from its object's DWARF."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

Kind = Literal["void", "real", "integer", "boolean", "enum", "struct", "array", "pointer", "other"]

_ENCODINGS: dict[int, Kind] = {2: "boolean", 4: "real", **dict.fromkeys((5, 6, 7, 8), "integer")}
_UNSIGNED = (7, 8)  # of DWARF's encodings
_KEYWORDS = {"DW_TAG_structure_type": "struct", "DW_TAG_enumeration_type": "enum"}
_QUALIFIERS = [f"DW_TAG_{name}_type" for name in ("const", "volatile", "restrict", "atomic")]


@dataclass(frozen=True)
class CType:
    """`identity` is the same for all names of one type. `name` is empty if C has none for it."""

    kind: Kind
    name: str = ""
    identity: int = 0
    is_const: bool = False
    bits: int = 0
    is_signed: bool = True
    items: Mapping[str, int] = field(default_factory=dict)
    members: tuple[Declaration, ...] = ()
    shape: tuple[int, ...] = ()
    target: CType | None = None  # of an array or a pointer

    @property
    def is_scalar(self) -> bool:
        return self.kind in ("real", "integer", "boolean", "enum")


@dataclass(frozen=True)
class Declaration:
    """A variable, a member or an argument; or a function, with the type that it returns."""

    name: str
    type: CType
    file: Path | None = None
    line: int = 0
    arguments: tuple[Declaration, ...] = ()


@dataclass(frozen=True)
class Unit:
    """One C file with its headers.

    Args:
        functions: Those that it defines and other files may call.
        variables: Those at file scope.
        mutable: The names of all variables that last between calls and are not const.
        imports: What it needs from other files or libraries.
    """

    functions: list[Declaration]
    variables: list[Declaration]
    mutable: list[str]
    imports: set[str]


def read_unit(content: bytes) -> Unit:
    from elftools.elf.elffile import ELFFile  # slow to import

    elf: Any = ELFFile(io.BytesIO(content))
    symbols = elf.get_section_by_name(".symtab").iter_symbols()
    unit = Unit([], [], [], {s.name for s in symbols if s["st_shndx"] == "SHN_UNDEF" and s.name})
    dwarf = elf.get_dwarf_info() if elf.get_section_by_name(".debug_info") else None
    for compiled in dwarf.iter_CUs() if dwarf else ():
        reader, top = _Reader(compiled), compiled.get_top_DIE()
        for entry in top.iter_children():
            if entry.tag == "DW_TAG_variable" and _name(entry):
                unit.variables.append(reader.declaration(entry))
            elif entry.tag == "DW_TAG_subprogram" and _value(entry, "external"):
                unit.functions.append(reader.declaration(entry))
        lasting = (reader.declaration(entry) for entry in _lasting(top))
        unit.mutable.extend(each.name for each in lasting if not each.type.is_const)
    return unit


def _lasting(parent: Any) -> Iterator[Any]:
    """The named variables that are not on the stack."""
    for entry in parent.iter_children():
        if entry.tag == "DW_TAG_variable" and _name(entry):
            place = _value(entry, "location")
            if isinstance(place, list) and place[0] in (0x03, 0x0E):  # an address, or a thread's
                yield entry
        yield from _lasting(entry)


def _value(entry: Any, attribute: str) -> Any:
    found = entry.attributes.get(f"DW_AT_{attribute}")
    return None if found is None else found.value


def _name(entry: Any) -> str:
    return (_value(entry, "name") or b"").decode(errors="replace")


class _Reader:
    def __init__(self, compiled: Any) -> None:
        lines = compiled.dwarfinfo.line_program_for_CU(compiled)
        base = _value(compiled.get_top_DIE(), "comp_dir") or b""
        folders = [
            Path(os.fsdecode(base), os.fsdecode(f)) for f in (b"", *lines["include_directory"])
        ]
        self._files = [
            None,
            *(folders[f.dir_index] / os.fsdecode(f.name) for f in lines["file_entry"]),
        ]

    def declaration(self, entry: Any, *, is_member: bool = False) -> Declaration:
        found = self._type_of(entry, follow=not is_member)
        if bits := _value(entry, "bit_size"):
            found = replace(found, bits=bits)
        given = [each for each in entry.iter_children() if each.tag == "DW_TAG_formal_parameter"]
        place = self._files[_value(entry, "decl_file") or 0], _value(entry, "decl_line") or 0
        return Declaration(_name(entry), found, *place, tuple(map(self.declaration, given)))

    def _type_of(self, owner: Any, follow: bool) -> CType:
        """Only with `follow` has a pointer its target. A member's may lead back to its struct."""
        if "DW_AT_type" not in owner.attributes:
            return CType("void")
        entry = owner.get_DIE_from_attribute("DW_AT_type")
        tag, name, children = entry.tag, _name(entry), list(entry.iter_children())
        if tag in _QUALIFIERS:
            inner = self._type_of(entry, follow)
            return replace(inner, is_const=inner.is_const or tag == _QUALIFIERS[0])
        if tag == "DW_TAG_typedef":
            inner = self._type_of(entry, follow)
            if inner.kind == "pointer" and inner.target and not inner.target.name:
                inner = replace(inner, target=replace(inner.target, name=f"__typeof__(*({name})0)"))
            return inner if inner.is_const and inner.name else replace(inner, name=name)
        if tag == "DW_TAG_pointer_type":
            return CType("pointer", target=self._type_of(entry, False) if follow else None)
        if tag == "DW_TAG_array_type":
            inner, shape = self._type_of(entry, False), [_value(c, "count") or 0 for c in children]
            return CType("array", is_const=inner.is_const, shape=tuple(shape), target=inner)
        if tag == "DW_TAG_base_type":
            encoding, bits = _value(entry, "encoding"), 8 * _value(entry, "byte_size")
            kind = _ENCODINGS.get(encoding, "other")
            return CType(kind, name, bits=bits, is_signed=encoding not in _UNSIGNED)
        if tag not in _KEYWORDS or _value(entry, "declaration"):
            return CType("other")
        spelt = f"{_KEYWORDS[tag]} {name}" if name else ""
        if tag == "DW_TAG_enumeration_type":
            items = {_name(item): _value(item, "const_value") for item in children}
            return CType("enum", spelt, entry.offset, bits=32, items=items)
        members = (
            self.declaration(c, is_member=True) for c in children if c.tag == "DW_TAG_member"
        )
        return CType("struct", spelt, entry.offset, members=tuple(members))
