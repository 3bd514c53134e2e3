"""Initialisation, events and stepping around IDAS."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ...compiler import Dae, Kind, Solution, Var, tears_of
from .delay_buffer import DelayBuffer
from .idas import POINTS, Integrator
from .steady_state import find_steady_state
from .store import Store

EVENT_ROUNDS = 32
MOST_REPEATS = 200_000  # of clauses that catch up, at one instant
MOST_STRETCHES = 5000  # that IDAS is started on, within the time of one solver step
_COST_OF_A_FAILURE = 25  # in stretches
_ADVICE = "Give the conditions some hysteresis"


class ReferenceSolver:
    """Solves a DAE to a tight tolerance, at one rate, with every event located.

    Set parameters and inputs, call `initialise`, and then `advance`; as with an FMU, inputs are
    held during a call. `warn` is called with a sentence on each doubt about the result.
    """

    def __init__(
        self, dae: Dae, tolerance: float = 1e-10, warn: Callable[[str], None] = warnings.warn
    ) -> None:
        flat, solution, events = dae.flat, dae.solution, dae.events
        self._dae = dae
        self._frozen, self._slack = (flat.variables.flag(name) for name in ("frozen", "slack"))
        self._store = store = Store(flat.variables, warn)
        self._integrator = Integrator(dae, store, dae.states, tolerance)
        self._calculate = store.assignment(list(flat.calculated), list(flat.calculated.values()))
        self._check_parameters = store.check(solution, flat.parameter_assertions)
        self._solve_loops = store.loop_solver(solution.loops)
        self._check = store.check(solution, flat.assertions)
        self._conditions = store.function([trigger.condition for trigger in events.triggers])
        self._urgent = store.function([trigger.urgent for trigger in events.triggers])
        self._repeats = store.function([trigger.repeats for trigger in events.triggers])
        self._next_instant = store.function([events.next_instant])
        self._start_modes = store.assignment(list(events.modes), list(events.modes.values()))
        self._acts = store.places([trigger.acts for trigger in events.triggers])
        self._check_conflicts = store.check(solution, events.conflicts)
        self._act = store.assignment(list(events.updates), list(events.updates.values()))
        moved = {var: value for stop in dae.stops for var, value in stop.projection.items()}
        self._project = store.assignment(list(moved), list(moved.values()))
        self._delay_inputs = store.function(solution.resolve([d.input for d in flat.delays]))
        self._start_values: dict[Var, float] = {}
        self._held = np.zeros(len(events.triggers), dtype=bool)
        self._clocks: list[tuple[Var, float, float]] = []  # the tick, its start and its period
        self._counts: list[int] = []
        self._last_acted: dict[int, float] = {}
        self._histories: list[tuple[Var, DelayBuffer]] = []
        self._started = self._changed = False
        self._bounced = -math.inf
        self._stretches, self._counted_since, self._last_event = 0, 0.0, ""
        self._resets = np.array([trigger.resets for trigger in events.triggers], dtype=bool)
        self._is_clause = np.array(
            [not trigger.is_switch for trigger in events.triggers], dtype=bool
        )
        self._sampling_step = flat.experiment.solver_step or flat.experiment.communication_step

    @property
    def time(self) -> float:
        return self._store[self._dae.flat.variables.time]

    def set(self, var: Var, value: float) -> None:
        """Set a parameter or an input; or, before `initialise`, a state's start value."""
        if var.kind not in (Kind.PARAMETER, Kind.INPUT):
            self._start_values[var] = value
        elif self._store[var] != value:
            self._store[var] = value
            self._changed = True
            if self._started and var.kind is Kind.PARAMETER:
                self._calculate()
                self._check_parameters()

    def reader(self, variables: Sequence[Var]) -> Callable[[], np.ndarray]:
        """A function that gives the present values of these variables."""
        function = self._store.function(self._dae.values(variables))

        def read() -> np.ndarray:
            if self._changed:
                self._solve_loops()
            values = function()
            for i in np.flatnonzero(~np.isfinite(values)).tolist():
                raise self._store.failure(f"{variables[i].name} is not finite")
            return values

        return read

    def initialise(self, time: float = 0.0, steady: bool = True) -> None:
        """Start at `time`. Without `steady`, a model that asks for a steady start gets none."""
        dae, store, flat = self._dae, self._store, self._dae.flat
        store[flat.variables.time], store[flat.variables.initial] = time, 1.0
        self._calculate()
        self._check_parameters()
        varying = flat.variables.of_kind(Kind.CONTINUOUS, Kind.DISCRETE, Kind.DELAYED)
        store.assignment(varying, [var.start for var in varying])()
        for var, value in self._start_values.items():
            store[var] = value
        guesses, solution = (
            Solution(dae.initialisation.guesses),
            Solution(dae.initialisation.blocks),
        )
        store.loop_solver(guesses.loops)()
        store.assignment(varying, guesses.values(varying))()
        steps = [
            store.loop_solver(solution.loops),
            store.check(solution, dae.initialisation.conditions),
            store.assignment(varying, solution.values(varying)),
            self._solve_loops,
            self._start_modes,
        ]
        for step in steps:
            step()
        if steady and dae.initialisation.steady:
            find_steady_state(dae, store, [self._project, *steps])
        store[flat.variables.initial] = 0.0
        self._solve_loops()
        store.check(dae.solution, flat.initial_assertions)()
        self._clocks = [
            (clock.tick, *store.function([clock.start, clock.period])()) for clock in flat.clocks
        ]
        counts = [
            math.ceil((time - self._resolution() - t) / dt - 1e-9) for _, t, dt in self._clocks
        ]
        self._counts = [
            max(0, n) if c.has_start else n for c, n in zip(flat.clocks, counts, strict=True)
        ]
        durations = store.function([delay.duration for delay in flat.delays])()
        self._histories = [
            (d.output, DelayBuffer(time, store[d.output], duration, dae.is_stepwise(d.input)))
            for d, duration in zip(flat.delays, durations, strict=True)
        ]
        self._held[:] = False
        self._started = True
        self._handle_events()

    def _resolution(self) -> float:
        """Instants closer than this are the same."""
        usual = min(1e-12 * (self._sampling_step + abs(self.time)), 1e-4 * self._sampling_step)
        return max(usual, 2 * math.ulp(self.time))

    def advance(self, end: float) -> None:
        if self._changed:
            self._handle_events()
        self._stretches, self._counted_since = 0, self.time
        while end - self.time > (slack := self._resolution()):
            stops = [t + n * dt for (_, t, dt), n in zip(self._clocks, self._counts, strict=True)]
            stops += [history.next_breakpoint() for _, history in self._histories]
            stops += self._next_instant().tolist()
            if any(not history.stepwise for _, history in self._histories):
                stops.append(self.time + self._sampling_step)
            if self._bounced == self.time:  # look closely: the condition may soon hold again
                stops.append(self.time + 1e-3 * self._sampling_step)
            if self._dae.has_events_or_time_dependence:
                stops.append(self.time + POINTS * self._sampling_step)
            self._store[self._frozen] = 1.0
            self._integrate(min([end, *(t for t in stops if self.time + slack < t < end - slack)]))
            self._handle_events()
        self._store[self._dae.flat.variables.time] = end

    def _count_stretch(self) -> None:
        """Fail rather than crawl."""
        if self.time - self._counted_since > self._sampling_step:
            self._stretches, self._counted_since = 0, self.time
        self._stretches += 1
        if self._stretches > MOST_STRETCHES:
            cause = "IDAS keeps failing"
            if self._last_event:
                cause = f"events chatter, among them {self._last_event}. {_ADVICE}"
            raise self._store.failure(cause)

    def _integrate(self, reach: float) -> None:
        """Go to `reach`, or to the first event before it."""
        store, shares = self._store, self._integrator.shares
        (clock,) = store.places([self._dae.flat.variables.time])
        delayed = store.places([output for output, _ in self._histories])
        while True:
            self._count_stretch()
            start = self.time
            span = reach - start
            changes = [history.at(reach) - store[output] for output, history in self._histories]
            result = self._integrator(span, changes, span > 1.01 * self._sampling_step)
            if result is None:
                self._last_event = ""
                self._stretches += _COST_OF_A_FAILURE
                if span <= self._resolution():
                    raise store.failure(f"IDAS cannot go on: {self._culprit()}")
                reach = start + span / 4
                continue
            path, conditions, repeats = result
            path[:, clock] = [*(start + shares[:-1] * span), reach]
            path[:, delayed] += np.outer(shares, changes)
            before = np.vstack([self._held, conditions[:-1]])
            risen = np.flatnonzero((conditions & (repeats | ~before)).any(axis=1))
            if not len(risen):
                store.values[:], self._held = path[-1], conditions[-1]
                return
            # Narrow down on the event by integrating again, from the last instant before it.
            row = risen[0]
            if row > 0:
                store.values[:], self._held = path[row - 1], before[row]
            reach = float(path[row, clock])
            if reach - self.time <= max(1e-4 * self._sampling_step, POINTS * math.ulp(reach)):
                self._bisect(store.values.copy(), path[row])
                return

    def _culprit(self) -> str:
        """The first variable that is not finite a moment from now, or else the fastest state."""
        dae, store = self._dae, self._store
        places, now = store.places(dae.states), store.values.copy()
        rates = store.function(dae.solution.rates(dae.states))()
        speeds = np.abs(rates) / (np.abs(now[places]) + [state.nominal for state in dae.states])
        store.values[places] += 1e-6 * self._sampling_step * np.nan_to_num(rates)
        store[dae.flat.variables.time] += 1e-6 * self._sampling_step
        members = [var for block in dae.blocks for var in block.members]
        broken = np.flatnonzero(~np.isfinite(store.function(dae.solution.values(members))()))
        store.values[:] = now
        if len(broken):
            return f"{members[broken[0]].cited} is not finite"
        names = [v.name for v in (dae.states or tears_of(dae.solution.loops))] or ["the model"]
        return (
            f"no step is short enough to follow {names[int(speeds.argmax()) if len(speeds) else 0]}"
        )

    def _risen(self, conditions: np.ndarray) -> np.ndarray:
        return conditions & ((self._repeats() != 0) | ~self._held)

    def _bisect(self, early: np.ndarray, late: np.ndarray) -> None:
        """Find the event between two instants so close that the path between is straight."""
        for _ in range(24):
            self._store.values[:] = middle = (early + late) / 2
            risen = self._risen((self._conditions() != 0) & (self._urgent() != 0)).any()
            early, late = (early, middle) if risen else (middle, late)
        self._store.values[:] = late

    def _note_bounce(self, acted: np.ndarray) -> None:
        """Bounces that die out end in a fall through the floor, unless a stop is there."""
        for i in np.flatnonzero(acted).tolist():
            soon = 0 < self.time - self._last_acted.get(i, -math.inf) < 2e-3 * self._sampling_step
            if soon and not self._dae.stops and self._conditions()[i] and not self._repeats()[i]:
                name = self._dae.events.triggers[i].name
                raise self._store.failure(f"{name} acts more often than the solver can follow")
            self._bounced = self._last_acted[i] = self.time

    def _handle_events(self) -> None:
        store, time, triggers = self._store, self.time, self._dae.events.triggers
        self._changed, store[self._slack] = False, self._resolution()
        for i, (tick, start, period) in enumerate(self._clocks):
            if start + self._counts[i] * period <= time + 1e-9 * period + self._resolution():
                store[tick] = 1.0
                self._counts[i] += 1
        if store[self._frozen] and self._histories:  # a signal may jump: note where from
            self._record_delays()
        store[self._frozen] = 0.0
        new_rounds = 0
        for _ in range(MOST_REPEATS):
            self._record_delays()
            conditions = self._conditions() != 0
            acting = self._risen(conditions)
            new_rounds += not (acting & self._held).any() or (acting & ~self._is_clause).any()
            self._held = conditions
            if acting.any():
                self._last_event = triggers[int(acting.argmax())].name
                store.values[self._acts] = acting
                self._check_conflicts()
                self._act()
                self._note_bounce(acting & self._resets)
            for tick, _, _ in self._clocks:
                store[tick] = 0.0
            self._project()
            if not acting.any() and all(store[y] == h.release(time) for y, h in self._histories):
                self._check()
                return
            if new_rounds > EVENT_ROUNDS:
                break
        raise store.failure(
            f"events keep causing each other, among them {self._last_event}. {_ADVICE}"
        )

    def _record_delays(self) -> None:
        for output, history in self._histories:
            self._store[output] = history.release(self.time)
        self._solve_loops()
        for (_, history), value in zip(self._histories, self._delay_inputs(), strict=True):
            history.record(self.time, value)
