"""Turn `when` clauses into conditions to watch and one simultaneous update."""

from __future__ import annotations

from dataclasses import dataclass, field

import casadi as ca

from ...modelling.errors import ModelError, listing
from ..blocks import Block, Solution
from ..expressions import ONE, ZERO, key, substitute
from ..flat import Assertion, Branch, FlatModel, Kind, Var
from ..graphs import strong_components
from .conditions import distance, refuse_equality
from .impulses import continuity_assertions
from .stops import Stop


@dataclass(frozen=True, eq=False)
class Trigger:
    """A condition whose change from false to true is an event."""

    name: str
    condition: ca.SX
    distance: ca.SX  # positive where the condition holds, and continuous where it can be
    acts: Var  # a flag, which the solver raises for the instant of the event
    resets: bool  # it assigns a state
    stop: Stop | None = None  # if it assigns nothing, and only ends the step at this impact


@dataclass(eq=False)
class Events:
    """All expressions are resolved, and read the values from before the event."""

    triggers: list[Trigger] = field(default_factory=list)
    updates: dict[Var, ca.SX] = field(default_factory=dict)
    conflicts: list[Assertion] = field(default_factory=list)


def build_events(
    flat: FlatModel, blocks: list[Block], solution: Solution, states: list[Var], stops: list[Stop]
) -> Events:
    events = Events()
    is_state = set(states)
    moving = {key(var.symbol) for var in (*states, flat.variables.time)}
    offers: dict[Var, list[tuple[ca.SX, ca.SX, Branch]]] = {}  # when it applies, and the value

    def watch(name: str, condition: ca.SX, resets: bool, stop: Stop | None = None) -> ca.SX:
        (resolved,) = solution.resolve([condition])
        acts = flat.variables.new(name, Kind.FLAG)
        refuse_equality(name, resolved, moving)
        events.triggers.append(Trigger(name, resolved, distance(resolved), acts, resets, stop))
        return acts.symbol

    for when in flat.whens:
        earlier = ZERO
        for branch in when:
            resets = any(target.kind is Kind.CONTINUOUS for target, _ in branch.assignments)
            acts = watch(f"the when clause at {branch.source}", branch.condition, resets)
            applies, earlier = ca.logic_and(acts, ca.logic_not(earlier)), ca.logic_or(earlier, acts)
            for target, value in branch.assignments:
                var, sign = flat.stand_in(target)
                if var.kind is Kind.CONTINUOUS and var not in is_state:
                    raise ModelError(
                        f"{branch.source}: when resets {target.name}, but constraints determine "
                        "it. Reset only as many variables as there are states."
                    )
                offers.setdefault(var, []).append((applies, sign * value, branch))
    for stop in stops:
        watch(f"the stop of {stop.position.name}", stop.beyond > 0, False, stop)
    _order_updates(flat, solution, offers, events)
    events.conflicts += continuity_assertions(flat, blocks, solution, states, events.updates)
    return events


def _order_updates(
    flat: FlatModel,
    solution: Solution,
    offers: dict[Var, list[tuple[ca.SX, ca.SX, Branch]]],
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
    before = {var: var.attributes.binding for var in variables.of_kind(Kind.PREVIOUS)}
    replacements: dict[int, ca.SX] = {}
    for var, operand in before.items():  # in order of creation, so an inner pre comes first
        assert operand is not None
        replacements[key(var.symbol)] = substitute(solution.resolve([operand]), replacements)[0]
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
