"""A sorted system of equations: assignments and algebraic loops, each after those it needs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import casadi as ca

from .expressions import column, compose, key, substitute
from .flat import Equation, Var, Variables, derivatives_of, symbols_of
from .graphs import reach, strong_components


@dataclass(frozen=True, eq=False)
class Assignment:
    var: Var
    value: ca.SX
    equation: Equation

    @property
    def members(self) -> list[Var]:
        return [self.var]


@dataclass(frozen=True, eq=False)
class Loop:
    """Given the `tears`, the `inner` assignments follow, and the `residuals` must vanish."""

    tears: tuple[Var, ...]
    inner: tuple[Assignment, ...]
    residuals: tuple[ca.SX, ...]
    equations: tuple[Equation, ...]  # those of the residuals
    linear: bool

    @property
    def members(self) -> list[Var]:
        return [*self.tears, *(assignment.var for assignment in self.inner)]

    def jacobian(self) -> ca.SX:
        """Of the residuals by the tears. Like `right_side`, it needs the residuals resolved."""
        return ca.jacobian(column(self.residuals), symbols_of(self.tears))

    def right_side(self) -> ca.SX:
        """What the `jacobian` of a linear loop times its tears equals."""
        tears = symbols_of(self.tears)
        return -ca.substitute(column(self.residuals), tears, ca.SX.zeros(tears.numel()))


Block: TypeAlias = Assignment | Loop


def tears_of(loops: Iterable[Loop]) -> list[Var]:
    return [var for loop in loops for var in loop.tears]


def residuals_of(loops: Iterable[Loop]) -> list[ca.SX]:
    return [residual for loop in loops for residual in loop.residuals]


def dependencies(
    blocks: Sequence[Block], variables: Variables, cut: Collection[Var] = ()
) -> Callable[[Iterable[Var]], set[Var]]:
    """A function from variables to those and all that they are computed from, up to the `cut`."""
    needs: dict[Var, list[Var]] = {}
    for block in blocks:
        for assignment in (block,) if isinstance(block, Assignment) else block.inner:
            if assignment.var not in cut:
                needs[assignment.var] = variables.within(assignment.value)
        if isinstance(block, Loop):
            needs.update(dict.fromkeys(block.tears, variables.within(*block.residuals)))

    return lambda roots: set(reach(roots, lambda var: needs.get(var, ())))


def expressions_of(block: Block) -> list[ca.SX]:
    if isinstance(block, Assignment):
        return [block.value]
    return [*(assignment.value for assignment in block.inner), *block.residuals]


def rewritten(
    block: Block, rewrite: Callable[[ca.SX], ca.SX], renamed: Mapping[Var, Var] | None = None
) -> Block:
    """The block with other expressions, and perhaps for other variables."""
    names = renamed or {}

    def assignment(old: Assignment) -> Assignment:
        return replace(old, var=names.get(old.var, old.var), value=rewrite(old.value))

    if isinstance(block, Assignment):
        return assignment(block)
    return replace(
        block,
        tears=tuple(names.get(var, var) for var in block.tears),
        inner=tuple(map(assignment, block.inner)),
        residuals=tuple(map(rewrite, block.residuals)),
    )


def _needs(blocks: Sequence[Block], variables: Variables) -> list[list[Var]]:
    return [variables.within(*expressions_of(block)) for block in blocks]


def downstream(
    blocks: Sequence[Block], variables: Variables, cut: Collection[Var] = ()
) -> Callable[[Iterable[Var]], list[Block]]:
    """A function from variables to the blocks that depend on them, but not through the `cut`."""
    readers: dict[Var, list[int]] = {}
    for i, read in enumerate(_needs(blocks, variables)):
        for var in () if blocks[i].members[0] in cut else read:
            readers.setdefault(var, []).append(i)

    def following(roots: Iterable[Var]) -> list[int]:
        return [i for var in roots for i in readers.get(var, ())]

    return lambda roots: [
        blocks[i] for i in sorted(reach(following(roots), lambda i: following(blocks[i].members)))
    ]


def in_order(blocks: Sequence[Block], variables: Variables) -> list[Block]:
    """Each block after those that it reads."""
    place = {var: i for i, block in enumerate(blocks) for var in block.members}
    needs = [[place[var] for var in read if var in place] for read in _needs(blocks, variables)]
    return [blocks[i] for component in strong_components(needs) for i in component]


class Solution:
    """Writes expressions in terms of what is known and of the loops' tear variables.

    Args:
        blocks: The sorted system.
        cut: Variables to leave as symbols, although the blocks assign them.
    """

    def __init__(self, blocks: Sequence[Block], cut: Collection[Var] = ()) -> None:
        assignments = [
            assignment
            for block in blocks
            for assignment in (block.inner if isinstance(block, Loop) else (block,))
            if assignment.var not in cut
        ]
        self._definitions = compose(
            [a.var.symbol for a in assignments], [a.value for a in assignments]
        )
        loops = [block for block in blocks if isinstance(block, Loop)]
        residuals = iter(self.resolve(residuals_of(loops)))
        self.loops = [
            replace(loop, residuals=tuple(next(residuals) for _ in loop.residuals), inner=())
            for loop in loops
        ]
        self._loop_of = {key(v.symbol): i for i, loop in enumerate(self.loops) for v in loop.tears}

    def resolve(self, expressions: Sequence[ca.SX]) -> list[ca.SX]:
        return substitute(expressions, self._definitions)

    def values(self, variables: Sequence[Var]) -> list[ca.SX]:
        return [self._definitions.get(key(var.symbol), var.symbol) for var in variables]

    def rates(self, states: Iterable[Var]) -> list[ca.SX]:
        return self.values(derivatives_of(states))

    @property
    def nonlinear_tears(self) -> list[Var]:
        """Those whose value is the guess for the next solve."""
        return tears_of(loop for loop in self.loops if not loop.linear)

    def loops_for(self, expressions: Sequence[ca.SX]) -> list[Loop]:
        """The loops to solve, in order, before resolved expressions can be evaluated."""
        needed: set[int] = set()
        while expressions and self.loops:
            keys = map(key, ca.symvar(column(expressions)))
            new = {self._loop_of[k] for k in keys if k in self._loop_of} - needed
            needed |= new
            expressions = residuals_of(self.loops[i] for i in sorted(new))
        return [self.loops[i] for i in sorted(needed)]

    def symbols_for(self, expressions: Sequence[ca.SX]) -> list[ca.SX]:
        """Every symbol that resolved expressions depend on, through loops too."""
        residuals = residuals_of(self.loops_for(expressions))
        return list(ca.symvar(column([*expressions, *residuals])))
