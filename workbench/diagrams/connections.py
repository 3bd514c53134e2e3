"""The connections of a schematic, each pointing the way that its parts are meant to be passed."""

from __future__ import annotations

from collections.abc import Iterator

from ...compiler import PortInstance, UnionFind
from ...modelling.statements import Connection
from ...modelling.variants import only_senses
from .graph import Link, LoosePort, Node
from .view import View

_Side = tuple[PortInstance, bool]  # a port, and whether it is seen from within its own model


def connections(view: View) -> tuple[list[Link], list[LoosePort]]:
    """Any model may have yielded them, since a variant changes those of its parts."""
    tree, junctions, joined = view.tree, UnionFind[_Side](), set()
    for instance in tree.instances:
        for item, source in instance.equations:
            sides = tree.sides(item, instance, source) if isinstance(item, Connection) else []
            joined.update(sides)
            if _shows(view, sides, instance.name, type(item) is Connection):
                for side in sides:
                    junctions.join(sides[0], side)
    links = [link for sides in junctions.groups() for link in _links(view, sides)]
    loose = []
    for port in (port for ports in view.ports_of.values() for port in ports):
        node, text = view.locate(port.name)
        is_free = (port, False) not in joined
        is_exposed = node and (port.instance.name in view.parts or (port, True) not in joined)
        if node and node.shape == "part" and is_free and is_exposed:
            loose.append(LoosePort(node, _kind(port), text, port.name))
    return list(dict.fromkeys(links)), loose


def _shows(view: View, sides: list[_Side], yielder: str, is_as_written: bool) -> bool:
    """Not if it lies outside the model that is shown, or inside one box."""
    if not any(_is_inside(view, side) for side in sides):
        return False
    part, *others = (view.locate(port.name)[0] for port, _ in sides)
    if part is None or any(other != part for other in others):
        return True
    on_its_edge = all(port.instance.name in view.parts and not within for port, within in sides)
    from_outside = is_as_written and view.locate(yielder)[0] is None
    return part.shape == "part" and (on_its_edge or from_outside)


def _is_inside(view: View, side: _Side) -> bool:
    port, within = side
    return within if port.instance is view.shown else view.holds(port.name)


def _links(view: View, sides: list[_Side]) -> Iterator[Link]:
    kind = _kind(sides[0][0])
    ends: dict[tuple[Node, str], tuple[int, str]] = {}  # the role and name of each
    for port, within in sides:
        node, text = view.locate(port.name)
        if node is None:
            node, text = Node(text, "port", paths=(port.name,)), ""
        elif node.shape == "list":
            text = ""
        ends.setdefault((node, text), (_role(view, port) * (-1 if within else 1), port.name))
    ordered = sorted(ends.items(), key=lambda end: -end[1][0])  # outlets first
    paths = tuple(path for _, (_, path) in ordered)
    if len(ordered) == 2:
        (a, a_text), (b, b_text) = (end for end, _ in ordered)
        yield Link(a, b, kind, (a_text, b_text), paths)
    elif len(ordered) > 2:
        junction = Node("", "junction", paths=tuple(sorted(paths)))
        for number, ((node, text), (role, path)) in enumerate(ordered):
            if number == 0 or role > 0:
                yield Link(node, junction, kind, (text, ""), (path,))
            else:
                yield Link(junction, node, kind, ("", text), (path,))


def _role(view: View, port: PortInstance) -> int:
    """1 for an outlet, -1 for an inlet, 0 for neither. Of a pair, the inlet is declared first."""
    if only_senses(port.port):
        return -1
    alike = [
        other
        for other in view.ports_of[port.instance]
        if other.members.keys() == port.members.keys() and not only_senses(other.port)
    ]
    if len(alike) < 2 or port not in alike or port.name.endswith("]"):
        return 0
    return 1 if alike.index(port) % 2 else -1


def _kind(port: PortInstance) -> str:
    return type(port.port).__name__.lstrip("_")
