"""The routines with which the runtime watches for events, and acts on them."""

from __future__ import annotations

import math
from collections.abc import Set

import casadi as ca

from ...compiler import Assertion, Dae, Solution, Trigger
from .algebraic_loops import solve_loops
from .assertions import write_assertions
from .program import Program, Record
from .runtime_files import constant
from .scheduler import Scheduler


def write_events(program: Program, dae: Dae, solution: Solution, rates: Set[int]) -> Record:
    """The fields of `Model`. `rates` are the rate groups of the solver's own partition."""
    events = dae.events_in(solution, rates)
    triggers = [t for t in events.triggers if t.stop is None or t.stop.position.rate in rates]
    acts = program.allocate(len(triggers))
    program.place([trigger.acts.symbol for trigger in triggers], acts)

    start = Scheduler(program, compiled=False)
    solve_loops(start, solution, list(events.modes.values()))
    start.update([var.symbol for var in events.modes], list(events.modes.values()))

    rows = {
        "conditions": [trigger.condition for trigger in triggers],
        "distances": [trigger.distance for trigger in triggers],
        "repeats": [trigger.repeats for trigger in triggers],
        "urgent": [trigger.urgent for trigger in triggers],
        "next_instant": [events.next_instant],
    }
    watch = Scheduler(program, compiled=True)
    solve_loops(watch, solution, [expression for row in rows.values() for expression in row])

    act = Scheduler(program, compiled=True)
    updates = list(events.updates.values())
    solve_loops(act, solution, updates + [a.condition for a in events.conflicts])
    finite = [
        Assertion(ca.fabs(value) < math.inf, _not_finite(var.name, var in events.modes))
        for var, value in events.updates.items()
        if var.attributes.dtype is not bool
    ]
    write_assertions(act, finite + events.conflicts)
    act.update([var.symbol for var in events.updates], updates)
    return {
        "trigger_count": len(triggers),
        "trigger_names": program.add_texts(trigger.name for trigger in triggers),
        "trigger_kinds": program.add_integers(constant(_kind(trigger)) for trigger in triggers),
        "has_switches": int(bool(events.modes)),
        "trigger_work": program.allocate(constant("TRIGGER_VECTORS") * len(triggers)),
        **{name: watch.store_row(row) for name, row in rows.items()},
        "acts": acts,
        "start_modes": start.finish(),
        "watch": watch.finish(),
        "act": act.finish(),
    }


def _not_finite(name: str, is_mode: bool) -> str:
    return f"{name} is not finite" if is_mode else f"a when clause made {name} not finite"


def _kind(trigger: Trigger) -> str:
    if trigger.is_switch or trigger.stop:
        return "TRIGGER_SWITCH" if trigger.is_switch else "TRIGGER_STOP"
    return "TRIGGER_RESET" if trigger.resets else "TRIGGER_CLAUSE"
