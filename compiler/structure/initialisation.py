"""Decide what determines the initial state: start values, initial equations, or steadiness."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import casadi as ca

from ...modelling.errors import ModelError, listing
from ..blocks import Block, Solution
from ..flat import Assertion, Equation, FlatModel, Kind, Var, equate, pattern
from ..graphs import FREE, augment, ill_posed_parts, match
from .diagnosis import equation_lines
from .sorting import sort


@dataclass(eq=False)
class Initialisation:
    """First every variable takes its start value. Then `guesses` and `blocks` correct them.

    The search for a steady state solves `blocks` again after each of its steps.
    """

    given: list[Var]  # the states and discrete variables that keep their start value
    guesses: list[Block] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    conditions: list[Assertion] = field(default_factory=list)
    from_steady_state: bool = False  # a steady start was asked for, and not just der(x) == 0
    steady: list[Var] = field(default_factory=list)  # of the given: to be brought to rest


def plan_initialisation(flat: FlatModel, states: list[Var], steady: bool) -> Initialisation:
    plan = _plan_with_steady_states(flat, states, steady)
    plan.from_steady_state = steady
    if steady and any(var.attributes.initial for var in flat.variables):
        plan.guesses = _plan(flat, states, [], [], steady=False).blocks
    return plan


def _plan_with_steady_states(flat: FlatModel, states: list[Var], steady: bool) -> Initialisation:
    # `der(x) == 0` is best met by letting x settle, which finds it from much further away than
    # Newton's method does.
    stationary = {
        equation: var.integral
        for equation in flat.initial_equations
        for var in equation.linear
        if len(equation.contains) == 1 and var.integral in states and _says_zero(equation)
    }
    # But where a model gives x a start value and leaves another without, it means that one.
    stored = states + flat.variables.of_kind(Kind.DISCRETE)
    lacking = {var.owner for var in stored if var.attributes.start is None}
    settling = [
        var
        for var in stationary.values()
        if var and not var.attributes.fixed
        if var.attributes.start is None or var.owner not in lacking
    ]
    if stationary and len(set(settling)) == len(stationary):
        others = [equation for equation in flat.initial_equations if equation not in stationary]
        try:
            return _plan(flat, states, others, settling, steady)
        except ModelError:
            pass  # another condition binds those states, so all must be solved together
    return _plan(flat, states, flat.initial_equations, [], steady)


def _says_zero(equation: Equation) -> bool:
    return any(side.is_zero() for side in equation.written) and any(
        side.is_output() for side in equation.written
    )


def _plan(
    flat: FlatModel, states: list[Var], initial: list[Equation], settling: list[Var], steady: bool
) -> Initialisation:
    variables, is_state = flat.variables, set(states)
    continuous = [v for v in variables.of_kind(Kind.CONTINUOUS) if v not in flat.aliases]
    stored = states + variables.of_kind(Kind.DISCRETE)

    def start_equation(var: Var) -> Equation:
        return equate(var.symbol, var.start, var.attributes.source, variables, var.owner)

    displaced = [v for v in continuous if v not in is_state and v.attributes.start is not None]
    required = initial + [start_equation(v) for v in displaced if v.attributes.fixed]
    for delay in flat.delays:
        value = delay.input if delay.start is None else delay.start
        required.append(
            equate(delay.output.symbol, value, delay.output.attributes.source, variables)
        )
    lacking = any(var.attributes.start is None for var in states)
    optional = [
        var
        for var in displaced
        if (var.attributes.initial or (var.under_der and lacking))
        if not var.attributes.fixed and not steady
    ]
    plan = Initialisation(stored)
    if required or optional:
        binding = [v for v in stored if v.attributes.fixed] + settling
        rest = [v for v in stored if not v.attributes.fixed and v not in settling] + optional
        rest = _by_priority(flat, rest, is_state, required)
        unknowns = continuous + variables.of_kind(Kind.DISCRETE, Kind.DELAYED)
        required += [start_equation(var) for var in binding]
        used = _choose(flat, unknowns, required, rest)
        is_stored = set(stored)
        plan.given = binding + [var for var in used if var in is_stored]
        required = required[: len(required) - len(binding)]
        required += [start_equation(var) for var in used if var not in is_stored]
        given = set(plan.given)
        try:
            result = sort(flat, flat.equations + required, [v for v in unknowns if v not in given])
        except ModelError as error:
            raise ModelError(
                f"{_HEADING.format(flat.name)}\n{str(error).partition(chr(10))[2]}"
            ) from None
        plan.blocks, plan.conditions = result.blocks, result.conditions
    free = [var for var in plan.given if var in is_state and not var.attributes.fixed]
    plan.steady = free if steady else settling
    return plan


_HEADING = "The initialisation of {} is not well posed, though the model itself is."


def _by_priority(
    flat: FlatModel, offered: list[Var], states: set[Var], required: list[Equation]
) -> list[Var]:
    """Order start values by their claim to be kept.

    An initial equation first displaces a state of its own model, then a variable without a start
    value, and then the one that the fewest equations separate from it.
    """
    own = {
        flat.stand_in(var)[0]
        for equation in required
        for var in flat.variables.within(*equation.written)
        if var.owner == equation.owner and (var.under_der or var.kind is Kind.DISCRETE)
    }
    owners = {var.owner for var in own}
    own |= {var for var in offered if var.attributes.start is None and var.owner in owners}
    containing: dict[Var, list[Equation]] = {}
    for equation in flat.equations:
        for var in equation.contains:
            if var.kind is Kind.CONTINUOUS:
                containing.setdefault(var, []).append(equation)
    distance = {var: 0 for equation in required for var in equation.contains}
    queue = list(distance)
    for var in queue:
        for other in (v for e in containing.get(var, []) for v in e.contains):
            if other not in distance:
                distance[other] = distance[var] + 1
                queue.append(other)

    def weakness(var: Var) -> tuple[bool, bool, bool, bool, bool, float, str]:
        a = var.attributes
        return (
            var in own,
            a.start is None,
            (var.kind is Kind.DISCRETE) == (a.start is None),
            not a.initial,
            var.kind is Kind.CONTINUOUS and var not in states,
            -distance.get(var, math.inf),
            var.name,
        )

    return sorted(offered, key=weakness)


def _choose(
    flat: FlatModel, unknowns: list[Var], required: list[Equation], offered: list[Var]
) -> list[Var]:
    """Which of the `offered` start values are needed besides the `required` equations."""
    index = {var: i for i, var in enumerate(unknowns)}
    equations = flat.equations + required
    rows = pattern(equations, unknowns)
    equation_of = match(rows, len(unknowns))
    extra = len(rows) - len(unknowns) + equation_of.count(FREE)
    if extra:
        over, _ = ill_posed_parts(rows, equation_of)
        first = len(flat.equations)
        lines = [
            _HEADING.format(flat.name),
            f"Over-determined: {extra} too many among these initial conditions:",
            *equation_lines([equations[e] for e in over if e >= first]),
        ]
        if ties := [equations[e] for e in over if e < first]:
            lines += ["They are tied together by:", *equation_lines(ties)]
        lines.append("Remove an initial equation, or a fixed=True.")
        raise ModelError("\n".join(lines))
    used = []
    for var in offered:
        rows.append([index[var]])
        if augment(rows, equation_of, len(rows) - 1) is None:
            used.append(var)
    if FREE in equation_of:
        _, under = ill_posed_parts(rows, equation_of)
        raise ModelError(
            f"{_HEADING.format(flat.name)}\nUnder-determined: nothing gives the initial values of "
            f"{listing(unknowns[u].name for u in under)}. Give the delays a start value."
        )
    return used


def warn_of_overridden_starts(flat: FlatModel, solution: Solution, states: list[Var]) -> None:
    """Where a constraint ties start values of equal rank that disagree, one wins by its name."""
    ordinary = {var for var in states if var.attributes.start is not None}
    for var in flat.variables.of_kind(Kind.CONTINUOUS):
        if not var.under_der or var.attributes.start is None or var in flat.aliases:
            continue
        (value,) = solution.values([var])
        varying = (
            []
            if var in ordinary
            else [v for v in flat.variables.within(value) if not v.is_constant]
        )
        equal = all(
            (v.attributes.fixed, v.attributes.prefer) == (False, var.attributes.prefer)
            for v in varying
        )
        if varying and varying != [var] and ordinary.issuperset(varying) and equal:
            implied = float(flat.variables.at_defaults(value))
            if abs(implied - var.value) > 1e-6 * (abs(implied) + abs(var.value)):
                flat.warn(
                    var.attributes.source,
                    f"{var.name} starts at {implied:g}, not at {var.value:g}, since a constraint "
                    f"ties it to {varying[0].name}. Give only one of them a start value.",
                )


def arbitrary_start_assertions(
    flat: FlatModel, solution: Solution, states: list[Var], kept: list[Var]
) -> list[Assertion]:
    """Where a constraint ties stores without a start value, the states among them start at zero.

    If the others then do not, the result depends on which became the states.
    """
    found, is_state = [], set(states)
    empty = {var for var in kept if var.attributes.start is None}
    for var in flat.variables.of_kind(Kind.CONTINUOUS):
        if (
            var.under_der
            and var.attributes.start is None
            and var not in is_state
            and var not in flat.aliases
        ):
            read = [flat.variables[s] for s in solution.symbols_for(solution.values([var]))]
            tied = [other for other in read if other in is_state]
            if tied and empty.issuperset(tied) and var.integral is None:
                message = (
                    f"a constraint ties {var.cited} to {tied[0].name}, and they cannot both start "
                    "at zero. Give one of them a start value"
                )
                is_zero = ca.fabs(var.symbol) <= 1e-9 * var.nominal
                found.append(Assertion(is_zero, message, only_warns=True))
    return found
