"""Lead what read a replaced part, port or symbol to the members of the same names in the new one.

A model's constructor hands symbols to its parts, which keep them in expressions. So assigning
another part to an attribute is not enough to take the old one out of the model.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import casadi as ca

from ...modelling.arrays import array_named, is_of_an_array
from ...modelling.errors import ModelError, Source
from ...modelling.model import OWNER, SOURCE, Member, Model, Part, Port, once_owned, own_members
from ...modelling.symbols import Variable
from ...modelling.units import dimension
from ..expressions import ZERO, Rewriter, key, operator_name, scalars

_LACKING = "and nothing has that name now"


@dataclass(eq=False)
class _Replacement:
    name: str
    old: Member
    new: Member | None  # None if the attribute was deleted
    owner: str
    is_kept: bool = False  # the old one stays in the model, under another name


@dataclass(frozen=True, eq=False)
class _Former:
    """What was replaced, or something inside that."""

    name: str
    member: Member
    successor: Member | None
    replacement: _Replacement


@dataclass(frozen=True)
class Reader:
    """A model, or a symbol whose value or start is an expression."""

    name: str
    title: str
    member: Member
    source: Source


class Replacements:
    """Those of one tree. `names` has the name of each member of that, by id, as it grows."""

    def __init__(self, names: Mapping[int, str]) -> None:
        self._names = names
        self._formers: dict[int, _Former] = {}  # by id()
        self._symbols: dict[int, _Former] = {}  # by key
        self._stale: list[tuple[Part, _Former]] = []  # each with a holder

    def find(self, owner: Part, prefix: str, present: list[tuple[str, Member]]) -> None:
        """Note what `owner` no longer holds. `present` has its members now."""
        held, earlier = {id(member) for _, member in present}, once_owned(owner)
        gone = [(local, old) for local, old in earlier if id(old) not in held]
        by_name = dict(present) if gone else {}
        for local, old in gone:
            new, stem = by_name.get(local), local.partition("[")[0] + "["
            if "[" in local and any(
                m is new and n != local and n.startswith(stem) for n, m in earlier
            ):
                new = None  # its neighbour in a list has moved up
            name = f"{prefix}.{local}" if prefix else local
            self._note(name, old, new, _Replacement(name, old, new, prefix))

    def _note(self, name: str, old: Member, new: Member | None, root: _Replacement) -> None:
        known = self._formers.get(id(old))
        if known and (known.successor is not None or new is None):  # it has two names
            return
        self._formers[id(old)] = former = _Former(name, old, new, root)
        if isinstance(old, Variable):
            self._symbols[key(old)] = former
            return
        successors = dict(own_members(new)) if isinstance(new, Part) else {}
        for local, member in [*own_members(old), *once_owned(old)]:
            if vars(member).get(OWNER, old) is old:
                self._note(f"{name}.{local}", member, successors.get(local), root)

    def is_stale(self, member: Member, holder: Part) -> bool:
        """Whether an attribute merely still refers to something replaced, and so cannot own it."""
        former = self._formers.get(id(member))
        if former is None:
            return False
        root, place = former.replacement, self._names[id(holder)]
        is_part = isinstance(member, Part)
        if member is root.old and (root.new is None or (is_part and _within(root.owner, place))):
            root.is_kept = True
            return False
        if is_part and self._is_in_new(place, root):  # the new part wraps or reuses it
            return False
        if isinstance(member, Model) and former.successor is None and _within(root.owner, place):
            return False  # a part of the old one that was saved
        self._stale.append((holder, former))
        return True

    def repoint(self) -> None:
        """Give the new part to those that hold the old, whose methods they may yet call."""
        for holder, former in self._stale:
            if id(former.member) not in self._names and isinstance(former.successor, Part):
                for name in [k for k, value in vars(holder).items() if value is former.member]:
                    vars(holder)[name] = former.successor

    def __bool__(self) -> bool:
        return bool(self._formers)

    def redirected(self, item: Any, reader: Reader) -> Any:
        """A statement or an expression, with the new in place of the old."""
        if isinstance(item, Port | Variable):
            former = self._formers.get(id(item))
            return item if former is None else self._stand_in(former, reader)
        if isinstance(item, ca.SX):
            return self._expression(item, reader)
        if isinstance(item, tuple):
            return tuple(self.redirected(each, reader) for each in item)
        if is_dataclass(item) and not isinstance(item, type):
            parts = {f.name: self.redirected(getattr(item, f.name), reader) for f in fields(item)}
            return replace(item, **parts)
        return item

    def _expression(self, expression: ca.SX, reader: Reader) -> ca.SX:
        if not any(key(symbol) in self._symbols for symbol in ca.symvar(expression)):
            return expression

        def rule(node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
            if former := self._symbols.get(key(node)):
                return self._stand_in(former, reader)
            return _called(node, operands) if node.is_output() else None

        rewrite = Rewriter(rule)
        return ca.vertcat(*(rewrite(entry) for entry in scalars(ca.vec(expression))))

    def _stand_in(self, former: _Former, reader: Reader) -> Any:
        old, new, root = former.member, former.successor, former.replacement
        is_present = id(old) in self._names
        if root.is_kept and is_present:
            return old
        if self._is_in_new(reader.name, root) or _is_younger(reader.member, root):
            # It was made from the old part on purpose, as in `Pipe(2 * self.pipe.length)`.
            if is_present:
                return old
            if isinstance(old, Variable) and old.attributes.binding is not None:
                name = self._names.get(id(root.new), root.name)
                heir = replace(reader, name=name, member=old)  # the expression is as old as `old`
                return self._expression(old.attributes.binding, heir)
            raise self._error(former, reader, "which has left the model")
        problem = _mismatch(former, new if id(new) in self._names else None)
        if problem and not is_present:
            raise self._error(former, reader, problem)
        return old if problem else new

    def _is_in_new(self, name: str, root: _Replacement) -> bool:
        return root.new is not None and _within(name, self._names.get(id(root.new), root.name))

    def _error(self, former: _Former, reader: Reader, problem: str) -> ModelError:
        return ModelError(
            f"{reader.source}: {reader.title} still reads the old {former.name}, {problem}. "
            + _story(former.replacement)
        )

    def explain(self, error: ModelError, reader: Reader) -> None:
        """Raise a better error, if a model's Python has failed for want of an old part."""
        cause, where = error.__cause__, str(error).partition(": ")[0]
        for former in self._formers.values() if isinstance(cause, AttributeError) else ():
            name = getattr(cause, "name", None)
            if former.successor is getattr(cause, "obj", None) and name in vars(former.member):
                raise ModelError(
                    f"{where}: {reader.title} still reads the old {former.name}.{name}, "
                    f"{_LACKING}. {_story(former.replacement)}"
                ) from cause
        roots = dict.fromkeys(former.replacement for former in self._formers.values())
        stories = [_story(root) for root in roots if root.owner == reader.name and not root.is_kept]
        if stories and isinstance(cause, AttributeError | LookupError):
            opening = f"{error}\n{reader.title} may still read an old part."
            raise ModelError(" ".join([opening, *stories])) from cause


