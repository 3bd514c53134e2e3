"""CasADi expressions as one graph of integers, in which equal subexpressions are one node."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import casadi as ca

from ...compiler import JUMPING, LOOK_UP, column, key, reach

SYMBOL, NUMBER = ca.OP_PARAMETER, ca.OP_CONST
SELECT = 200  # condition ? a : b, which CasADi writes as the sum of two halves
_COMMUTATIVE = {ca.OP_ADD, ca.OP_MUL, ca.OP_EQ, ca.OP_NE, ca.OP_AND, ca.OP_OR}


class Graph:
    """Nodes are numbered so that operands come first.

    Args:
        parameters: The keys of the symbols that do not change during a step or between steps.
        numbers: The values of symbols that stand for a number, by key.
    """

    def __init__(self, parameters: Collection[int], numbers: Mapping[int, float]) -> None:
        self._numbers = numbers
        self.op: list[int] = []
        self.operands: list[tuple[int, ...]] = []
        self.leaf: dict[int, float] = {}  # a symbol's key, or a number
        self.is_fixed: list[bool] = []  # depends on parameters alone
        self._parameters = parameters
        self._unique: dict[tuple[object, ...], int] = {}
        self._roots: dict[int, int] = {}
        self._alive: list[ca.SX] = []  # keeps the keys valid

    def add(self, expressions: Sequence[ca.SX]) -> list[int]:
        new = [e for e in expressions if key(e) not in self._roots]
        if new:
            self._alive += new
            self._roots.update(zip(map(key, new), self._read(column(new)), strict=True))
        return [self._roots[key(e)] for e in expressions]

    def _read(self, vector: ca.SX) -> list[int]:
        """A function's instructions are several times quicker to read than the expression."""
        symbols = ca.symvar(vector)
        tape = ca.Function("tape", [column(symbols)], [vector])
        registers, results = [0] * tape.sz_w(), [0] * vector.numel()
        places = range(tape.n_instructions())
        parts = tape.instruction_id, tape.instruction_input, tape.instruction_output
        for k, op, inputs, outputs in zip(places, *(map(p, places) for p in parts), strict=True):
            if op == ca.OP_OUTPUT:
                results[outputs[1]] = registers[inputs[0]]
            elif op == ca.OP_INPUT:
                symbol = key(symbols[inputs[1]])
                if symbol in self._numbers:
                    registers[outputs[0]] = self.number(self._numbers[symbol])
                else:
                    registers[outputs[0]] = self._leaf(SYMBOL, symbol, symbol in self._parameters)
            elif op == ca.OP_CONST:
                registers[outputs[0]] = self.number(tape.instruction_constant(k))
            else:
                registers[outputs[0]] = self._simplified(op, *map(registers.__getitem__, inputs))
        return results

    def number(self, value: float) -> int:
        return self._leaf(NUMBER, value, True)

    def _leaf(self, op: int, value: float, fixed: bool) -> int:
        node = self._node((op, repr(value)), op, (), fixed)
        self.leaf[node] = value
        return node

    def _node(
        self, name: tuple[object, ...], op: int, operands: tuple[int, ...], fixed: bool
    ) -> int:
        node = self._unique.setdefault(name, len(self.op))
        if node == len(self.op):
            self.op.append(op)
            self.operands.append(operands)
            self.is_fixed.append(fixed)
        return node

    def _apply(self, op: int, *operands: int) -> int:
        if op in _COMMUTATIVE and operands[0] > operands[1]:
            operands = operands[::-1]
        if (node := self._unique.get(name := (op, *operands))) is not None:
            return node
        return self._node(name, op, operands, all(map(self.is_fixed.__getitem__, operands)))

    def _simplified(self, op: int, *operands: int) -> int:
        """Trade slow operations for quick ones that differ by rounding at most."""
        a, b = operands[0], operands[-1]
        if op == ca.OP_DIV and self.is_fixed[b] and not self.is_fixed[a]:
            known = self.op[b] == NUMBER and self.leaf[b]
            inverse = self.number(1 / self.leaf[b]) if known else self._apply(ca.OP_INV, b)
            return self._apply(ca.OP_MUL, a, inverse)
        if op in (ca.OP_POW, ca.OP_CONSTPOW):
            exponent = self.leaf[b] if self.op[b] == NUMBER else None
            if exponent in (0.5, 1.5, 0.25, -0.5):
                root = self._apply(ca.OP_SQRT, a)
                if exponent == 1.5:
                    return self._apply(ca.OP_MUL, a, root)
                further = {0.25: ca.OP_SQRT, -0.5: ca.OP_INV}.get(exponent)
                return root if further is None else self._apply(further, root)
            op = ca.OP_POW
        if op == ca.OP_IF_ELSE_ZERO:
            return self._apply(SELECT, a, b, self.number(0.0))
        if op == ca.OP_ADD and self.op[a] == self.op[b] == SELECT:
            for first, second in ((a, b), (b, a)):
                (condition, yes, zero), (opposite, no, other) = (
                    self.operands[first],
                    self.operands[second],
                )
                halves = zero == other == self.number(0.0) and self.op[opposite] == ca.OP_NOT
                if halves and self.operands[opposite] == (condition,):
                    return self._apply(SELECT, condition, yes, no)
        return self._apply(op, *operands)

    def cone(self, roots: Iterable[int]) -> list[int]:
        """The roots and all that they depend on, operands first."""
        return sorted(reach(roots, self.operands.__getitem__))

    def jumps_with(self, roots: Sequence[int], symbols: Collection[int]) -> bool:
        """Whether a comparison or the like under the roots depends on one of these symbols."""
        return any(
            self.op[node] in JUMPING or self.op[node] == LOOK_UP
            for node in self.depending_on(roots, symbols)
        )

    def depending_on(self, roots: Iterable[int], symbols: Collection[int]) -> set[int]:
        """Those nodes under the roots that depend on a symbol with one of these keys."""
        found: set[int] = set()
        for node in self.cone(roots):
            if self.op[node] == SYMBOL:
                if self.leaf[node] in symbols:
                    found.add(node)
            elif not found.isdisjoint(self.operands[node]):
                found.add(node)
        return found
