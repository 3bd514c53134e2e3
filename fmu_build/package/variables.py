"""The variables that an FMU shows, with their FMI attributes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import casadi as ca
import numpy as np

from ...compiler import NOWHERE, Kind, Var, derivatives_of
from ...modelling.errors import RamairError
from ...modelling.symbols import Attributes, Constant

if TYPE_CHECKING:  # importing the passes takes time, and a built FMU runs without them
    from ...compiler import Dae

Causality = Literal["parameter", "calculatedParameter", "input", "output", "local"]

HEADINGS: dict[Causality, str] = {
    "input": "Inputs",
    "output": "Outputs",
    "parameter": "Parameters",
    "calculatedParameter": "Calculated parameters",
    "local": "Other variables",
}
"""In the order in which variables are listed."""

TYPE_NAMES = {float: "Real", int: "Integer", bool: "Boolean"}


@dataclass(frozen=True, eq=False)
class FmuVariable:
    """Its value reference is its position in the interface."""

    var: Var
    causality: Causality
    variability: Literal["fixed", "tunable", "discrete", "continuous"]
    start: float | None = None  # given for what the importer may set

    @property
    def limits(self) -> tuple[float, float]:
        """Its least and greatest value. Those of an Integer are whole."""
        low, high = self.var.limits
        if self.var.attributes.dtype is float:
            return low, high
        return float(np.ceil(low)), float(np.floor(high))

    def admit(self, value: float, fixed: float | None, warn: Callable[[str], None]) -> float:
        """The value that it takes when set to `value`, as in the C runtime.

        `fixed` is None until initialisation ends, and then the value that it was last given.
        """
        name, (low, high) = self.var.name, self.limits
        can_vary = self.causality == "input" or self.variability == "tunable"
        if self.start is None:
            problem = "it is calculated by the model"
        elif not math.isfinite(value):
            problem = "that is not finite"
        elif not can_vary and fixed not in (None, value):
            problem = "it can be set only until initialisation ends"
        elif low <= value <= high:
            return value
        elif self.causality == "input":
            warn(f"{name} was set outside its range, {low:.9g} to {high:.9g}. It is clamped.")
            return min(max(value, low), high)
        else:
            problem = f"its range is {low:.9g} to {high:.9g}"
        raise RamairError(f"{name} cannot be set to {value:.9g}: {problem}.")


@dataclass(frozen=True, eq=False)
class SolverVariables:
    """The solver's settings and reports, each named as its slot is in the runtime's `Model`."""

    step: Var
    tolerance: Var | None
    steady: Var | None
    refinement: Var | None
    strict: Var
    error: Var
    error_max: Var
    warnings: Var


def solver_variables(
    dae: Dae, step: float, tolerance: float | None, strict: bool = False
) -> SolverVariables:
    def new(name: str, doc: str, value: float | None = None, **attributes: object) -> Var:
        described = Attributes(NOWHERE, doc=doc, **attributes)  # pyright: ignore[reportArgumentType]
        kind = Kind.FLAG if value is None else Kind.PARAMETER
        var = dae.flat.variables.new(f"solver.{name}", kind, described)
        var.value = float(value or 0.0)
        return var

    return SolverVariables(
        new("step", "The longest step of the solver", step, unit="s", min=1e-12),
        None
        if tolerance is None
        else new(
            "tolerance", "The relative error allowed in a step", tolerance, min=1e-13, max=0.1
        ),
        new("steady", "Start from steady state", 1.0, dtype=bool)
        if dae.initialisation.from_steady_state
        else None,
        new("refinement", "Divides the steps and limits that Rates declare", 1, dtype=int, min=1)
        if tolerance is None
        else None,
        new(
            "strict",
            "Fail on an input out of its range, instead of clamping it",
            strict,
            dtype=bool,
        ),
        new("error", "The largest relative error estimate in the last communication step"),
        new("error_max", "The largest relative error estimate since the start"),
        new("warnings", "How often an input was clamped or a result was in doubt", dtype=int),
    )


def interface(dae: Dae, solver: SolverVariables | None) -> list[FmuVariable]:
    """Inputs, outputs and parameters first, since some importers list variables in this order."""
    flat, fixed = dae.flat, _fixed_parameters(dae)
    given = set(dae.initialisation.given) - set(dae.initialisation.steady)
    found = []
    rates = derivatives_of(state for state in dae.states if state.declared)
    for var in dict.fromkeys([*dae.declared, *rates]):
        stepwise = var.kind is Kind.DISCRETE or var.attributes.dtype is not float
        moving = "discrete" if stepwise else "continuous"
        if isinstance(var.symbol, Constant):
            found.append(FmuVariable(var, "calculatedParameter", "fixed"))
        elif var.kind is Kind.PARAMETER:
            found.append(
                FmuVariable(var, "parameter", "fixed" if var in fixed else "tunable", var.value)
            )
        elif var.kind is Kind.CALCULATED:
            tunable = not fixed.issuperset(flat.variables.within(flat.calculated[var]))
            found.append(FmuVariable(var, "calculatedParameter", "tunable" if tunable else "fixed"))
        elif var.kind is Kind.INPUT:
            found.append(FmuVariable(var, "input", moving, var.value))
        else:
            start = var.attributes.start
            settable = var in given and var.declared and (start is None or start.is_constant())
            causality = "output" if var.is_output else "local"
            found.append(FmuVariable(var, causality, moving, var.value if settable else None))
    if solver is not None:
        for var in filter(None, (solver.step, solver.tolerance, solver.steady, solver.refinement)):
            found.append(FmuVariable(var, "parameter", "fixed", var.value))
        found.append(FmuVariable(solver.strict, "parameter", "tunable", solver.strict.value))
        reports = (solver.error, solver.error_max, solver.warnings)
        found += [FmuVariable(var, "local", "discrete") for var in reports]
    order = list(HEADINGS)
    return sorted(found, key=lambda variable: order.index(variable.causality))


def exposed_states(dae: Dae, variables: Sequence[FmuVariable]) -> dict[Var, Var]:
    """Each state with its derivative; or none, unless the FMU shows them all."""
    shown = {variable.var for variable in variables if variable.variability == "continuous"}
    found = {s: s.derivative for s in dae.states if s in shown and s.derivative in shown}
    return {s: rate for s, rate in found.items() if rate} if len(found) == len(dae.states) else {}


def _fixed_parameters(dae: Dae) -> set[Var]:
    """Those that act on the start, on timing or in a constraint, and so cannot change later."""
    flat = dae.flat
    starts = [v.attributes.start for v in flat.variables if v.declared]
    used: list[ca.SX] = [start for start in starts if start is not None]
    used += [equation.residual for equation in flat.initial_equations]
    used += [e for clock in flat.clocks for e in (clock.period, clock.start)]
    used += [side for equation in flat.equations if equation.order for side in equation.written]
    used += [delay.duration for delay in flat.delays]
    direct = flat.variables.within(*used)
    behind = flat.variables.within(*(flat.calculated[v] for v in direct if v in flat.calculated))
    return {*direct, *behind}
