"""Which variables each variable is computed from, as far as the model's text shows it.

An equation has no direction. So each is matched to the variable that it most likely defines, which
needs no well-posed model.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter

import casadi as ca

from ...compiler import Instance, Kind, Tree, Var, key, operands
from ...modelling.statements import Connection, When
from ...modelling.symbols import Input, Output, Signal

_Equation = tuple[Instance, tuple[ca.SX, ca.SX]]


class Dataflow:
    """`sources` has what each variable reads, and `definers` the model that says so.

    Both leave out parameters, time and the connections of ports.
    """

    def __init__(self, tree: Tree) -> None:
        self._variables = tree.variables
        self.sources: dict[Var, list[Var]] = defaultdict(list)
        self.definers: dict[Var, Instance] = {}
        bound = {
            var: (instance, self._variables.within(var.attributes.binding))
            for instance in tree.instances
            for var, _ in instance.members
            if var.attributes.binding is not None
        }
        self.constants: set[Var] = set()
        reads = {var: read for var, (_, read) in bound.items()}
        for var in TopologicalSorter(reads).static_order():
            if var in bound and self.constants.issuperset(reads[var]):
                self.constants.add(var)
            elif var in bound:
                self._define(var, *bound[var])
        equations: list[_Equation] = []
        for instance in tree.instances:
            equations += ((instance, sides) for sides in self._read(instance))
        self._match(equations)

    def _define(self, var: Var, instance: Instance, read: Sequence[Var]) -> None:
        self.definers[var] = instance
        self.sources[var] += (
            v for v in read if v.declared and v is not var and v not in self.constants
        )

    def _read(self, instance: Instance) -> Iterator[tuple[ca.SX, ca.SX]]:
        """The sides of a model's equations. Its `when` clauses say themselves what they define."""
        variables = self._variables
        for item, _ in instance.equations:
            if isinstance(item, ca.SX):
                yield item.dep(0), item.dep(1)
            elif isinstance(item, Connection):
                plain = [end for end in item.ends if isinstance(end, ca.SX)]
                yield from ((end, plain[0]) for end in plain[1:])
            elif isinstance(item, When):
                for condition, assignments in item.branches:
                    for target, value in assignments:
                        read = variables.within(condition, value)
                        self._define(variables[target], instance, read)

    def _match(self, equations: list[_Equation]) -> None:
        from scipy.sparse import csr_array  # slow to import
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        contents = [self._variables.within(*sides) for _, sides in equations]
        settled = _settled(equations)
        columns = {var: i for i, var in enumerate(self._variables)}
        entries = [(1000.0, row, len(columns) + row) for row in range(len(equations))]  # no match
        for row, ((instance, sides), within) in enumerate(zip(equations, contents, strict=True)):
            left, right = map(_subject, sides)
            for var in filter(self._is_open, within):
                is_own, alone = var.owner == instance.name, {right: 2, left: 3}.get(key(var.symbol))
                if isinstance(var.symbol, Input | Signal):
                    claim = 0 if is_own else 12
                elif is_own:
                    claim = 12 if isinstance(var.symbol, Output) else 10
                else:
                    claim = 0 if var in settled or var.in_port else 10 if alone else 8
                entries.append((20.0 - claim - (alone or 0), row, columns[var]))
        if not entries:
            return
        costs, *places = zip(*entries, strict=True)
        matrix = csr_array((costs, places), shape=(len(equations), len(columns) + len(equations)))
        matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
        every = list(columns)
        for row, column in zip(*min_weight_full_bipartite_matching(matrix), strict=True):
            if column < len(every):
                self._define(every[column], equations[row][0], contents[row])

    def _is_open(self, var: Var) -> bool:
        """Whether an equation may define it."""
        return var.declared and var.kind is Kind.CONTINUOUS and var.attributes.binding is None


def _settled(equations: list[_Equation]) -> set[Var]:
    """The variables for which their own models seem to have an equation."""
    subjects: dict[Instance, list[int]] = defaultdict(list)
    for instance, (left, _) in equations:
        subjects[instance].append(_subject(left))
    found: set[Var] = set()
    for instance, keys in subjects.items():
        unknowns = [
            var
            for var, symbol in instance.members
            if var.kind is Kind.CONTINUOUS
            if not (isinstance(symbol, Input | Signal) or var.attributes.flow)
        ]
        is_complete, named = not instance.has_parts and len(keys) >= len(unknowns), set(keys)
        found.update(var for var in unknowns if is_complete or key(var.symbol) in named)
    return found


def _subject(side: ca.SX) -> int:
    """The key of `x` in a side that is `der(x)`, and else that of the side itself."""
    return key(operands(side)[0] if side.is_output() else side)
