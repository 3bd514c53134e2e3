"""Divide the states among the rates, and make the flows between rates conservative."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

import casadi as ca

from ...compiler import (
    NOWHERE,
    Assignment,
    Dae,
    Kind,
    RateGroup,
    Rewriter,
    Solution,
    Stop,
    Var,
    dependencies,
    derivatives_of,
    frontier,
    is_linear_in,
    key,
    operands,
    operations,
    reach,
    tears_of,
    walk,
)
from ...modelling.errors import listing
from ...modelling.symbols import Attributes

_SUMS = {ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_INPUT, ca.OP_OUTPUT}


@dataclass(frozen=True, eq=False)
class FluxCorrection:
    """One term of a flow between two partitions, integrated by both; the slower is corrected."""

    correction: Var
    slower_total: Var
    faster_total: Var


@dataclass(eq=False)
class Partition:
    """States that step together. Expressions are resolved."""

    name: str
    rates: set[int]  # the model's rate groups that it covers
    states: list[Var]
    derivatives: list[ca.SX] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    sliding: list[tuple[Var, Var]] = field(default_factory=list)  # that a switch holds a state
    step: float | None = None
    explicit: bool = False
    limits: list[ca.SX] = field(default_factory=list)
    max_substeps: int = 0
    slow: bool = False
    corrections: list[FluxCorrection] = field(default_factory=list)
    holds: dict[Var, ca.SX] = field(default_factory=dict)


def single_partition(dae: Dae, states: list[Var], name: str) -> Partition:
    """These states as one implicit partition, whatever rates they declare."""
    part = Partition(name, set(range(len(dae.flat.rates))), list(states))
    _fill(part, dae, dae.solution)
    return part


def partition(dae: Dae, solver_step: float) -> tuple[list[Partition], Solution]:
    """The partitions, the solver's own first, and the solution in which slow outputs are held."""
    flat = dae.flat
    parts = [_part(dae, i, rate, solver_step) for i, rate in enumerate(flat.rates)]
    for part in parts[1:]:
        if not part.states and not part.slow:
            parts[0].rates |= part.rates
    parts = [parts[0], *(part for part in parts[1:] if part.states or part.slow)]
    slow = {rate: part for part in parts if part.slow for rate in part.rates}
    holds = {
        block.var: flat.holds[var]
        for var, block in _assignments(dae, flat.holds).items()
        if block.equation.is_hold and flat.holds[var].rate in slow
    }
    solution = Solution(dae.blocks, holds) if holds else dae.solution
    for part in parts:
        _fill(part, dae, solution)
        part.limits = solution.resolve(part.limits)
    for block in _assignments(dae, holds).values():
        slow[holds[block.var].rate].holds[block.var] = solution.resolve([block.value])[0]
    by_speed = sorted(
        parts,
        key=lambda p: (
            bool(p.limits) and p is not parts[0],
            -(p.step or solver_step),
            p is not parts[0],
        ),
    )
    if len(parts) > 1 and flat.crossing_flows:
        _correct_fluxes(dae, by_speed, solution, holds)
    return [parts[0], *(part for part in by_speed if part is not parts[0])], solution


def _part(dae: Dae, index: int, rate: RateGroup, solver_step: float) -> Partition:
    step = rate.step if index else solver_step
    return Partition(
        listing(rate.models, 3) if index else dae.flat.name,
        {index},
        [state for state in dae.states if state.rate == index],
        step=step,
        explicit=rate.explicit,
        limits=rate.limits,
        max_substeps=rate.max_substeps,
        slow=step is not None and step > 1.000001 * solver_step and not rate.limits,
    )


def _fill(part: Partition, dae: Dae, solution: Solution) -> None:
    part.derivatives = solution.rates(part.states)
    own = set(part.states)
    part.stops = [stop for stop in dae.stops if stop.position in own]
    slides = [switch.sliding for switch in dae.switches if switch.sliding]
    part.sliding = [
        (slide.is_on, state) for slide in slides for state in slide.states if state in own
    ]


def _assignments(dae: Dae, variables: Collection[Var]) -> dict[Var, Assignment]:
    """The blocks that assign these variables outside any loop, by the variables given."""
    given = {dae.flat.stand_in(var)[0]: var for var in variables}
    return {
        given[block.var]: block
        for block in dae.blocks
        if isinstance(block, Assignment) and block.var in given
    }


