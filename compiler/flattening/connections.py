"""Turn `connect` into equations, and mix stream variables (Modelica specification, ch. 9, 15)."""

from __future__ import annotations

import casadi as ca

from ...modelling.errors import ModelError, Source
from ...modelling.statements import Connection
from ...modelling.units import dimension
from ..expressions import ZERO, negated, total
from ..flat import Equation, Var, equate
from ..graphs import UnionFind
from .hierarchy import Instance, PortInstance, Tree

ZERO_FLOW = 1e-7
"""Below this fraction of the nominal flow, a mix blends into the plain mean."""

End = tuple[PortInstance, bool]  # a port, and whether it is seen from within its own model


class Junctions:
    """The sets of connected ports."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._sets: UnionFind[End] = UnionFind()
        self._carriers: UnionFind[PortInstance] = UnionFind()  # across sub-models' ports too
        self._media = {p: p for p in tree.ports.values() if p.port.medium is not None}  # by root
        self._sources: dict[End, tuple[Source, str]] = {}
        self._neighbours: dict[PortInstance, list[End]] = {}  # of a port, seen from outside
        self._inner: dict[PortInstance, list[End]] = {}  # of a port, seen from within
        self._streams = {
            var: (port, name)
            for port in tree.ports.values()
            for name, var in port.members.items()
            if var.attributes.stream
        }
        for port, _ in self._streams.values():
            if len(_flows(port)) != 1:
                raise ModelError(f"{port.source}: {port.name} has streams, so it needs one flow.")

    def connect(self, connection: Connection, instance: Instance, source: Source) -> None:
        first, *rest = self._tree.sides(connection, instance, source)
        pairs = [(first, other) for other in rest]
        while pairs:
            (a, a_within), (b, b_within) = joined = pairs.pop()
            _check_match(a, b, source)
            self._join_media(a, b, source)
            pairs += [((a.ports[name], a_within), (b.ports[name], b_within)) for name in a.ports]
            self._sets.join(*joined)
            for end in joined:
                self._sources.setdefault(end, (source, instance.name))

    def _join_media(self, a: PortInstance, b: PortInstance, source: Source) -> None:
        x, y = (self._media.get(self._carriers.find(port)) for port in (a, b))
        if x and y and x.port.medium != y.port.medium:
            raise ModelError(
                f"{source}: cannot connect {x.name}, which carries {x.port.medium}, to {y.name}, "
                f"which carries {y.port.medium}. Give both the same, by `gas=` or `liquid=`."
            )
        self._carriers.join(a, b)
        if named := x or y:
            self._media[self._carriers.find(a)] = named

    def equations(self) -> tuple[list[Equation], list[Var]]:
        """All connection equations, and the flows of those junctions that join two rates."""
        variables, equations = self._tree.variables, []
        junctions: UnionFind[Var] = UnionFind()  # of flows, through sub-models' ports too
        groups = [sorted(ends, key=lambda end: end[0].name) for ends in self._sets.groups()]
        for ends in groups:
            for port, within in ends:
                (self._inner if within else self._neighbours)[port] = ends
        for ends in groups:
            source, owner = self._sources[ends[0]]
            for name, first in ends[0][0].members.items():
                members = [port.members[name] for port, _ in ends]
                if first.attributes.flow:
                    signed = (
                        negated(var.symbol) if within else var.symbol
                        for var, (_, within) in zip(members, ends, strict=True)
                    )
                    pairs = [(total(signed), ZERO)]
                    for var in members:
                        junctions.join(members[0], var)
                elif first.attributes.stream:
                    pairs = [
                        (port.members[name].symbol, self._mix((port, True), name))
                        for port, within in ends
                        if within
                    ]
                else:
                    pairs = [(first.symbol, other.symbol) for other in members[1:]]
                equations += [equate(a, b, source, variables, owner) for a, b in pairs]
        for port in self.unconnected():
            for flow in _flows(port):
                equations.append(equate(flow.symbol, ZERO, port.source, variables, port.name))
        mixed = (flows for flows in junctions.groups() if len({var.rate for var in flows}) > 1)
        return equations, [var for flows in mixed for var in flows]

    def unconnected(self) -> list[PortInstance]:
        return [port for port in self._tree.ports.values() if port not in self._neighbours]

    def in_stream(self, var: Var) -> ca.SX:
        port, name = self._streams[var]
        return self._mix((port, False), name)

    def actual_stream(self, var: Var) -> ca.SX:
        flow = _flows(self._streams[var][0])[0].symbol
        return ca.if_else(flow > 0, self.in_stream(var), var.symbol)

    def _mix(self, end: End, name: str) -> ca.SX:
        """What the other ports of a junction send to this one."""
        others = self._leaves(end)
        # A port that can only take fluid in, such as a sensor's, adds nothing to the mix.
        sending = [p for p in others if _flows(p)[0].attributes.min != 0]
        ports = sorted(sending or others, key=lambda port: port.name) or [end[0]]
        values = [port.members[name].symbol for port in ports]
        if len(ports) == 1:
            return values[0]
        flows = [_flows(port)[0] for port in ports]
        small = ZERO_FLOW * min(flow.attributes.nominal or 1.0 for flow in flows)
        outflows = [ca.fmax(-flow.symbol, 0) for flow in flows]
        x = ca.fmin(total(outflows) / small, 1)
        blend = x * x * (3 - 2 * x)
        weights = [blend * outflow + (1 - blend) * small for outflow in outflows]
        return total(w * value for w, value in zip(weights, values, strict=True)) / total(weights)

    def _leaves(self, start: End) -> list[PortInstance]:
        """The ports with equations of their own that one side of a port reaches, at any depth."""
        leaves, seen, stack = [], {start[0]}, [start]
        while stack:
            port, within = stack.pop()
            for other, other_within in (self._inner if within else self._neighbours).get(port, []):
                if other not in seen:
                    seen.add(other)
                    if other_within or other in self._inner:
                        stack.append((other, not other_within))
                    else:
                        leaves.append(other)
        return leaves


def _flows(port: PortInstance) -> list[Var]:
    return [var for var in port.members.values() if var.attributes.flow]


def _check_match(a: PortInstance, b: PortInstance, source: Source) -> None:
    def role(var: Var) -> str:
        return "flow" if var.attributes.flow else "stream" if var.attributes.stream else "potential"

    problem = None
    if a.members.keys() != b.members.keys() or a.ports.keys() != b.ports.keys():
        left, right = (", ".join([*port.members, *port.ports]) for port in (a, b))
        problem = f"one has {left} and the other {right}"
    else:
        for name, x in a.members.items():
            y = b.members[name]
            u, v = x.attributes.unit, y.attributes.unit
            if role(x) != role(y):
                problem = f"{name} is a {role(x)} in one and a {role(y)} in the other"
            elif u and v and dimension(u) != dimension(v):
                problem = f"{name} is in {u} in one and in {v} in the other"
    if problem:
        left, right = (f"{port.name} ({type(port.port).__name__})" for port in (a, b))
        raise ModelError(
            f"{source}: cannot connect {left} to {right}: {problem}. Join ports of one kind, "
            "with a component that converts between them if need be."
        )
