"""How the FMU's variables are read: directly, or after one of two routines has run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from ...compiler import Dae, Kind, Solution, Var, key, tears_of
from ..package.variables import TYPE_NAMES, FmuVariable
from .algebraic_loops import solve_loops
from .program import Program, Record
from .runtime_files import constant
from .scheduler import Scheduler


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
    code = Scheduler(program, compiled=True)
    solve_loops(code, solution, values)
    first = code.store_row(values)
    output_slots = {var: first + i for i, var in enumerate(outputs)}
    fields: Record = {
        "outputs": first,
        "output_count": len(outputs),
        "output_names": program.add_texts(var.name for var in outputs),
        "compute_outputs": code.finish(),
    }
    observed = _observe(program, dae, solution, fields)
    records: list[Record] = []
    start_slots: dict[Var, int] = {}
    place = cache(program.add_reals)
    for variable in variables:
        var, a = variable.var, variable.var.attributes
        stand_in, sign = flat.stand_in(var)
        if var in output_slots:
            slot, sign, source = output_slots[var], 1.0, "SOURCE_OUTPUT"
        elif stand_in in observed:
            slot, source = observed[stand_in], "SOURCE_OBSERVED"
        else:
            slot = program.slot(stand_in.symbol)
            source = "SOURCE_GIVEN" if var.kind in (Kind.PARAMETER, Kind.INPUT) else "SOURCE_STORED"
        target = slot
        if variable.causality in ("local", "output") and variable.start is not None:
            target = start_slots[var] = program.allocate()
            program.initial[target] = variable.start
        records.append(
            {
                "name": var.name,
                "slot": slot,
                "target": target,
                "range": -1 if variable.start is None else place((*variable.limits, var.nominal)),
                "sign": int(sign),
                "type": constant(f"TYPE_{TYPE_NAMES[a.dtype].upper()}"),
                "role": constant(_role(variable)),
                "source": constant(source),
            }
        )
    return Access(records, fields, start_slots, observed)


def _role(variable: FmuVariable) -> str:
    if variable.start is None:
        return "ROLE_READ_ONLY"
    if variable.causality == "parameter":
        return "ROLE_TUNABLE" if variable.variability == "tunable" else "ROLE_FIXED"
    return "ROLE_INPUT" if variable.causality == "input" else "ROLE_START"


def _observe(program: Program, dae: Dae, solution: Solution, fields: Record) -> dict[Var, int]:
    """Compute every variable, on copies of the loops' guesses so that looking changes nothing."""
    tears = [var.symbol for var in tears_of(solution.loops)]
    copies = {key(symbol): program.allocate() for symbol in tears}
    code = Scheduler(program, compiled=False, slots=copies)
    code.copy(list(copies.values()), [program.slot(symbol) for symbol in tears])
    solve_loops(code, solution, tears)
    in_order = [var for block in dae.blocks for var in block.members]
    first = code.store_row(solution.values(in_order))
    fields.update(
        observed=first,
        observed_count=len(in_order),
        observed_names=program.add_texts(var.cited for var in in_order),
        observe=code.finish(),
    )
    return {var: first + i for i, var in enumerate(in_order)}
