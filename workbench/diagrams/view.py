"""The model that a schematic shows, and the box that each name inside it falls in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container

from ...compiler import Instance, PortInstance, Tree
from ...modelling.statements import Connection
from .graph import Node

_LONGEST_LIST = 6  # of parts that are drawn one by one


class View:
    """`parts` has the node of each part of `shown` by name, but for the `hidden` ones."""

    def __init__(self, tree: Tree, shown: Instance, hidden: Container[str]) -> None:
        self.tree, self.shown = tree, shown
        self._prefix = f"{shown.name}." if shown.name else ""
        self.ports_of: dict[Instance, list[PortInstance]] = defaultdict(list)
        nested = {inner for port in tree.ports.values() for inner in port.ports.values()}
        for port in tree.ports.values():
            if port not in nested:
                self.ports_of[port.instance].append(port)
        self.parts: dict[str, Node] = {}
        lists: dict[str, list[Instance]] = defaultdict(list)
        for instance in tree.instances:  # parents come before their parts
            name = instance.name
            is_inside = instance is not shown and self.holds(name) and not self._is_group(instance)
            if is_inside and not any(prefix in self.parts for prefix in prefixes(name)):
                self.parts[name] = Node(self.local(name), "part", _class_name(instance), (name,))
                if name.endswith("]"):
                    lists[name.rpartition("[")[0]].append(instance)
        for stem, members in lists.items():
            if len(members) > _LONGEST_LIST:
                detail = f"{len(members)} × {', '.join(dict.fromkeys(map(_class_name, members)))}"
                whole = Node(f"{self.local(stem)}[…]", "list", detail, (stem,))
                self.parts |= dict.fromkeys((member.name for member in members), whole)
        self.parts = {name: node for name, node in self.parts.items() if name not in hidden}

    def _is_group(self, instance: Instance) -> bool:
        """Whether it only holds parts, and leaves it to the model that is shown to join them."""
        if not instance.has_parts or self.ports_of[instance] or _joined(self.tree, instance):
            return False
        inner = [
            ports
            for ports in _joined(self.tree, self.shown)
            if all(port.name.startswith(f"{instance.name}.") for port in ports)
        ]
        return len(inner) > 1

    def holds(self, name: str) -> bool:
        return name.startswith(self._prefix)

    def local(self, name: str) -> str:
        return name.removeprefix(self._prefix)

    def locate(self, name: str) -> tuple[Node | None, str]:
        """The part that a name lies in, and the rest of the name."""
        for prefix in prefixes(name):
            if prefix in self.parts:
                return self.parts[prefix], name[len(prefix) + 1 :]
        return None, self.local(name)


def prefixes(name: str) -> list[str]:
    """Of "a.b.c": "a", "a.b" and "a.b.c"."""
    pieces = name.split(".")
    return [".".join(pieces[: count + 1]) for count in range(len(pieces))]


def _joined(tree: Tree, instance: Instance) -> list[list[PortInstance]]:
    """The ports of each connection that a model yields."""
    found = (
        [port for port, _ in tree.sides(item, instance, source)]
        for item, source in instance.equations
        if isinstance(item, Connection)
    )
    return [ports for ports in found if ports]


def _class_name(instance: Instance) -> str:
    return type(instance.model).__name__.lstrip("_")