def _crossing_flows(dae: Dae) -> set[Var]:
    """The flows of junctions between rates, and those of which they are plain sums."""
    flat = dae.flat
    assigned = {block.var: block.value for block in dae.blocks if isinstance(block, Assignment)}
    flows = {flat.stand_in(var)[0] for var in flat.variables if var.attributes.flow}

    def summands(flow: Var) -> list[Var]:
        is_sum = flow in assigned and _SUMS.issuperset(operations([assigned[flow]]))
        within = flat.variables.within(assigned[flow]) if is_sum else []
        return within if flows.issuperset(within) else []

    return set(reach([flat.stand_in(var)[0] for var in flat.crossing_flows], summands))


def _correct_fluxes(
    dae: Dae, parts: list[Partition], solution: Solution, holds: Collection[Var]
) -> None:
    """Give each partition, the slowest first, a correction for each term shared with a faster."""
    crossing = _crossing_flows(dae)
    behind = dependencies(dae.blocks, dae.flat.variables, holds)
    used = {part: behind(derivatives_of(part.states)) & crossing for part in parts}
    main = next(part for part in parts if 0 in part.rates)
    # A slow partition only samples a flow. If that moves meanwhile, and no faster partition has it,
    # the solver's own integrates it.
    shared = {flow for part in parts if not part.slow for flow in used[part]}
    quick = {state for part in parts if not part.slow for state in part.states}
    quick.update(dae.flat.variables.of_kind(Kind.INPUT, Kind.TIME, Kind.DISCRETE, Kind.DELAYED))
    for flow in [flow for part in parts if part.slow for flow in used[part]]:
        if shared.isdisjoint(sources := behind([flow])) and not quick.isdisjoint(sources):
            used[main].add(flow)
    own = {part: list(part.states) for part in parts}
    for i, slower in enumerate(parts):
        partner = {
            flow: faster for faster in parts[i + 1 :] for flow in used[faster] & used[slower]
        }
        if not partner:
            continue
        # A loop's tear may hold such a flow, which another term cancels. So it is shared as well.
        for tear in tears_of(solution.loops):
            if tear in used[slower] and (held := partner.keys() & behind([tear])):
                partner[tear] = max((partner[flow] for flow in held), key=parts.index)
        # A term that also holds a flow which passes the faster partition by is not one that it has.
        passing = {flow for flow in used[slower] if partner.keys().isdisjoint(behind([flow]))}
        passing -= behind(partner)
        opened = Solution(dae.blocks, {*holds, *partner, *passing}).rates(own[slower])
        moving = {key(state.symbol) for faster in partner.values() for state in own[faster]}
        moving |= {key(var.symbol) for var in tears_of(solution.loops)}
        corrections: dict[int, ca.SX] = {}
        for term in _terms(opened, {key(flow.symbol) for flow in partner}, moving):
            within = dae.flat.variables.within(term)
            if not passing.isdisjoint(within):
                continue
            flows = [var for var in within if var in partner]
            faster = max((partner[flow] for flow in flows), key=parts.index)
            name = f"the exchange of {flows[0].name} between two rates"
            attributes = Attributes(NOWHERE, nominal=float("inf"))  # no part of the error estimate
            exchange = FluxCorrection(
                *(dae.flat.variables.new(name, Kind.FLAG, attributes) for _ in range(3))
            )
            (value,) = solution.resolve([term])
            slower.corrections.append(exchange)
            slower.states.append(exchange.slower_total)
            slower.derivatives.append(value + exchange.correction.symbol)
            faster.states.append(exchange.faster_total)
            faster.derivatives.append(value)
            corrections[key(term)] = term + exchange.correction.symbol
        rewrite = Rewriter(lambda node, _, found=corrections: found.get(key(node)))
        slower.derivatives[: len(opened)] = solution.resolve([rewrite(row) for row in opened])


def _terms(rows: list[ca.SX], flows: set[int], moving: set[int]) -> list[ca.SX]:
    """The terms that contain a flow, without such factors as the faster partition cannot change."""
    has_flow: dict[int, bool] = {}
    moves: dict[int, bool] = {}
    for row in rows:
        for node_key, _, children in walk(row, has_flow):
            has_flow[node_key] = node_key in flows or any(has_flow[key(c)] for c in children)
            moves[node_key] = (
                has_flow[node_key] or node_key in moving or any(moves[key(c)] for c in children)
            )

    def is_open(node: ca.SX) -> bool:
        varying = [moves[key(child)] for child in operands(node)]
        return has_flow[key(node)] and is_linear_in(node.op(), varying)

    return [node for node in frontier(rows, is_open) if has_flow[key(node)]]
