"""Carry out `insert` and `disconnect`, so that only connections are left."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca

from ...modelling.errors import ModelError, Source, listing
from ...modelling.model import Model, Statement
from ...modelling.statements import Connection, End
from ...modelling.variants import Disconnection, Insertion

Yielded: TypeAlias = list[tuple[ca.SX | Statement, Source]]
_Side: TypeAlias = tuple[int, bool]  # an end's id, and whether it is seen from within its model


@dataclass(frozen=True, eq=False)
class Rewired(Connection):
    """What remains of connections that other models may have yielded.

    Only those models could tell which ports were their own, so `within` keeps that for each end.
    """

    within: tuple[bool, ...]


class Rewiring:
    """Takes the statements of each model, those of parts before those of their parents."""

    def __init__(self, is_own: Callable[[End, Model], bool], name: Callable[[End], str]) -> None:
        self._is_own, self._name = is_own, name
        self._ends: dict[int, End] = {}
        self._connections: dict[_Side, list[Connection]] = {}
        self._sides: dict[Connection, list[_Side]] = {}  # of those that still stand

    def add(self, model: Model, yielded: Yielded) -> Yielded:
        """The statements, with each change replaced by the connections that it makes."""
        result: Yielded = []
        for item, source in yielded:
            if isinstance(item, Insertion | Disconnection):
                for sides in self._changed(item, model, source):
                    ends = tuple(self._ends[key] for key, _ in sides)
                    made = Rewired(ends, tuple(within for _, within in sides))
                    result.append((self._noted(made, sides), source))
            elif isinstance(item, Connection):  # a copy, since one object may be yielded twice
                sides = self._seen_from(model, item.ends)
                result.append((self._noted(Connection(item.ends), sides), source))
            else:
                result.append((item, source))
        return result

    def standing(self, yielded: Yielded) -> Yielded:
        """What `add` returned, less the connections that have been undone since."""
        return [
            (item, source)
            for item, source in yielded
            if not isinstance(item, Connection) or item in self._sides
        ]

    def _seen_from(self, model: Model, ends: Sequence[End]) -> list[_Side]:
        self._ends |= {id(end): end for end in ends}
        return [(id(end), self._is_own(end, model)) for end in ends]

    def _noted(self, connection: Connection, sides: list[_Side]) -> Connection:
        self._sides[connection] = sides
        for side in dict.fromkeys(sides):
            self._connections.setdefault(side, []).append(connection)
        return connection

    def _at(self, side: _Side) -> list[Connection]:
        return [each for each in self._connections.get(side, ()) if each in self._sides]

    def _names(self, sides: Sequence[_Side]) -> str:
        return listing(self._name(self._ends[key]) for key, _ in sides)

    def _changed(
        self, change: Insertion | Disconnection, model: Model, source: Source
    ) -> list[list[_Side]]:
        if isinstance(change, Insertion):
            at, near, far = self._seen_from(model, (change.at, change.near, change.far))
            return [[at, near], [far, *self._take_out(at, source)]]
        sides = list(dict.fromkeys(self._seen_from(model, change.ends)))
        if len(sides) > 1:
            self._undo(sides, source)
            return []
        others = self._take_out(sides[0], source)
        return [others] if len(others) > 1 else []

    def _need_connected(self, side: _Side, source: Source) -> None:
        if not self._at(side):
            raise ModelError(
                f"{source}: {self._names([side])} is in no `connect` so far, so there is none to "
                "change. Yield this after the connection, as after `yield super().equations()`."
            )

    def _take_out(self, side: _Side, source: Source) -> list[_Side]:
        """Undo each connection of an end. Returns the other ends of those."""
        self._need_connected(side, source)
        ends = [end for connection in self._at(side) for end in self._sides.pop(connection)]
        return [end for end in dict.fromkeys(ends) if end != side]

    def _junction(self, side: _Side) -> list[_Side]:
        found, known = [side], {side}
        for each in found:
            for other in (other for c in self._at(each) for other in self._sides[c]):
                if other not in known:
                    known.add(other)
                    found.append(other)
        return found

    def _undo(self, sides: list[_Side], source: Source) -> None:
        first, *rest = sides
        self._need_connected(first, source)
        junction = self._junction(first)
        if apart := [side for side in rest if side not in junction]:
            raise ModelError(
                f"{source}: {self._names([first])} is not connected to {self._names(apart)}, but "
                f"to {self._names(junction[1:])}."
            )
        for connection in self._at(first):
            if {*self._sides[connection]} == {*sides}:
                del self._sides[connection]
        if any(set(sides).intersection(self._junction(side)[1:]) for side in sides):
            raise ModelError(
                f"{source}: {self._names(sides)} meet at a junction with "
                f"{self._names([side for side in junction if side not in sides])}, so it is not "
                "clear which of them is to leave it. Give disconnect just that port."
            )
