"""Hold a state's derivative at zero on a stop, with the other equations still true."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import casadi as ca

from ...modelling.errors import ModelError
from ..blocks import Assignment, Block, Solution
from ..expressions import ZERO
from ..flat import Equation, FlatModel, Kind, Limits, Var
from ..structure.sorting import Sorted, solve_loop

Held = Callable[[ca.SX], ca.SX]
"""From the derivative that the body would have without the stop, whether the stop holds it."""


class Contacts:
    """Changes to the sorted blocks, which `blocks` then applies."""

    def __init__(self, flat: FlatModel, result: Sorted, states: list[Var]) -> None:
        self._flat, self._states, self._blocks = flat, set(states), result.blocks
        self._assigned = {b.var: b for b in result.blocks if isinstance(b, Assignment)}
        self._loop_of = {var: loop for loop in result.loops for var in loop.members}
        self._replaced: dict[Var, list[Block]] = {}
        self.flags: dict[Var, Var] = {}  # that a stop holds, each with the state that it holds

    def blocks(self) -> list[Block]:
        return [
            new
            for old in self._blocks
            for new in (
                self._replaced.get(old.var, [old]) if isinstance(old, Assignment) else [old]
            )
        ]

    def hold(self, rate: Var, held: Held, limits: Limits) -> None:
        if rate in self._loop_of:
            self._hold_by_force(rate, held, limits)
            return
        # Where der(v) only copies an acceleration, that is what the stop holds.
        block = self._assigned[rate]
        while (source := self._copied(block)) is not None:
            block = source
        contact = self._flag(rate, held(block.value), block.equation, limits)
        value = _unless(contact.var.symbol, block.value)
        self._replaced[block.var] = [contact, replace(block, value=value)]

    def _flag(self, rate: Var, holds: ca.SX, equation: Equation, limits: Limits) -> Assignment:
        assert rate.integral is not None
        flag = self._flat.variables.new(f"the contact at {limits.source}", Kind.FLAG)
        self.flags[flag] = rate.integral
        return Assignment(flag, holds, equation)

    def _copied(self, block: Assignment) -> Assignment | None:
        if not block.value.is_symbolic():
            return None
        var = self._flat.variables[block.value]
        alone = var in self._assigned and var not in self._loop_of and var not in self._replaced
        return self._assigned[var] if alone and var.owner == block.var.owner else None

    def _hold_by_force(self, rate: Var, held: Held, limits: Limits) -> None:
        """Bodies that are rigidly joined move in one loop. Put the contact force into this body's
        own equation, so that the forces between them stay right."""
        loop = self._loop_of[rate]
        equations = [*loop.equations, *(assignment.equation for assignment in loop.inner)]
        own = self._own_equations(rate, equations, limits)
        others = [v for v in loop.members if v.integral in self._states and v is not rate]
        is_solved = loop.linear and rate in self._assigned and rate not in self._replaced
        if others or len(own) != 1 or not is_solved:
            raise ModelError(
                f"{limits.source}: {rate.name} is solved in a loop with "
                f"{(others or [v for v in loop.members if v is not rate] or [rate])[0].name}, "
                "which a stop cannot hold. Use a stiff spring for this contact."
            )
        force = self._flat.variables.new(f"the force of the stop at {limits.source}", Kind.FLAG)
        pushed = [
            e.with_residual(e.residual + force.symbol) if e is own[0] else e for e in equations
        ]
        solved = Sorted()
        solve_loop(self._flat, pushed, sorted(loop.members, key=lambda var: var.name), solved)
        steps = [block for block in solved.blocks if isinstance(block, Assignment)]
        (value,) = Solution(steps).values([rate])
        free = ca.substitute(value, force.symbol, ZERO)
        contact = self._flag(rate, held(free), own[0], limits)
        needed = _unless(ca.logic_not(contact.var.symbol), -free / ca.jacobian(value, force.symbol))
        exact = [
            replace(a, value=_unless(contact.var.symbol, a.value)) if a.var is rate else a
            for a in steps
        ]
        self._replaced.update({var: [] for var in loop.members})
        self._replaced[loop.tears[0]] = [contact, Assignment(force, needed, own[0]), *exact]

    @staticmethod
    def _own_equations(rate: Var, equations: list[Equation], limits: Limits) -> list[Equation]:
        """The body's equations of motion, which may name its acceleration through a copy."""
        mine = [e for e in equations if e.owner == limits.owner and not e.order]
        copies = [e for e in mine if rate in e.linear and len(e.contains) == len(e.linear) == 2]
        names = {rate, *(var for equation in copies for var in equation.contains)}
        return [e for e in mine if e not in copies and not names.isdisjoint(e.contains)] or copies


def _unless(condition: ca.SX, value: ca.SX) -> ca.SX:
    return ca.SX.binary(ca.OP_IF_ELSE_ZERO, ca.logic_not(condition), ca.densify(value))