def _within(name: str, part: str) -> bool:
    return not part or f"{name}.".startswith(f"{part}.")


def _is_younger(member: Member, root: _Replacement) -> bool:
    """Whether it was made after the new part, which in turn was made after the old."""
    since = math.inf if root.new is None else root.new._ramair_serial
    return root.old._ramair_serial < since <= member._ramair_serial


def _mismatch(former: _Former, new: Member | None) -> str | None:
    old = former.member
    if new is None:
        return _LACKING
    if not isinstance(new, Variable if isinstance(old, Variable) else Port):
        return f"but that is now a {type(new).__name__}"
    if isinstance(old, Variable) and isinstance(new, Variable):
        was, now = old.attributes.unit, new.attributes.unit
        if was and now and dimension(was) != dimension(now):
            return f"which is in {was}, but the new one is in {now}"
    return None


def _story(root: _Replacement) -> str:
    if root.new is None:
        return f"{root.name} ({_made(root.old)}) was removed. Replace what reads it too."
    return (
        f"{root.name} ({_made(root.old)}) was replaced by {_made(root.new)}. Give the new one "
        "a member of the same name and kind, or replace what reads the old one too."
    )


def _made(member: Member) -> str:
    source = member.attributes.source if isinstance(member, Variable) else vars(member)[SOURCE]
    return f"the {type(member).__name__} of {source}"


def _called(node: ca.SX, operands: list[ca.SX]) -> ca.SX:
    """An operator such as `der`, or a table's look-up, of other operands."""
    name, function = operator_name(node) or "", node.dep(0).which_function()
    if data := array_named(name):
        return data.look_up(operands[0])
    if is_of_an_array(name):  # the slope of a look-up
        return ZERO
    is_operator = (function.n_in(), function.n_out()) == (len(operands), 1)
    return function.call(operands)[0] if is_operator else node  # which flattening refuses
