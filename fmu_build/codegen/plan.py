"""Every routine and table of a model's FMU (`Model` in runtime/solver/model.h)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ...compiler import Assertion, Dae, Kind, Solution, Var, key, substitute, tears_of
from ..package.variables import FmuVariable, SolverVariables
from .algebraic_loops import solve_loops
from .assertions import resolved, write_assertions
from .directional_derivatives import write_derivatives
from .event_routines import write_events
from .partition_routines import PartitionWriter
from .partitioning import Partition, partition, single_partition
from .program import Program, Record, Routine
from .runtime_files import constant
from .scheduler import Scheduler
from .variable_access import write_access


@dataclass(frozen=True, eq=False)
class Plan:
    program: Program
    model: Record
    tables: dict[str, list[Record]]  # by the name of their field in `Model`


def plan(dae: Dae, variables: Sequence[FmuVariable], solver: SolverVariables) -> Plan:
    return _Planner(dae, solver).plan(variables)


class _Planner:
    def __init__(self, dae: Dae, solver: SolverVariables) -> None:
        self._dae, self._flat, self._solver = dae, dae.flat, solver
        self._variables = dae.flat.variables
        self._adaptive = solver.tolerance is not None
        if self._adaptive:
            self._parts, self._solution = (
                [single_partition(dae, dae.states, dae.flat.name)],
                dae.solution,
            )
        else:
            self._parts, self._solution = partition(dae, solver.step.value)
        constants = self._variables.of_kind(Kind.PARAMETER, Kind.CALCULATED)
        self._program = program = Program({key(var.symbol) for var in constants})
        program.place([self._variables.time.symbol], constant("SLOT_TIME"))
        program.place([self._variables.flag("slack").symbol], constant("SLOT_SLACK"))
        for data in self._variables.arrays:
            program.add_array(data)
        for part in self._parts:
            program.place([s.symbol for s in part.states], program.allocate(len(part.states)))
        for var in self._variables.of_kind(Kind.PARAMETER, Kind.INPUT):
            program.initial[program.slot(var.symbol)] = var.value

    def plan(self, variables: Sequence[FmuVariable]) -> Plan:
        program, solver = self._program, self._solver
        access = write_access(program, self._dae, self._solution, variables)
        parts, elsewhere = self._write_partitions()
        monitor, delays = self._monitor(elsewhere)
        model: Record = {
            "initial": program.slot(self._variables.initial.symbol),
            "frozen": program.slot(self._flat.frozen),
            **{
                name: program.slot(var.symbol)
                for name, var in vars(solver).items()
                if var is not None
            },
            **access.fields,
            **self._initialisation(access.start_slots),
            **write_events(program, self._dae, self._solution, self._parts),
            "monitor": monitor,
            **write_derivatives(program, self._dae, variables, access.observed),
        }
        tables = {
            "variables": access.records,
            "partitions": parts,
            "steady_partition": self._steady_partition(),
            "clocks": self._clocks(),
            "delays": delays,
            "loops": program.loops,
        }
        model["parameters"] = self._parameters()  # last, since the others hoist values into it
        return Plan(program, model, tables)

    def _write_partitions(self) -> tuple[list[Record], set[Var]]:
        """Also returns the tear variables that slow partitions alone solve for."""
        solution, step = self._solution, self._solver.step

        def tears(part: Partition) -> set[Var]:
            return set(tears_of(solution.loops_for([*part.derivatives, *part.holds.values()])))

        slow = {var for part in self._parts if part.slow for var in tears(part)}
        slow -= {var for part in self._parts if not part.slow for var in tears(part)}
        records = []
        for part in self._parts:
            writer = PartitionWriter(
                self._program,
                self._variables,
                solution,
                part,
                private=part.slow,
                vectors=constant("RODAS_VECTORS" if self._adaptive else "REALTIME_VECTORS"),
                slices=round((part.step or 0) / step.value) if part.slow else 1,
            )
            own = [a for a in self._flat.assertions if part.slow and a.rate in part.rates]
            # A slow partition corrects fluxes over two steps: in one, a stiff coupling would ring.
            period = ca.SX(2 * (part.step or 0)) if part.slow else step.symbol
            others = [other for other in self._parts if other is not part]
            records.append(writer.write(period, resolved(solution, own), slow, others))
        return records, slow

    def _steady_partition(self) -> list[Record]:
        """The partition that the search for a steady state steps, if there is one."""
        dae = self._dae
        if not dae.initialisation.steady:
            return []
        part = single_partition(dae, dae.initialisation.steady, dae.flat.name)
        inputs = dae.solution.resolve([delay.input for delay in dae.flat.delays])
        at_once = {key(d.output.symbol): e for d, e in zip(dae.flat.delays, inputs, strict=True)}
        part.derivatives = substitute(part.derivatives, at_once)
        writer = PartitionWriter(
            self._program, self._variables, dae.solution, part, private=True, compiled=False
        )
        return [writer.write(self._solver.step.symbol, own_tears=tears_of(dae.solution.loops))]

    def _parameters(self) -> Routine:
        program, calculated = self._program, self._flat.calculated
        code = Scheduler(program, compiled=False)
        code.store([program.slot(var.symbol) for var in calculated], list(calculated.values()))
        write_assertions(code, self._flat.parameter_assertions)
        code.store_nodes(list(program.hoisted.values()), list(program.hoisted))
        return code.finish()

    def _initialisation(self, start_slots: dict[Var, int]) -> Record:
        dae, program = self._dae, self._program
        initial = dae.initialisation
        guesses, solution = Solution(initial.guesses), Solution(initial.blocks)
        tears = tears_of(dae.solution.loops)
        stored = dae.states + self._variables.of_kind(Kind.DISCRETE, Kind.DELAYED) + tears
        stored += tears_of(guesses.loops + solution.loops)
        stored = list(dict.fromkeys(stored))
        symbols = [var.symbol for var in stored]

        def correction(by: Solution, conditions: Sequence[Assertion]) -> Routine:
            code, values = Scheduler(program, compiled=False), by.values(stored)
            changed = [i for i, value in enumerate(values) if key(value) != key(symbols[i])]
            conditions = resolved(by, conditions)
            solve_loops(code, by, values + [a.condition for a in conditions])
            write_assertions(code, conditions)
            code.update([symbols[i] for i in changed], [values[i] for i in changed])
            return code.finish()

        starts = Scheduler(program, compiled=False)
        starts.store([program.slot(symbol) for symbol in symbols], [var.start for var in stored])
        starts.copy([program.slot(var.symbol) for var in start_slots], list(start_slots.values()))

        seed = Scheduler(program, compiled=False)
        holds = [var for part in self._parts for var in part.holds]
        values, tests = (
            dae.solution.values(holds),
            resolved(dae.solution, dae.flat.initial_assertions),
        )
        solve_loops(seed, dae.solution, [var.symbol for var in tears])
        seed.store([program.slot(var.symbol) for var in holds], values)

        verify = Scheduler(program, compiled=False)
        write_assertions(verify, tests)
        return {
            "starts": starts.finish() + correction(guesses, []),
            "solve_initial": correction(solution, initial.conditions),
            "verify_initial": verify.finish(),
            "seed": seed.finish(),
        }

    def _monitor(self, elsewhere: set[Var]) -> tuple[Routine, list[Record]]:
        """After each step: solve the nonlinear loops, check assertions, and feed the delays."""
        flat, program, solution = self._flat, self._program, self._solution
        slow = {rate for part in self._parts if part.slow for rate in part.rates}
        assertions = resolved(solution, [a for a in flat.assertions if a.rate not in slow])
        inputs = solution.resolve([delay.input for delay in flat.delays])
        wanted = [var.symbol for var in solution.nonlinear_tears if var not in elsewhere]
        code = Scheduler(program, compiled=True)
        solve_loops(code, solution, wanted + inputs + [a.condition for a in assertions])
        first = code.store_row(inputs)
        write_assertions(code, assertions)
        delays: list[Record] = []
        for i, delay in enumerate(flat.delays):
            steps = self._dae.default(delay.duration) / self._solver.step.value
            capacity = int(min(max(4 * steps + 16, 1024), 1 << 16))
            delays.append(
                {
                    "name": delay.output.cited,
                    "output": program.slot(delay.output.symbol),
                    "input": first + i,
                    "duration": self._hoist(delay.duration),
                    "is_stepwise": int(self._dae.is_stepwise(delay.input)),
                    "capacity": capacity,
                    "history": program.allocate(2 + 2 * capacity),
                }
            )
        return code.finish(), delays

    def _hoist(self, expression: ca.SX) -> int:
        """A slot that holds an expression of parameters."""
        (node,) = self._program.graph.add([expression])
        return self._program.hoist(node)

    def _clocks(self) -> list[Record]:
        program = self._program
        return [
            {
                "name": clock.tick.cited,
                "tick": program.slot(clock.tick.symbol),
                "period": self._hoist(clock.period),
                "start": self._hoist(clock.start),
                "has_start": int(clock.has_start),
                "count": program.allocate(),
            }
            for clock in self._flat.clocks
        ]
