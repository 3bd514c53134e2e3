"""The translation of a model to a sorted DAE, which feeds every solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca

from ..modelling.garbage_collection import collector_paused
from ..modelling.model import Model
from .blocks import Block, Loop, Solution, residuals_of, tears_of
from .events.jumps import make_switches
from .events.sliding import add_sliding
from .events.sticking import refuse_sticking_in_loops
from .events.stops import Stop, apply_stops, check_directions
from .events.switches import Switch
from .events.when_clauses import Events, build_events
from .expressions import ONE, ZERO, key, substitute, walks_remembered
from .flat import FlatModel, Kind, Var
from .flattening.flatten import flatten
from .flattening.hierarchy import Tree
from .hidden_nan import hidden_nan_assertions
from .self_check import check_order, check_resolved
from .structure.aliases import remove_aliases
from .structure.dependent_equations import expose_dependent_equations
from .structure.diagnosis import check_structure
from .structure.index_reduction import reduce_index
from .structure.initialisation import (
    Initialisation,
    arbitrary_start_assertions,
    plan_initialisation,
    warn_of_overridden_starts,
)
from .structure.sorting import sort, whole_number_assertions


@dataclass(eq=False, repr=False)
class Dae:
    """A model with its states chosen and its equations sorted.

    Given time, parameters, inputs, states, discrete variables and delayed values, `solution`
    yields every other variable, the states' derivatives among them.
    """

    flat: FlatModel
    states: list[Var]
    blocks: list[Block]
    loops: list[Loop]  # every algebraic loop, also those solved in closed form
    solution: Solution
    stops: list[Stop]
    events: Events
    initialisation: Initialisation
    index: int  # the structural differentiation index
    written: list[Block] = field(default_factory=list)  # `blocks` before stops and switches
    switches: list[Switch] = field(default_factory=list)

    @property
    def declared(self) -> list[Var]:
        """The symbols that users can read, by name: their own, and the states' derivatives."""
        flat = self.flat
        return [v for v in flat.variables if v.declared or (v.integral and v.integral.under_der)]

    @cached_property
    def has_events_or_time_dependence(self) -> bool:
        """Whether a long step could pass over something: an event, a pulse, or a turn of a loop."""
        if self.flat.delays or any(trigger.urgent.is_one() for trigger in self.events.triggers):
            return True
        solution = self.solution
        tears = [var.symbol for var in solution.nonlinear_tears]
        symbols = solution.symbols_for(solution.rates(self.states) + tears)
        return any(self.flat.variables[symbol].kind is Kind.TIME for symbol in symbols)

    def is_stepwise(self, expression: ca.SX) -> bool:
        """Whether an expression can change only at events and communication points."""
        frozen = substitute(self.solution.resolve([expression]), {key(self.flat.frozen): ONE})
        symbols = self.solution.symbols_for(
            substitute(frozen, {key(self.flat.variables.initial.symbol): ZERO})
        )
        states = set(self.states)
        within = [self.flat.variables[symbol] for symbol in symbols]
        return not any(v in states or v.kind in (Kind.TIME, Kind.DELAYED) for v in within)

    def events_in(self, solution: Solution, rates: Set[int]) -> Events:
        """The events for steps of these rate groups, resolved by a solution that may be cut."""
        switches = [s for s in self.switches if s.sliding or s.is_timed or s.rates & rates]
        if solution is self.solution and len(switches) == len(self.switches):
            return self.events
        return build_events(self.flat, self.blocks, solution, self.states, self.stops, switches)

    def default(self, expression: ca.SX) -> float:
        """The value of an expression of parameters, at their defaults."""
        return float(self.flat.variables.at_defaults(expression))

    def values(self, variables: Sequence[Var], solution: Solution | None = None) -> list[ca.SX]:
        """Any variables, aliases too, in terms of what is known and of the loops' tears."""
        stand_ins = [self.flat.stand_in(var) for var in variables]
        found = (solution or self.solution).values([var for var, _ in stand_ins])
        return [e if sign > 0 else -e for (_, sign), e in zip(stand_ins, found, strict=True)]


@collector_paused()
@walks_remembered()
def translate(
    model: Model, settings: Mapping[str, object] | None = None, *, steady: bool | None = None
) -> Dae:
    """Translate a model.

    Args:
        model: The top model. It is not changed.
        settings: New defaults for parameters and inputs, by name.
        steady: Whether to start from steady state; by default as the model's experiment says.
    """
    return sort_model(flatten(Tree(model), settings or {}), steady)


def sort_model(flat: FlatModel, steady: bool | None = None) -> Dae:
    """The passes that follow flattening. They change `flat`."""
    remove_aliases(flat)
    expose_dependent_equations(flat)
    check_structure(flat)
    states, differentiations = reduce_index(flat)
    known = {*states, *flat.aliases}
    unknowns = [var for var in flat.variables.of_kind(Kind.CONTINUOUS) if var not in known]
    result = sort(flat, flat.equations, unknowns)
    refuse_sticking_in_loops(flat, result.loops)
    flat.assertions += result.conditions
    flat.assertions += whole_number_assertions(states) + hidden_nan_assertions(
        flat, result.blocks, states
    )
    blocks, stops, contacts = apply_stops(flat, states, result)
    check_order(blocks, flat.variables, states)
    solution = Solution(blocks)
    steady = flat.experiment.steady if steady is None else steady
    check_directions(flat, solution)
    initialisation = plan_initialisation(flat, states, steady)
    for initial in (initialisation.guesses, initialisation.blocks):
        check_order(initial, flat.variables, states)
    if differentiations:
        given = set(initialisation.given) - set(initialisation.steady)
        kept = [state for state in states if state in given]
        warn_of_overridden_starts(flat, solution, kept)
        flat.initial_assertions += arbitrary_start_assertions(flat, solution, states, kept)
    blocks, switches, jumping = make_switches(flat, blocks, states, contacts)
    if any(switch.level for switch in switches):
        blocks = add_sliding(flat, blocks, states, switches, jumping, contacts)
        check_order(blocks, flat.variables, states)
        solution = Solution(blocks)
    events = build_events(flat, blocks, solution, states, stops, switches)
    results = [*solution.rates(states), *residuals_of(solution.loops), *events.updates.values()]
    results += [trigger.condition for trigger in events.triggers]
    check_resolved(results, flat.variables, {*states, *tears_of(solution.loops)})
    algebraic = len(unknowns) > len(states)
    return Dae(
        flat,
        states,
        blocks,
        result.loops,
        solution,
        stops,
        events,
        initialisation,
        index=differentiations + 1 if differentiations or algebraic else 0,
        written=result.blocks,
        switches=switches,
    )
