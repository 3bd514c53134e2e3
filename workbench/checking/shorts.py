"""Find parts whose ports are joined to each other, so that nothing drives a flow through them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from ...compiler import Instance, PortInstance, Tree, UnionFind
from ...modelling.statements import Connection
from ...modelling.variants import only_senses


def shorted_parts(tree: Tree) -> list[str]:
    """A sentence for each. The parts inside one are left out."""
    outside: UnionFind[tuple[PortInstance, bool]] = UnionFind()
    anywhere: UnionFind[PortInstance] = UnionFind()  # through sub-models' ports too
    passing: set[PortInstance] = set()  # those that their own models connect
    for instance in tree.instances:
        for item, source in instance.equations:
            if isinstance(item, Connection):
                sides = tree.sides(item, instance, source)
                passing.update(port for port, within in sides if within)
                for side in sides[1:]:
                    outside.join(sides[0], side)
                    anywhere.join(sides[0][0], side[0])

    def are_joined(a: PortInstance, b: PortInstance) -> bool:
        if a in passing and b in passing:  # the part itself may join them, and rightly
            return outside.find((a, False)) == outside.find((b, False))
        return anywhere.find(a) is anywhere.find(b)

    ports: dict[Instance, list[PortInstance]] = defaultdict(list)
    for port in tree.ports.values():
        if any(var.attributes.flow for var in port.members.values()) and not only_senses(port.port):
            ports[port.instance].append(port)
    found: dict[str, str] = {}
    for instance in tree.instances[1:]:
        pair = next((pair for pair in _passages(ports[instance]) if are_joined(*pair)), None)
        if pair and not any(instance.name.startswith(f"{name}.") for name in found):
            found[instance.name] = (
                f"{instance.title} is bypassed: {pair[0].name} and {pair[1].name} are joined to "
                "each other. To put a part into a connection that exists, use insert()."
            )
    return list(found.values())


def _passages(ports: list[PortInstance]) -> Iterator[tuple[PortInstance, ...]]:
    """The pairs of a part's ports between which something is meant to flow.

    Ports of one kind are declared in such pairs, like a transformer's. A list of them is a
    volume's, unless the part has more, as a pipe has besides the ports of its cells' walls.
    """
    kinds: dict[frozenset[str], list[PortInstance]] = defaultdict(list)
    for port in ports:
        kinds[frozenset(port.members)].append(port)
    for alike in kinds.values():
        single = [port for port in alike if not port.name.endswith("]")]
        yield from zip(single[::2], single[1::2], strict=False)
        listed = [port for port in alike if port.name.endswith("]")]
        if len(ports) - len(listed) <= 1 and len({p.name.rpartition("[")[0] for p in listed}) == 1:
            yield from combinations(listed, 2)
