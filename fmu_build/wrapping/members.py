"""The FMU's variables: each number in the controller's structs, with its name, role and unit."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...modelling.errors import RamairError, did_you_mean, listing
from ...modelling.units import dimension
from ..package.names import NOT_XML, wildcard
from .declarations import CType, Declaration
from .interface import Datum, role_in

MOST_VARIABLES = 10_000

_COMMENT = re.compile(r"/\*[*!]?<?(.*?)(?:\*/|$)|//[/!]?<?(.*)")
_BRACKETS = re.compile(r"\[([^\[\]]+)\]")


@dataclass(frozen=True)
class Member:
    """`path` leads to it from its datum's name, and `code` is its C."""

    name: str
    path: str
    code: str
    role: str
    type: CType
    datum: Datum
    unit: str | None = None
    doc: str = ""
    start: float = 0.0

    @property
    def limits(self) -> tuple[float, float]:
        """Of what both C's type and FMI's can hold."""
        kind, bits, is_signed = self.type.kind, self.type.bits, self.type.is_signed
        if kind == "real":
            return (-3.4028234e38, 3.4028234e38) if bits == 32 else (-math.inf, math.inf)
        if kind != "integer":
            values = self.type.items.values() or (0, 1)
            return min(values), max(values)
        size = 2 ** (bits - is_signed)
        return max(-size * is_signed, -(2**31)), min(size, 2**31) - 1


def find_members(data: Sequence[Datum], chosen: Mapping[str, Sequence[str]]) -> list[Member]:
    """`chosen` has, for each role, the arguments and members that take it in any case."""
    comments, members = _Comments(), list[Member]()
    missing = {role for role in chosen if not chosen[role]} - {datum.role for datum in data}
    for datum in data:
        name, role = datum.declared.name, datum.role
        root = Member("state" * (role == "local"), name, datum.code, role, datum.type, datum)
        root = replace(root, name=name) if datum.type.is_scalar else root
        found = _walk(root, datum.declared if datum.type.is_scalar else None, comments, missing)
        members += itertools.islice(found, MOST_VARIABLES + 1)
    if len(members) > MOST_VARIABLES:
        raise RamairError(f"The controller's structs hold over {MOST_VARIABLES:,} numbers.")
    for role, patterns in chosen.items():
        for pattern in patterns:
            members = _with_role(members, pattern, role)
    if lost := [m.path for m in members if not m.type.is_scalar and m.role in ("input", "output")]:
        raise RamairError(
            f"Inputs and outputs hold no pointer, union or open array: {listing(lost)}."
        )
    members = [member for member in members if member.type.is_scalar]
    if not any(member.role == "output" for member in members):
        raise RamairError(
            "The controller has no outputs. Name them with --outputs, and its inputs with "
            f"--inputs. It has: {listing(member.path for member in members) or 'no data'}."
        )
    counts = Counter(["time", *(member.name for member in members)])
    return [replace(m, name=m.path) if counts[m.name] > 1 else m for m in members]


def _walk(
    node: Member, declared: Declaration | None, comments: _Comments, missing: set[str]
) -> Iterator[Member]:
    """A struct within the state takes a role that is `missing`, if its name says so."""
    if declared is not None:
        unit, doc = comments.of(declared)
        node = replace(node, unit=unit or node.unit, doc=doc or node.doc)
    if node.type.kind == "struct":
        for member in node.type.members:
            if not member.name and member.type.kind != "struct":
                continue
            step = f".{member.name}" if member.name else ""
            name, role = f"{node.name}{step}".lstrip("."), node.role
            is_part = node.name == "state" and member.type.kind == "struct"
            if is_part and (named := role_in(member.name)) in missing:
                name, role = "", str(named)
            is_fixed = member.type.is_const and role != "output"
            inner = Member(name, node.path + step, node.code + step, role, member.type, node.datum)
            if not is_fixed:
                yield from _walk(inner, member, comments, missing)
    elif node.type.kind == "array" and node.type.target and all(node.type.shape):
        if node.role == "local" and math.prod(node.type.shape) > MOST_VARIABLES // 10:
            return  # a buffer
        for place in itertools.product(*map(range, node.type.shape)):
            index, code = f"[{','.join(map(str, place))}]", "".join(f"[{i}]" for i in place)
            inner = replace(node, name=node.name + index, path=node.path + index)
            inner = replace(inner, code=node.code + code, type=node.type.target)
            yield from _walk(inner, None, comments, missing)
    else:
        yield node if node.type.kind == "real" else replace(node, unit=None)


def _with_role(members: list[Member], pattern: str, role: str) -> list[Member]:
    fits = re.compile(rf"(\w+\.)?{wildcard(pattern)}([.\[].*)?").fullmatch
    if not any(fits(member.path) for member in members):
        known = {part for member in members for part in re.findall(r"[^\W\d]\w*", member.path)}
        raise RamairError(
            f"--{role}s names no argument or member: {pattern!r}.{did_you_mean(pattern, known)}"
        )
    return [
        replace(m, role=role, name=m.name.removeprefix("state.")) if fits(m.path) else m
        for m in members
    ]


class _Comments:
    """The compiler has said where each member is declared, so only that line is read."""

    def __init__(self) -> None:
        self._lines: dict[Path | None, list[str]] = {None: []}

    def of(self, declared: Declaration) -> tuple[str | None, str]:
        """The unit in brackets, and the rest, of the comment after it or on the line above."""
        if (file := declared.file) is not None and file not in self._lines:
            content = file.read_bytes() if file.is_file() else b""
            self._lines[file] = [_decoded(line) for line in content.splitlines()]
        above, own = ["", "", *self._lines[file][: declared.line]][-2:]
        named = re.search(rf"\b{re.escape(declared.name)}\b[^;/]*;?\s*(.*)", own)
        found = _COMMENT.match(named[1] if named else "") or _COMMENT.fullmatch(above.strip())
        text = " ".join(NOT_XML.sub(" ", found[1] or found[2] or "").split()) if found else ""
        for brackets in _BRACKETS.finditer(text):
            try:
                dimension(unit := brackets[1].strip())
            except RamairError:
                continue
            rest = " ".join(text.replace(brackets[0], " ", 1).split())
            return {"-": "1", "°C": "degC", "°F": "degF"}.get(unit, unit), rest
        return None, text


def _decoded(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
