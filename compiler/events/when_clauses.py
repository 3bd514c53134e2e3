"""Turn `when` clauses, stops and switches into conditions to watch and one simultaneous update."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca

from ...modelling.errors import ModelError, listing
from ..blocks import Block, Solution, tears_of
from ..expressions import ONE, ZERO, key, substitute
from ..flat import Assertion, Branch, FlatModel, Kind, Var
from ..graphs import strong_components
from .conditions import atoms, distance, outruns, refuse_equality
from .impulses import continuity_assertions
from .sticking import changes_of
from .stops import Stop
from .switches import Switch
from .time_events import TimeEvents


@dataclass(frozen=True, eq=False)
class Trigger:
    """A condition whose change from false to true is an event."""

    name: str
    condition: ca.SX
    distance: ca.SX  # positive where the condition holds, and continuous where it can be
    acts: Var  # a flag, which the solver raises for the instant of the event
    resets: bool  # it assigns a state
    stop: Stop | None = None  # if it assigns nothing, and only ends the step at this impact
    repeats: ca.SX = field(default_factory=lambda: ZERO)  # it acts although it held before
    urgent: ca.SX = field(default_factory=lambda: ONE)  # else it may act at the end of the step
    is_switch: bool = False


@dataclass(eq=False)
class Events:
    """All expressions are resolved, and read the values from before the event."""

    triggers: list[Trigger] = field(default_factory=list)
    updates: dict[Var, ca.SX] = field(default_factory=dict)
    conflicts: list[Assertion] = field(default_factory=list)
    modes: dict[Var, ca.SX] = field(default_factory=dict)  # of the switches, at the start
    next_instant: ca.SX = field(default_factory=lambda: ca.SX(ca.inf))  # that time alone brings


def build_events(
    flat: FlatModel,
    blocks: list[Block],
    solution: Solution,
    states: list[Var],
    stops: list[Stop],
    switches: list[Switch],
) -> Events:
    events, timing, variables = Events(), TimeEvents(flat, solution, states), flat.variables
    is_state = set(states)
    moving = {key(var.symbol) for var in (*states, variables.time)}
    driven = {*variables.of_kind(Kind.INPUT, Kind.DELAYED), *tears_of(solution.loops)}
    outer = moving | {key(var.symbol) for var in driven}
    before = _previous_values(flat, solution)
    offers: dict[Var, list[tuple[ca.SX, ca.SX, Branch]]] = {}  # when it applies, and the value

    def watch(name: str, resolved: ca.SX, resets: bool, **more: Any) -> ca.SX:
        acts, condition = variables.new(name, Kind.FLAG), timing.condition_ahead(resolved)
        refuse_equality(name, resolved, moving)
        events.triggers.append(Trigger(name, condition, distance(condition), acts, resets, **more))
        return acts.symbol

    for switch in switches:
        _add_switch(flat, solution, switch, timing, events)
    for when in flat.whens:
        earlier = ZERO
        for branch in when:
            targets = [flat.stand_in(target) for target, _ in branch.assignments]
            for (var, _), (target, _) in zip(targets, branch.assignments, strict=True):
                if var.kind is Kind.CONTINUOUS and var not in is_state:
                    raise ModelError(
                        f"{branch.source}: when resets {target.name}, but constraints determine "
                        "it. Reset only as many variables as there are states."
                    )
            values = [
                sign * e for (_, sign), (_, e) in zip(targets, branch.assignments, strict=True)
            ]
            condition, *new = substitute(solution.resolve([branch.condition, *values]), before)
            assigned = {key(var.symbol): e for (var, _), e in zip(targets, new, strict=True)}
            acts = watch(
                f"the when clause at {branch.source}",
                condition,
                any(var.kind is Kind.CONTINUOUS for var, _ in targets),
                repeats=outruns(timing.condition_ahead(condition), assigned, outer, variables),
            )
            if condition.op() in (ca.OP_LT, ca.OP_LE, ca.OP_AND, ca.OP_OR):
                for atom in atoms(condition):
                    if atom.op() in (ca.OP_LT, ca.OP_LE):
                        timing.plan(atom.dep(1) - atom.dep(0))
            applies, earlier = ca.logic_and(acts, ca.logic_not(earlier)), ca.logic_or(earlier, acts)
            for (var, _), value in zip(targets, values, strict=True):
                offers.setdefault(var, []).append((applies, value, branch))
    for stop in stops:
        watch(f"the stop of {stop.position.name}", stop.beyond > 0, False, stop=stop)
    timed = {key(s.mode.symbol): events.updates[s.mode] for s in switches if s.is_timed}
    _order_updates(flat, solution, offers, before | timed, events)
    events.conflicts += continuity_assertions(flat, blocks, solution, states, events.updates)
    events.next_instant = timing.next_instant
    return events


def _add_switch(
    flat: FlatModel, solution: Solution, switch: Switch, timing: TimeEvents, events: Events
) -> None:
    u, urgent = solution.resolve([switch.u, switch.urgent])
    events.modes[switch.mode] = switch.staircase.level(u)
    if not urgent.is_zero():
        low, high = switch.staircase.edges(switch.mode.symbol)
        timing.plan(u - high, urgent)
        timing.plan(low - u, urgent)
    for change in changes_of(replace(switch, u=timing.ahead(u)), flat.frozen):
        acts = flat.variables.new(switch.name, Kind.FLAG)
        condition, gap, *values = solution.resolve(
            [change.condition, change.distance, *change.assignments.values()]
        )
        is_urgent = ZERO if change.may_wait else timing.ahead(urgent)
        events.triggers.append(
            Trigger(switch.name, condition, gap, acts, False, None, ONE, is_urgent, True)
        )
        for var, value in zip(change.assignments, values, strict=True):
            events.updates[var] = ca.if_else(
                acts.symbol, value, events.updates.get(var, var.symbol)
            )


def _previous_values(flat: FlatModel, solution: Solution) -> dict[int, ca.SX]:
    values: dict[int, ca.SX] = {}
    for var in flat.variables.of_kind(Kind.PREVIOUS):  # in order of creation: an inner pre first
        assert var.attributes.binding is not None
        values[key(var.symbol)] = substitute(solution.resolve([var.attributes.binding]), values)[0]
    return values


def _order_updates(
    flat: FlatModel,
    solution: Solution,
    offers: dict[Var, list[tuple[ca.SX, ca.SX, Branch]]],
    replacements: dict[int, ca.SX],
    events: Events,
) -> None:
    variables, targets = flat.variables, list(offers)
    index = {var: i for i, var in enumerate(targets) if var.kind is Kind.DISCRETE}
    written = [[value for _, value, _ in offers[var]] for var in targets]
    resolved = [solution.resolve(values) for values in written]

    def reads(values: list[ca.SX]) -> list[int]:
        return [index[var] for var in variables.within(*values) if var in index]

    for circle in strong_components([reads(values) for values in written]):
        if len(circle) > 1:
            names = listing(targets[i].name for i in circle)
            raise ModelError(
                f"{offers[targets[circle[0]]][0][2].source}: the new values of {names} depend on "
                "each other. Write pre(...) where the value from before the event is meant."
            )
    for component in strong_components([reads(values) for values in resolved]):
        for i in component:
            values = substitute(resolved[i], replacements)
            events.updates[targets[i]] = _select(targets[i], offers[targets[i]], values, events)
        for var in (targets[i] for i in component if targets[i] in index):
            replacements[key(var.symbol)] = events.updates[var]


def _select(
    var: Var, offers: list[tuple[ca.SX, ca.SX, Branch]], values: list[ca.SX], events: Events
) -> ca.SX:
    if var.attributes.dtype is bool:
        values = [value != 0 for value in values]
    elif var.attributes.dtype is int:
        values = [ca.floor(value + 0.5) for value in values]
    result = var.symbol
    for (applies, _, _), value in zip(offers, values, strict=True):
        result = ca.if_else(applies, value, result)
    if len(offers) > 1:
        agree = ONE
        for (applies, _, _), value in zip(offers, values, strict=True):
            differs = ca.fabs(value - result) > 1e-12 * ca.fabs(result)
            agree = ca.logic_and(agree, ca.logic_not(ca.logic_and(applies, differs)))
        places = listing(dict.fromkeys(str(branch.source) for _, _, branch in offers))
        message = (
            f"two when clauses give {var.name} different values at once ({places}). "
            "Join them with elsewhen, to say which comes first"
        )
        events.conflicts.append(Assertion(agree, message))
    return result
