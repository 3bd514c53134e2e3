"""The parts of one model, and what joins them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ...compiler import Tree
from ...modelling.errors import RamairError, did_you_mean
from ...modelling.model import Model
from .connections import connections
from .dataflow import Dataflow
from .graph import Link, Node, Schematic
from .signals import Signals, glue
from .view import View, prefixes


def schematic(model: Model, inside: str = "") -> Schematic:
    """Of the top model, or of its sub-model named `inside`."""
    tree = Tree(model)
    instances = {instance.name: instance for instance in tree.instances}
    if inside not in instances:
        raise RamairError(
            f"{type(model).__name__} has no part {inside!r}.{did_you_mean(inside, instances)}"
        )
    flow = Dataflow(tree)
    hidden = glue(tree, flow).difference(prefixes(inside))
    view = View(tree, instances[inside], hidden)
    signals = Signals(view, flow, hidden)
    joints, loose = connections(view)
    wires = signals.links()
    ports = [
        Node(view.local(port.name), "port", paths=(port.name,))
        for port in view.ports_of[view.shown]
    ]
    used = {node for link in wires for node in (link.a, link.b)}
    idle = [node for node in signals.interface() if node not in used]
    unused = [[node for node in idle if node.shape == shape] for shape in ("input", "output")]
    links = joints + _bundled(wires)
    nodes = [
        *view.parts.values(),
        *ports,
        *(node for link in links for node in (link.a, link.b)),
        *(_bundle(group) for group in unused if group),
    ]
    return Schematic(view.shown.title, list(dict.fromkeys(nodes)), links, loose)


def _bundled(wires: list[Link]) -> list[Link]:
    """With the inputs of each part as one node beside it, and likewise outputs that end there.

    An input that many parts read would otherwise draw lines across the whole page.
    """
    read = {link.a for link in wires}
    sources: dict[Node, list[Node]] = defaultdict(list)
    for link in wires:
        sources[link.b].append(link.a)
    ends: dict[frozenset[Node], list[Node]] = defaultdict(list)
    for node, feeding in sources.items():
        if node.shape == "output" and node not in read:
            ends[frozenset(feeding)].append(node)
    merged = {node: _bundle(group) for group in ends.values() for node in group}
    groups: dict[tuple[Node | None, Node], list[Link]] = defaultdict(list)
    for link in wires:
        is_tag = link.a.shape == "input" and link.a not in sources
        groups[None if is_tag else link.a, merged.get(link.b, link.b)].append(link)
    return [
        Link(a or _bundle([link.a for link in links], b.paths[0]), b)
        for (a, b), links in groups.items()
    ]


def _bundle(nodes: Sequence[Node], beside: str = "") -> Node:
    nodes = list(dict.fromkeys(nodes))
    paths = tuple(path for node in nodes for path in node.paths)
    return Node("\n".join(node.name for node in nodes), nodes[0].shape, "", paths, beside)
