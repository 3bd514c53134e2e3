"""How the FMU's variables are read: directly, or after one of two routines has run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...modelling.blocks import Solution, tears_of
from ...modelling.dae import Dae
from ...modelling.expressions import key
from ...modelling.flat import Kind, Var
from ..interface import FmuVariable
from .loops import solve_loops
from .program import Program, Record
from .unit import Unit

# The enumerations of runtime/model.h
_TYPES = {float: 0, int: 1, bool: 2}
_READ_ONLY, _START, _FIXED, _TUNABLE, _INPUT = range(5)
_GIVEN, _STORED, _OUTPUT, _OBSERVED = range(4)


@dataclass(frozen=True, eq=False)
class Access:
    records: list[Record]
    fields: Record  # of the model
    start_slots: dict[Var, int]  # where the importer's start values wait for initialisation
    observed: dict[Var, int]  # where `observe` leaves each variable


def write_access(
    program: Program, dae: Dae, solution: Solution, variables: Sequence[FmuVariable]
) -> Access:
    """Outputs are compiled, and computed in each step. The rest is interpreted when asked for."""
    flat = dae.flat
    outputs = [variable.var for variable in variables if variable.causality == "output"]
    values = dae.values(outputs, solution)
    unit = Unit(program, compiled=True)
    solve_loops(unit, solution, values)
    first = unit.store_row(values)
    output_slots = {var: first + i for i, var in enumerate(outputs)}
    fields: Record = {
        "outputs": first,
        "output_count": len(outputs),
        "output_names": program.add_texts(var.name for var in outputs),
        "compute_outputs": unit.finish(),
    }
    observed = _observe(program, dae, solution, fields)
    records: list[Record] = []
    start_slots: dict[Var, int] = {}
    for variable in variables:
        var, a = variable.var, variable.var.attributes
        stand_in, sign = flat.stand_in(var)
        if var in output_slots:
            slot, sign, source = output_slots[var], 1.0, _OUTPUT
        elif stand_in in observed:
            slot, source = observed[stand_in], _OBSERVED
        else:
            slot = program.slot(stand_in.symbol)
            source = _GIVEN if var.kind in (Kind.PARAMETER, Kind.INPUT) else _STORED
        target = slot
        if variable.causality == "local" and variable.start is not None:
            target = start_slots[var] = program.allocate()
            program.initial[target] = variable.start
        limited = variable.start is not None and (a.min, a.max) != (None, None)
        records.append(
            {
                "name": var.name,
                "slot": slot,
                "target": target,
                "range": program.add_reals(var.limits) if limited else -1,
                "sign": int(sign),
                "type": _TYPES[a.dtype],
                "role": _role(variable),
                "source": source,
            }
        )
    return Access(records, fields, start_slots, observed)


def _role(variable: FmuVariable) -> int:
    if variable.start is None:
        return _READ_ONLY
    if variable.causality == "parameter":
        return _TUNABLE if variable.variability == "tunable" else _FIXED
    return _INPUT if variable.causality == "input" else _START


def _observe(program: Program, dae: Dae, solution: Solution, fields: Record) -> dict[Var, int]:
    """Compute every variable, on copies of the loops' guesses so that looking changes nothing."""
    tears = [var.symbol for var in tears_of(solution.loops)]
    copies = {key(symbol): program.allocate() for symbol in tears}
    unit = Unit(program, compiled=False, slots=copies)
    unit.copy(list(copies.values()), [program.slot(symbol) for symbol in tears])
    solve_loops(unit, solution, tears)
    in_order = [var for block in dae.blocks for var in block.members]
    first = unit.store_row(solution.values(in_order))
    fields.update(
        observed=first,
        observed_count=len(in_order),
        observed_names=program.add_texts(var.cited for var in in_order),
        observe=unit.finish(),
    )
    return {var: first + i for i, var in enumerate(in_order)}
