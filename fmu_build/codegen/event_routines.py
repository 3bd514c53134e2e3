"""The routines with which the runtime watches for events, and acts on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import casadi as ca

from ...compiler import Assertion, Dae, Solution, Trigger, Var, key
from .algebraic_loops import solve_loops
from .assertions import write_assertions
from .partitioning import Partition
from .program import Program, Record
from .runtime_files import constant
from .scheduler import Scheduler


def write_events(
    program: Program, dae: Dae, solution: Solution, parts: Sequence[Partition]
) -> Record:
    """The fields of `Model`. The first partition is the solver's own."""
    rates = parts[0].rates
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
    late = _late_triggers(dae, solution, parts, triggers, events.updates)
    return {
        "late_triggers": program.add_integers(number for pair in late for number in pair),
        "late_count": len(late),
        "late_work": program.allocate(2 * len(late)),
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


def _late_triggers(
    dae: Dae,
    solution: Solution,
    parts: Sequence[Partition],
    triggers: Sequence[Trigger],
    updates: Mapping[Var, ca.SX],
) -> list[tuple[int, int]]:
    """The clauses that watch other partitions and act on the motion, each with the slowest."""
    if len(parts) == 1:
        return []

    def read(expressions: Sequence[ca.SX]) -> set[int]:
        return set(map(key, solution.symbols_for(expressions)))

    driving = read([e for part in parts for e in (*part.derivatives, *part.holds.values())])
    driving |= {key(state.symbol) for state in dae.states}
    acting = read([value for var, value in updates.items() if key(var.symbol) in driving])
    ticks = {key(clock.tick.symbol) for clock in dae.flat.clocks}
    shown = [{key(var.symbol) for var in (*part.states, *part.holds)} for part in parts]
    late = []
    for i, trigger in enumerate(triggers):
        if key(trigger.acts.symbol) in acting and not trigger.is_switch:
            watched = read([trigger.condition])
            others = [k for k in range(1, len(parts)) if watched & shown[k]]
            if others and watched.isdisjoint(ticks):
                late.append((i, others[0]))
    return late


def _not_finite(name: str, is_mode: bool) -> str:
    return f"{name} is not finite" if is_mode else f"a when clause made {name} not finite"


def _kind(trigger: Trigger) -> str:
    if trigger.is_switch or trigger.stop:
        return "TRIGGER_SWITCH" if trigger.is_switch else "TRIGGER_STOP"
    return "TRIGGER_RESET" if trigger.resets else "TRIGGER_CLAUSE"
