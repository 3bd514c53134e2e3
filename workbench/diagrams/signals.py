"""The signals of a schematic: what its parts and variables read of each other."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from ...compiler import Tree, Var
from ...modelling.symbols import Input, Output, Signal
from .dataflow import Dataflow
from .graph import Link, Node, Shape
from .view import View, prefixes

_LONGEST_LABEL = 10  # lines


def glue(tree: Tree, flow: Dataflow) -> set[str]:
    """The private parts that have no ports and only pass signals between others.

    A schematic shows those signals instead.
    """
    physical = {prefix for port in tree.ports.values() for prefix in prefixes(port.name)}
    writing = {
        instance.name
        for var, instance in flow.definers.items()
        if instance.name not in prefixes(var.name)
    }
    return {
        instance.name
        for instance in tree.instances[1:]
        if instance.name in writing - physical
        if "_" in (type(instance.model).__name__[0], instance.name.rpartition(".")[2][0])
    }


class Signals:
    def __init__(self, view: View, flow: Dataflow, hidden: set[str]) -> None:
        self._view, self._flow, self._hidden = view, flow, hidden
        self._pairs = [
            (source, var)
            for var in flow.sources
            if not self._is_hidden(var)
            for source in self._sources(var)
        ]
        self._taken = {source for source, var in self._pairs if not view.holds(var.name)}
        passed_on = self._taken - {source for source, var in self._pairs if view.holds(var.name)}
        self._given = {var for var in flow.sources if self._comes_from_outside(var)} - passed_on

    def _is_hidden(self, var: Var) -> bool:
        return not self._hidden.isdisjoint(prefixes(var.owner))

    def _sources(self, var: Var) -> Iterator[Var]:
        """What it reads, through any hidden parts."""
        stack, seen = [var], {var}
        while stack:
            for source in self._flow.sources.get(stack.pop(), ()):
                if source not in seen:
                    seen.add(source)
                    if self._is_hidden(source):
                        stack.append(source)
                    else:
                        yield source

    def _comes_from_outside(self, var: Var) -> bool:
        """Whether the parent of the model that is shown gives this variable of it."""
        view = self._view
        if var.owner != view.shown.name or not view.shown.name:
            return False
        if var.attributes.binding is not None:
            return not any(view.holds(source.name) for source in self._flow.sources[var])
        return not view.holds(f"{self._flow.definers[var].name}.")

    def _node(self, var: Var) -> Node:
        view = self._view
        part, name = view.locate(var.name)
        if part:
            return part
        if not view.holds(var.name):
            return Node(name, "input", paths=(var.name,))
        if var.in_port:
            return Node(name.rpartition(".")[0], "port", paths=(var.name.rpartition(".")[0],))
        shape: Shape = "variable"
        is_open = isinstance(var.symbol, Signal) and var not in self._flow.definers
        if isinstance(var.symbol, Input) or var in self._given or is_open:
            shape = "input"
        elif isinstance(var.symbol, Output) or var in self._taken:
            shape = "output"
        path = re.sub(r"\[[\d,]*\]$", "", var.name)
        return Node(view.local(path) + "[…]" * (path != var.name), shape, paths=(path,))

    def interface(self) -> list[Node]:
        """The inputs and outputs of the model that is shown, used or not."""
        members = self._view.shown.members
        return [self._node(var) for var, symbol in members if isinstance(symbol, Input | Output)]

    def links(self) -> list[Link]:
        view = self._view
        carried: dict[tuple[Node, Node], list[Var]] = defaultdict(list)
        for source, var in self._pairs:
            a = self._node(source)
            if view.holds(var.name) and var not in self._given:
                carried[a, self._node(var)].append(source)
            elif a.shape == "part" and not view.holds(var.name):  # read from outside
                tag = Node(view.local(source.name), "output", paths=(source.name,))
                carried[a, tag].append(source)
        links = []
        for (a, b), read in carried.items():
            if a != b:  # unless both are parts, an end of the signal has its name already
                stops = (
                    [a, _label(a, read), b] if {a.shape, b.shape} <= {"part", "list"} else [a, b]
                )
                links += (Link(*pair) for pair in pairwise(stops))
        return list(dict.fromkeys(links))


def _label(part: Node, read: list[Var]) -> Node:
    """What is read of a part. Those that read the same share the node."""
    paths = {}
    for name in sorted(var.name for var in read):
        rest = name.removeprefix(part.paths[0]).partition(".")[2]
        paths.setdefault(re.sub(r"\[[\d,]*\]", "[…]", rest), name)
    lines = list(paths)
    if len(lines) > _LONGEST_LABEL:
        lines[_LONGEST_LABEL - 1 :] = [f"and {len(lines) - _LONGEST_LABEL + 1} more"]
    return Node("\n".join(lines), "label", paths=tuple(paths.values()))
