"""Algorithms on graphs of integers. `rows[e]` lists the unknowns that equation `e` contains."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from graphlib import TopologicalSorter
from itertools import chain
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

if TYPE_CHECKING:  # scipy is slow to import, and a cached build or a built FMU does not need it
    from scipy.sparse import csr_array

Rows = Sequence[Sequence[int]]
T = TypeVar("T", bound=Hashable)
FREE = -1


class UnionFind(Generic[T]):
    def __init__(self) -> None:
        self._parent: dict[T, T] = {}

    def find(self, item: T) -> T:
        parent = self._parent
        while parent.setdefault(item, item) != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def join(self, a: T, b: T) -> None:
        root = self.find(a)
        self._parent[self.find(b)] = root

    def groups(self) -> list[list[T]]:
        groups: dict[T, list[T]] = {}
        for item in list(self._parent):
            groups.setdefault(self.find(item), []).append(item)
        return list(groups.values())


def incidence(rows: Rows, columns: int) -> csr_array:
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    indices = np.fromiter(chain.from_iterable(rows), dtype=np.int32)
    return csr_array((np.ones(len(indices)), indices, starts), shape=(len(rows), columns))


def match(rows: Rows, unknowns: int) -> list[int]:
    """A maximum matching: for each unknown its equation, or FREE."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    if not rows or not unknowns:
        return [FREE] * unknowns
    return maximum_bipartite_matching(incidence(rows, unknowns), perm_type="row").tolist()


def augment(
    rows: Rows, equation_of: list[int], root: int, usable: Callable[[int], bool] = lambda _: True
) -> tuple[list[int], list[int]] | None:
    """Match the equation `root`, moving others if need be.

    Returns None on success, else the equations and unknowns that the search reached.
    """
    reached_from: dict[int, int] = {}  # unknown: equation
    entered_by = {root: FREE}  # equation: unknown
    queue = [root]
    for equation in queue:
        for unknown in rows[equation]:
            if unknown in reached_from or not usable(unknown):
                continue
            reached_from[unknown] = equation
            if equation_of[unknown] == FREE:
                while unknown != FREE:
                    equation_of[unknown] = reached_from[unknown]
                    unknown = entered_by[equation_of[unknown]]
                return None
            entered_by[equation_of[unknown]] = unknown
            queue.append(equation_of[unknown])
    return queue, list(reached_from)


def ill_posed_parts(rows: Rows, equation_of: list[int]) -> tuple[list[int], list[int]]:
    """Dulmage and Mendelsohn's over-determined equations and under-determined unknowns."""
    unknown_of = {e: u for u, e in enumerate(equation_of) if e != FREE}
    containing = transposed(rows, len(equation_of))
    over = reach(
        [e for e in range(len(rows)) if e not in unknown_of],
        lambda e: [equation_of[u] for u in rows[e]],
    )
    under = reach(
        [u for u, e in enumerate(equation_of) if e == FREE],
        lambda u: [unknown_of[e] for e in containing[u]],
    )
    return over, under


def transposed(rows: Rows, unknowns: int) -> list[list[int]]:
    """For each unknown, the equations that contain it."""
    containing: list[list[int]] = [[] for _ in range(unknowns)]
    for e, row in enumerate(rows):
        for u in row:
            containing[u].append(e)
    return containing


def reach(roots: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> list[T]:
    """The roots and all that they lead to, each once and the nearest first."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for item in found:
        for other in neighbours(item):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def strong_components(needs: Rows) -> list[list[int]]:
    """The strongly connected components, each after all those that it needs."""
    from scipy.sparse.csgraph import connected_components

    if not needs:
        return []
    count, labels = connected_components(incidence(needs, len(needs)), connection="strong")
    label = labels.tolist()
    members: list[list[int]] = [[] for _ in range(count)]
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for node, needed in enumerate(needs):
        members[label[node]].append(node)
        sorter.add(label[node], *(label[n] for n in needed if label[n] != label[node]))
    return [members[component] for component in sorter.static_order()]
