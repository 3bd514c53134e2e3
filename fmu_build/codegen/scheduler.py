"""Schedule expressions into routines, cut into pieces.

Compile time grows much faster than a function's length, so compiled code is cut into short pieces.
Code that runs rarely is not compiled at all: it becomes a table that the runtime interprets.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar

import casadi as ca

from ...compiler import key
from .expression_graph import NUMBER, SYMBOL
from .loop_rolling import roll
from .program import (
    COPY,
    Local,
    Operand,
    Piece,
    Program,
    Repeat,
    Routine,
    Series,
    Statement,
    cut_into_pieces,
)

PIECE_SIZE = 600
LONGEST_UNROLLED = 3000
"""Straight code is the fastest, for as long as it fits the processor's caches."""
UNLIMITED = 1 << 30
_SHORT_LIFE = 64  # statements
O = TypeVar("O", bound=Operand)


class Scheduler:
    """Routines that run in the order of their making, so a later one reuses earlier values.

    Args:
        program: Where slots and tables go.
        compiled: Whether this is C, or a table to interpret.
        slots: Slots to use for some symbols in place of the program's, by key.
        budget: About the most that a piece should cost.
        lasting: Whether values must survive other schedulers' routines. Compiled ones always do.
    """

    def __init__(
        self,
        program: Program,
        *,
        compiled: bool,
        slots: Mapping[int, int] | None = None,
        budget: int = UNLIMITED,
        lasting: bool = False,
    ) -> None:
        self.program, self._graph = program, program.graph
        self._compiled, self._lasting = compiled, compiled or lasting
        self._slots, self._budget = dict(slots or {}), budget
        self._pending: Routine = []
        self._open: list[Statement] | None = None
        self._runs: list[tuple[Piece, list[Statement]]] = []  # none reads a slot that it writes
        self._value: dict[int, Operand] = {}  # of each node that is at hand
        self._locals = 0
        self._homes: dict[Local, int] = {}

    def slot(self, symbol: ca.SX) -> int:
        found = self._slots.get(key(symbol))
        return self.program.slot(symbol) if found is None else found

    def store(self, slots: Sequence[int], expressions: Sequence[ca.SX]) -> None:
        """Write values to slots that no expression of this scheduler reads."""
        self.store_nodes(slots, self._graph.add(expressions))

    def store_nodes(self, slots: Sequence[int], nodes: Sequence[int]) -> None:
        for slot, node in zip(slots, nodes, strict=True):
            self._emit(COPY, slot, (self._compute(node),))

    def store_row(self, expressions: Sequence[ca.SX]) -> int:
        """Write values to new slots in a row, and return the first."""
        first = self.program.allocate(len(expressions))
        self.store(range(first, first + len(expressions)), expressions)
        return first

    def update(self, symbols: Sequence[ca.SX], expressions: Sequence[ca.SX]) -> None:
        """Assign symbols all at once; the expressions may read their old values."""
        values = [self._compute(node) for node in self._graph.add(expressions)]
        values = [self._local(COPY, (v,)) if isinstance(v, int) else v for v in values]
        self.copy([self.slot(symbol) for symbol in symbols], values)
        self._value.clear()

    def copy(self, targets: Sequence[int], sources: Sequence[Operand]) -> None:
        self._open = None
        for target, source in zip(targets, sources, strict=True):
            self._emit(COPY, target, (source,))
        self._open = None

    def prepare(self, expressions: Sequence[ca.SX], varying: Collection[int]) -> set[int]:
        """Compute now what does not depend on the `varying` symbols. Returns the other nodes."""
        roots = self._graph.add(expressions)
        moving = self._graph.depending_on(roots, varying)
        wanted = {operand for node in moving for operand in self._graph.operands[node]}
        for node in sorted(wanted.union(roots) - moving):
            self._compute(node)
        return moving

    def forget(self, nodes: Collection[int]) -> None:
        for node in nodes:
            self._value.pop(node, None)

    def append(self, pieces: Routine) -> None:
        self._pending += pieces
        self._open = None

    def cut(self) -> Routine:
        """End the routine under way, and return it."""
        routine, self._pending, self._open = self._pending, [], None
        return routine

    def finish(self) -> Routine:
        """Like `cut`, for the last routine. Gives a slot to each value that leaves its piece."""
        if self._compiled:
            self._cut_runs()
        else:
            for _, run in self._runs:
                made = {target for _, target, _ in run}
                for operand in [o for _, _, operands in run for o in operands if o not in made]:
                    self._home(operand)
            for piece, run in self._runs:
                piece.statements = [*self._in_registers(run)]
        return self.cut()

    def _in_registers(self, run: list[Statement]) -> list[Statement]:
        """Give a scratch slot to each value without a home, from its making to its last reader.

        Short-lived values have their own few slots, which the packed tape spells briefly.
        """
        homes, scratch = self._homes, self.program.scratch
        free: tuple[list[int], list[int]] = [], []
        counts, live, placed = [0, 0], dict[Local, tuple[int, bool]](), list[Statement]()
        now = self._locals

        def slot(value: Local) -> int:
            if value in homes:
                return homes[value]
            if value not in live:
                is_short = now - value.number < _SHORT_LIFE
                if not free[is_short]:
                    counts[is_short] += 1
                    free[is_short].append(scratch((is_short, counts[is_short])))
                live[value] = free[is_short].pop(), is_short
            return live[value][0]

        for op, target, operands in reversed(run):
            if isinstance(target, Local):
                now, value, target = target.number, target, slot(target)
                if value in live:
                    free[live.pop(value)[1]].append(target)
            operands = tuple([slot(o) if isinstance(o, Local) else o for o in operands])
            placed.append((op, target, operands))
        return placed[::-1]

    def _home(self, operand: O) -> O | int:
        if not isinstance(operand, Local):
            return operand
        if operand not in self._homes:
            lasting, program = self._lasting, self.program
            self._homes[operand] = (
                program.allocate() if lasting else program.scratch(len(self._homes))
            )
        return self._homes[operand]

    def _cut_runs(self) -> None:
        uses = Counter(
            o for _, run in self._runs for s in run for o in s[2] if isinstance(o, Local)
        )
        pieces: list[Piece] = []
        for whole, run in self._runs:
            items = roll(run, uses) if len(run) > LONGEST_UNROLLED else run
            whole.parts = cut_into_pieces(items, PIECE_SIZE, self._budget)
            whole.cost = sum(piece.cost for piece in whole.parts)
            pieces += whole.parts
        for piece in pieces:
            self._house_shared_values(piece)

        def housed(operand: Any) -> Any:
            if isinstance(operand, Series):
                return Series([housed(value) for value in operand.values])
            return self._homes.get(operand, operand) if isinstance(operand, Local) else operand

        def rewritten(item: Any) -> Any:
            if isinstance(item, Repeat):
                return Repeat(item.count, [rewritten(statement) for statement in item.body])
            return item[0], housed(item[1]), tuple(map(housed, item[2]))

        for piece in pieces:
            piece.statements = [rewritten(item) for item in piece.statements]

    def _house_shared_values(self, piece: Piece) -> None:
        """Give slots to what a piece reads from others, and to what its loops read and write."""
        made: set[object] = set()
        for item in piece.statements:
            if isinstance(item, Repeat):
                for _, target, operands in reversed(item.body):
                    for series in (s for s in (target, *operands) if isinstance(s, Series)):
                        for value in series.values:
                            self._home(value)
            else:
                for operand in item[2]:
                    if operand not in made:
                        self._home(operand)
                made.add(item[1])

    def _compute(self, root: int) -> Operand:
        graph, value = self._graph, self._value
        stack = [root]
        while stack:
            node = stack[-1]
            if node in value:
                stack.pop()
            elif graph.op[node] == NUMBER:
                value[node] = float(graph.leaf[node])
            elif graph.op[node] == SYMBOL:
                symbol = int(graph.leaf[node])
                found = self._slots.get(symbol)
                value[node] = self.program.slot_of_key(symbol) if found is None else found
            elif self._compiled and graph.is_fixed[node]:
                value[node] = self.program.hoist(node)
            elif missing := [operand for operand in graph.operands[node] if operand not in value]:
                stack += reversed(missing)
            else:
                operands = tuple(map(value.__getitem__, graph.operands[node]))
                value[stack.pop()] = self._local(graph.op[node], operands)
        return value[root]

    def _local(self, op: int, operands: tuple[Operand, ...]) -> Local:
        self._locals += 1
        self._emit(op, made := Local(self._locals), operands)
        return made

    def _emit(self, op: int, target: int | Local, operands: tuple[Operand, ...]) -> None:
        if self._open is None:
            self._open = []
            self._pending.append(Piece())
            self._runs.append((self._pending[-1], self._open))
        self._open.append((op, target, operands))
        self._runs[-1][0].cost += 1
