"""Directional derivatives: one forward sweep, so the cost is that of a few evaluations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import casadi as ca

from ...compiler import ZERO, Dae, Solution, Var, column, key, residuals_of, scalars, tears_of
from ...modelling.errors import listing
from ..package.variables import FmuVariable, exposed_states
from .algebraic_loops import LinearSystem, solve_linear, solve_loops
from .program import Program, Record
from .scheduler import Scheduler


def write_derivatives(
    program: Program, dae: Dae, variables: Sequence[FmuVariable], observed: Mapping[Var, int]
) -> Record:
    """The routine must follow `observe`, which leaves the loops' solutions in the `observed` slots.

    It differentiates the model's equations, in which no slow partition's output is held. So it
    solves the loops again, from those solutions.
    """
    solution = dae.solution
    states = exposed_states(dae, variables)
    rates = set(states.values())
    reals = [(i, v) for i, v in enumerate(variables) if v.var.attributes.dtype is float]
    knowns = {i: v.var for i, v in reals if v.causality == "input" or v.var in states}
    unknowns = {i: v.var for i, v in reals if v.causality == "output" or v.var in rates}
    values = dae.values(list(unknowns.values()), solution)

    seeds, first = ca.SX.sym("seed", len(knowns)), program.allocate(len(knowns))
    program.place(scalars(seeds), first)
    tears = tears_of(solution.loops_for(values))
    copies = {key(var.symbol): program.allocate() for var in tears}
    code = Scheduler(program, compiled=False, slots=copies)
    code.copy(list(copies.values()), [observed[var] for var in tears])
    tangents = [ZERO] * len(values)
    if knowns and values:
        solve_loops(code, solution, values)
        tangents = _sweep(code, solution, values, [var.symbol for var in knowns.values()], seeds)
    return {
        "knowns": program.add_integers(knowns),
        "known_count": len(knowns),
        "seeds": first,
        "unknowns": program.add_integers(unknowns),
        "unknown_count": len(unknowns),
        "tangents": code.store_row(tangents),
        "differentiate": code.finish(),
        "starts_as_given": int(_starts_as_given(dae)),
    }


def _sweep(
    code: Scheduler, solution: Solution, values: list[ca.SX], knowns: list[ca.SX], seeds: ca.SX
) -> list[ca.SX]:
    """The values' tangents. Those of each loop follow from its residuals' staying zero."""
    loops = solution.loops_for(values)
    changes = [ca.SX.sym("change", len(loop.tears)) for loop in loops]
    tangents = scalars(
        ca.jtimes(
            column([*residuals_of(loops), *values]),
            column([*knowns, *(var.symbol for var in tears_of(loops))]),
            ca.vertcat(seeds, *changes),
        )
    )
    done = 0
    for loop, change in zip(loops, changes, strict=True):
        size = len(loop.tears)
        residuals = column(tangents[done : done + size])
        right = -ca.substitute(residuals, change, ca.SX.zeros(size))
        name = f"the derivatives of {listing(var.name for var in loop.tears)}"
        solve_linear(code, LinearSystem(loop.jacobian(), right, change), name)
        done += size
    return tangents[done:]


def _starts_as_given(dae: Dae) -> bool:
    """Whether initialisation takes the start values as they are, whatever the inputs."""
    start = dae.initialisation
    return not (start.blocks or start.steady or dae.events.triggers or dae.flat.delays)
