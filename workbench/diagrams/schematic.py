"""The parts of one model, and what joins them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import casadi as ca

from ...compiler import Instance, Tree, Var
from ...modelling.errors import RamairError, did_you_mean
from ...modelling.model import Model, Port
from ...modelling.statements import Connection, When
from ...modelling.symbols import Input, Output, Parameter, Signal

_LONGEST_LIST = 6  # of parts that are drawn one by one
_BUNDLE = 4  # names in one node

Shape = Literal["part", "list", "input", "output", "port", "variable", "junction"]


@dataclass(frozen=True)
class Node:
    name: str
    shape: Shape
    detail: str = ""


@dataclass(frozen=True)
class Link:
    """A connection of ports of one `kind`, or without a kind a signal from `a` to `b`."""

    a: Node
    b: Node
    kind: str | None = None
    ports: tuple[str, str] = ("", "")


@dataclass
class Schematic:
    title: str
    nodes: list[Node]
    links: list[Link]


def schematic(model: Model, inside: str = "") -> Schematic:
    """Of the top model, or of its sub-model named `inside`."""
    tree = Tree(model)
    instances = {instance.name: instance for instance in tree.instances}
    if inside not in instances:
        raise RamairError(
            f"{type(model).__name__} has no part {inside!r}.{did_you_mean(inside, instances)}"
        )
    return _bundled(_Tracer(tree, instances[inside]).trace())


def _bundled(found: Schematic) -> Schematic:
    """With the many inputs or outputs that meet only one part as a few nodes of several lines."""
    degree = Counter(node for link in found.links for node in (link.a, link.b))
    leaves: dict[tuple[Shape, Node], list[Node]] = defaultdict(list)
    for link in found.links:
        for leaf, part, shape in ((link.a, link.b, "input"), (link.b, link.a, "output")):
            if leaf.shape == shape and degree[leaf] == 1:
                leaves[leaf.shape, part].append(leaf)
    new: dict[Node, Node] = {}
    for nodes in (nodes for nodes in leaves.values() if len(nodes) > 2):
        for first in range(0, len(nodes), _BUNDLE):
            some = nodes[first : first + _BUNDLE]
            new |= dict.fromkeys(some, Node("\n".join(node.name for node in some), some[0].shape))
    links = (replace(k, a=new.get(k.a, k.a), b=new.get(k.b, k.b)) for k in found.links)
    nodes = dict.fromkeys(new.get(node, node) for node in found.nodes)
    return Schematic(found.title, list(nodes), list(dict.fromkeys(links)))


class _Tracer:
    def __init__(self, tree: Tree, shown: Instance) -> None:
        self._tree, self._shown = tree, shown
        self._prefix = f"{shown.name}." if shown.name else ""
        self._below = [
            i for i in tree.instances if i.name.startswith(self._prefix) and i is not shown
        ]
        self._parts: dict[str, Node] = {}
        lists: dict[str, list[Instance]] = defaultdict(list)
        for instance in self._below:
            if "." not in (name := instance.name.removeprefix(self._prefix)):
                lists[name.partition("[")[0]].append(instance)
        for stem, members in lists.items():
            whole = Node(
                f"{stem}[…]", "list", f"{len(members)} × {type(members[0].model).__name__}"
            )
            for member in members:
                name = member.name.removeprefix(self._prefix)
                single = Node(name, "part", type(member.model).__name__)
                self._parts[name] = whole if len(members) > _LONGEST_LIST else single

    def trace(self) -> Schematic:
        links = list(self._own_links())
        for instance in [self._shown, *self._below]:
            for var, _ in instance.members:
                if var.attributes.binding is not None:
                    links += self._signals([var.attributes.binding], self._node(var))
        for instance in self._below:  # a part may read its neighbours' variables directly
            read = [s for s, _ in instance.equations if isinstance(s, ca.SX)]
            links += self._signals(read, self._locate(instance.name)[0])
        joined = {frozenset((link.a, link.b)) for link in links if link.kind}
        links = [
            link
            for link in dict.fromkeys(links)
            if link.a != link.b and (link.kind or frozenset((link.a, link.b)) not in joined)
        ]
        own = [self._node(var) for var, s in self._shown.members if isinstance(s, Input | Output)]
        ends = [node for link in links for node in (link.a, link.b)]
        nodes = dict.fromkeys(filter(None, [*self._parts.values(), *own, *ends]))
        return Schematic(self._shown.title, list(nodes), links)

    def _locate(self, name: str) -> tuple[Node | None, str]:
        """The part that a name lies in, and the rest of the name."""
        first, _, rest = name.removeprefix(self._prefix).partition(".")
        return self._parts.get(first) if name.startswith(self._prefix) else None, rest

    def _node(self, var: Var) -> Node | None:
        """None for what does not vary, or lies outside the diagram."""
        symbol, binding = var.symbol, var.attributes.binding
        if not var.declared or isinstance(symbol, Parameter):
            return None
        if binding is not None and binding.is_constant() and not isinstance(symbol, Input):
            return None
        if var.owner != self._shown.name:
            return self._locate(var.name)[0]
        name = var.name.removeprefix(self._prefix)
        if var.in_port:
            return Node(name.rpartition(".")[0], "port")
        shape: Shape = "variable"
        if isinstance(symbol, Input | Output):
            shape = "input" if isinstance(symbol, Input) else "output"
        elif isinstance(symbol, Signal) and self._prefix:  # by where its value comes from
            sources = [] if binding is None else self._tree.variables.within(binding)
            is_inner = any(source.name.startswith(self._prefix) for source in sources)
            shape = "output" if is_inner else "input"
        return Node(re.sub(r"\[.*\]", "[…]", name), shape)

    def _signals(self, read: Sequence[ca.SX], target: Node | None) -> Iterator[Link]:
        for var in self._tree.variables.within(*read) if read and target else []:
            if (source := self._node(var)) and target:
                yield Link(source, target)

    def _own_links(self) -> Iterator[Link]:
        variables = self._tree.variables
        for statement, _ in self._shown.equations:
            if isinstance(statement, Connection):
                ports = [end for end in statement.ends if isinstance(end, Port)]
                symbols = [end for end in statement.ends if not isinstance(end, Port)]
                yield from self._connection(ports) if ports else self._equation(symbols)
            elif isinstance(statement, When):
                for condition, assignments in statement.branches:
                    for target, value in assignments:
                        yield from self._signals([condition, value], self._node(variables[target]))
            elif isinstance(statement, ca.SX):
                yield from self._equation([statement.dep(0), statement.dep(1)])

    def _equation(self, sides: Sequence[ca.SX]) -> Iterator[Link]:
        """An equation has no direction, so this draws it towards what it most likely defines."""
        ranked = []
        for side in sides:
            for var in self._tree.variables.within(side):
                if (node := self._node(var)) and node.shape != "input":
                    waits = (
                        isinstance(var.symbol, Input | Signal) and var.attributes.binding is None
                    )
                    rank = (
                        side.is_symbolic(),
                        waits,
                        node.shape == "output",
                        node.shape == "variable",
                    )
                    ranked.append((rank, node))
        if ranked:
            yield from self._signals(sides, max(ranked, key=lambda pair: pair[0])[1])

    def _connection(self, ports: list[Port]) -> Iterator[Link]:
        ends, kind = [], type(ports[0]).__name__
        for port in filter(None, (self._tree.ports.get(id(port)) for port in ports)):
            part, rest = self._locate(port.name)
            node = part or Node(port.name.removeprefix(self._prefix), "port")
            ends.append((node, "" if rest == "port" or node.shape != "part" else rest))
        ends = list(dict.fromkeys(ends))
        if len({node for node, _ in ends}) == 1:  # it lies within one part
            return
        if len(ends) == 2:
            yield Link(ends[0][0], ends[1][0], kind, (ends[0][1], ends[1][1]))
        elif len(ends) > 2:
            junction = Node(" ".join(sorted(f"{n.name}.{port}" for n, port in ends)), "junction")
            yield from (Link(node, junction, kind, (port, "")) for node, port in ends)
