"""The routines that step one partition (`Partition` in runtime/solver/model.h)."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from functools import reduce

import casadi as ca

from ...compiler import (
    ONE,
    ZERO,
    Assertion,
    Kind,
    Solution,
    Var,
    Variables,
    column,
    key,
    operations,
    residuals_of,
    scalars,
    substitute,
    tears_of,
    walk,
)
from .algebraic_loops import LinearSystem, nonzeros, solve_linear, solve_loops, total_jacobian
from .assertions import write_assertions
from .bordered_jacobian import border
from .partitioning import Partition
from .program import Program, Record
from .runtime_files import constant
from .scheduler import UNLIMITED, Scheduler
from .sparse_lu import plan_lu

JACOBIAN_REUSES = 20
CHEAP_JACOBIAN = 1500
"""Up to this cost a new Jacobian in every step is worth its slightly better accuracy."""


def _frequencies(rates: list[ca.SX], moving: list[ca.SX], speeds: list[ca.SX]) -> list[ca.SX]:
    """How fast the angles of the sines and cosines turn, where the symbols move at these speeds."""
    waves = {ca.OP_SIN, ca.OP_COS}
    if not rates or waves.isdisjoint(operations(rates)):
        return []
    seen: set[int] = set()
    angles: dict[int, ca.SX] = {}
    for rate in rates:
        for node_key, node, children in walk(rate, seen):
            seen.add(node_key)
            if node.op() in waves:
                angles[key(children[0])] = children[0]
    turning = ca.jtimes(column([*angles.values()]), column(moving), column(speeds))
    return [ca.fabs(speed) for speed in scalars(turning) if not speed.is_zero()]


class PartitionWriter:
    """Writes a partition's routines.

    Args:
        part: The partition. Unless it is `private`, its states have their slots in a row already.
        private: It works on its own copy of all that varies, which it publishes when done.
        compiled: Whether its routines are C.
        vectors: How many work vectors the method needs.
        slices: Over how many solver steps its work is spread.
    """

    def __init__(
        self,
        program: Program,
        variables: Variables,
        solution: Solution,
        part: Partition,
        *,
        private: bool = False,
        compiled: bool = True,
        vectors: int = constant("REALTIME_VECTORS"),
        slices: int = 1,
    ) -> None:
        self._program, self._variables, self._solution = program, variables, solution
        self._part, self._private, self._compiled = part, private, compiled
        self._vectors, self._slices = vectors, slices
        self._x = [state.symbol for state in part.states]
        self._slots: dict[int, int] = {}
        self._budget = UNLIMITED

    def write(
        self,
        step: ca.SX,
        assertions: Sequence[Assertion] = (),
        own_tears: Collection[Var] = (),
        others: Sequence[Partition] = (),
    ) -> Record:
        """The partition's record.

        Args:
            step: The time over which its flux corrections act.
            assertions: Resolved assertions for a private partition to check after its step.
            own_tears: The variables of loops that only this private partition solves.
            others: The model's other partitions.
        """
        program, part, n = self._program, self._part, len(self._x)
        results = [*part.holds.values(), *(a.condition for a in assertions)]
        begin = Scheduler(program, compiled=self._compiled)
        corrections = [
            (d.faster_total.symbol - d.slower_total.symbol) / step for d in part.corrections
        ]
        begin.store(
            [program.slot(exchange.correction.symbol) for exchange in part.corrections], corrections
        )
        copied = self._take_copies(begin, results) if self._private else []
        if self._slices > 1:
            size = len(program.graph.cone(program.graph.add(part.derivatives)))
            self._budget = max(200, 3 * size // self._slices)
        record: Record = {
            "name": part.name,
            "size": n,
            "states": self._slot(self._x[0]) if n else 0,
            "published": program.slot(self._x[0]) if n else 0,
            "time": self._slot(self._variables.time.symbol),
            "names": program.add_texts(state.name for state in part.states),
            **self._scales(),
            "work": program.allocate(self._vectors * n),
            "status": program.allocate(constant("STATUS_COUNT")),
            "step": part.step or 0.0,
            "is_explicit": int(part.explicit),
            "is_slow": int(part.slow),
            "max_substeps": part.max_substeps,
            "begin": begin.finish(),
            **self._bounds(),
            **self._derivatives(),
            **self._projection(),
        }
        if self._private:
            own = {key(var.symbol) for var in (*part.states, *own_tears)}
            record.update(self._publication([s for s in copied if key(s) in own], assertions))
        if others:
            record.update(self._coupling(others, copied[n + 1 :]))
        routines = [value for value in record.values() if isinstance(value, list)]
        twice = [record["rates"], record.get("solve", [])] * 2  # and a first stage taken again
        twice += [record["rates"]] * part.explicit  # or instead two probes of the error
        twice += [record.get(name, []) for name in ("prepare", "rates", "compute_holds")]  # a probe
        cost = sum(p.cost for r in (*routines, *twice) if isinstance(r, list) for p in r)
        record["budget"] = math.ceil(cost / max(1, self._slices - 1))
        return record

    def _slot(self, symbol: ca.SX) -> int:
        return self._slots[key(symbol)] if self._private else self._program.slot(symbol)

    def _scheduler(self) -> Scheduler:
        return Scheduler(
            self._program,
            compiled=self._compiled,
            slots=self._slots,
            budget=self._budget,
            lasting=True,
        )

    def _take_copies(self, code: Scheduler, results: list[ca.SX]) -> list[ca.SX]:
        needed = self._solution.symbols_for([*self._part.derivatives, *results])
        varying = [s for s in needed if not self._variables[s].is_constant]
        varying.sort(key=lambda s: self._variables[s].attributes.dtype is not float)
        copied = list(
            {key(s): s for s in (*self._x, self._variables.time.symbol, *varying)}.values()
        )
        first = self._program.allocate(len(copied))
        self._slots = {key(symbol): first + i for i, symbol in enumerate(copied)}
        code.copy(list(self._slots.values()), [self._program.slot(s) for s in copied])
        return copied

    def _scales(self) -> Record:
        """What the states' errors are measured against."""
        program, states = self._program, self._part.states
        kinds = [
            state.attributes.unit or "." + re.sub(r".*\.|\[.*", "", state.name) for state in states
        ]
        first: dict[str, int] = {}
        held = [
            (program.slot(is_on.symbol), states.index(state)) for is_on, state in self._part.sliding
        ]
        return {
            "nominals": program.add_reals(state.nominal for state in states),
            "has_nominal": program.add_integers(
                int(bool(s.attributes.nominal or s.value)) for s in states
            ),
            "peers": program.add_integers(
                first.setdefault(kind, i) for i, kind in enumerate(kinds)
            ),
            "sliding": program.add_integers(number for pair in held for number in pair),
            "sliding_count": len(held),
        }

    def _bounds(self) -> Record:
        stopped = {var for stop in self._part.stops for var in stop.projection}
        limited = {
            i: state.tolerated
            for i, state in enumerate(self._part.states)
            if state.limits != (-math.inf, math.inf) and state not in stopped
        }
        return {
            "bounded": self._program.add_integers(limited),
            "bounded_count": len(limited),
            "bounds": self._program.add_reals(x for pair in limited.values() for x in pair),
        }

    def _slopes(self) -> tuple[dict[tuple[int, int], ca.SX], list[ca.SX], list[LinearSystem]]:
        """The Jacobian by row and column, the rates' derivatives by time, and what both need."""
        solution, f = self._solution, self._part.derivatives
        loops, bordered = solution.loops_for(f), border(solution, f, self._x)
        inner = [loop for loop in loops if loop not in bordered.loops]
        jacobian, systems = total_jacobian(inner, bordered.rows, self._x + bordered.unknowns)
        entries = {(i, i): ZERO for i in range(jacobian.size1())}
        places = zip(*jacobian.sparsity().get_triplet(), strict=True)
        entries.update(zip(places, substitute(nonzeros(jacobian), bordered.values), strict=True))
        drift, more = total_jacobian(loops, f, [self._variables.time.symbol])
        return entries, scalars(drift) if drift.nnz() else [], systems + more

    def _derivatives(self) -> Record:
        program, solution, part = self._program, self._solution, self._part
        f, n, time = part.derivatives, len(self._x), self._variables.time.symbol
        loops = solution.loops_for([*f, *part.limits])
        entries, drift, systems = self._slopes() if n and not part.explicit else ({}, [], [])
        slopes = [*entries.values(), *drift]
        code = self._scheduler()
        varying = {key(symbol) for symbol in (*self._x, time)}
        varying |= {key(var.symbol) for var in self._variables.of_kind(Kind.DELAYED)}
        varying |= {key(var.symbol) for var in tears_of(loops)}
        varying |= {key(symbol) for system in systems for symbol in nonzeros(system.unknowns)}
        code.prepare([*f, *residuals_of(loops)], varying)
        record: Record = {"prepare": code.cut()}
        solve_loops(code, solution, f)
        record["derivatives"] = code.store_row(f)
        record["rates"] = code.cut()
        if part.limits:
            limit = [reduce(ca.fmin, part.limits)]
            solve_loops(code, solution, limit)
            record["longest_step"] = code.store_row(limit)
        if not (part.explicit or self._private) and (
            frequencies := _frequencies([*f, *residuals_of(loops)], [*self._x, time], [*f, ONE])
        ):
            record["frequency"] = code.store_row([reduce(ca.fmax, frequencies)])
        if limit_routine := code.cut():
            record["limit"] = limit_routine
        for system in systems:
            solve_linear(code, system)
        record["slopes"] = code.store_row(slopes)
        record["jacobian"] = routine = code.finish()
        if entries:
            lu = plan_lu(program, n, list(entries), self._compiled, self._budget)
            fixed = all(program.graph.is_fixed[node] for node in program.graph.add(slopes))
            # A jump has no slope, but is not linear.
            fixed = fixed and not program.graph.jumps_with(
                program.graph.add([*f, *residuals_of(loops)]), varying
            )
            costly = sum(piece.cost for piece in routine + lu.factor) > CHEAP_JACOBIAN
            record.update(
                reuses=JACOBIAN_REUSES if costly else 1,
                entry_count=len(entries),
                depends_on_time=int(bool(drift)),
                is_linear=int(fixed),
                matrix=lu.matrix,
                matrix_size=lu.size,
                vector=lu.vector,
                factor=lu.factor,
                solve=lu.solve,
            )
        return record

    def _projection(self) -> Record:
        own = set(self._part.states)
        moved = {v: e for stop in self._part.stops for v, e in stop.projection.items() if v in own}
        code = self._scheduler()
        code.update([var.symbol for var in moved], list(moved.values()))
        return {"project": code.finish()}

    def _publication(self, own: list[ca.SX], assertions: Sequence[Assertion]) -> Record:
        program, holds = self._program, self._part.holds
        code, values = self._scheduler(), list(holds.values())
        solve_loops(code, self._solution, values + [a.condition for a in assertions])
        first = code.store_row(values)
        compute_holds = code.cut()
        write_assertions(code, assertions)
        checks = code.finish()
        publish = Scheduler(program, compiled=self._compiled)
        publish.copy([program.slot(symbol) for symbol in own], [self._slot(s) for s in own])
        publish.copy([program.slot(var.symbol) for var in holds], range(first, first + len(holds)))
        return {
            "compute_holds": compute_holds,
            "checks": checks,
            "publish": publish.finish(),
            "holds": program.add_integers(program.slot(var.symbol) for var in holds),
            "hold_count": len(holds),
            "hold_values": first,
        }

    def _coupling(self, others: Sequence[Partition], samples: list[ca.SX]) -> Record:
        """What the estimate of the error between the rates needs."""
        program, part, variables = self._program, self._part, self._variables
        rates = [rate for other in others if not other.slow for rate in other.derivatives]
        read = set() if part.slow else set(map(key, self._solution.symbols_for(rates)))
        shared = [i for i, symbol in enumerate(self._x) if key(symbol) in read]
        size = constant("COUPLING_NOTES") + constant("COUPLING_VECTORS") * len(self._x)
        return {
            "coupling": program.allocate(size),
            "shared": program.add_integers(shared),
            "shared_count": len(shared),
            "sampled": program.add_integers(map(program.slot, samples)),
            "sample_count": len(samples),
            "real_sample_count": sum(variables[s].attributes.dtype is float for s in samples),
            "sample_work": program.allocate(constant("SAMPLE_VECTORS") * len(samples)),
            "hold_work": program.allocate(constant("HOLD_VECTORS") * len(part.holds)),
        }
