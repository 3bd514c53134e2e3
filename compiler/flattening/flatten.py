"""From a tree of models to one list of variables and equations."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping

import casadi as ca

from ...modelling.errors import ModelError, Source, listing
from ...modelling.model import Port, Statement
from ...modelling.statements import Clause, Connection, HardStop, Requirement, When
from ...modelling.symbols import Input, Output, Signal, as_expression
from ..flat import Assertion, Branch, Equation, FlatModel, Kind, Limits, Var, equate
from . import parameters
from .connections import Junctions
from .dimensions import DimensionCheck
from .hierarchy import Instance, Tree
from .operators import Resolver


def flatten(tree: Tree, settings: Mapping[str, object]) -> FlatModel:
    """Flatten a tree, with `settings` in place of the defaults of parameters and inputs."""
    top = type(tree.instances[0].model)
    doc = inspect.cleandoc(top.__doc__ or "")
    flat = FlatModel(top.__name__, doc, tree.experiment, tree.variables, tree.rates, tree.warnings)
    parameters.check_units(flat.variables)
    constants = parameters.classify(flat)
    parameters.assign_values(flat, settings)
    _Flattener(tree, flat, constants).run()
    parameters.check_assertions(flat)
    return flat


class _Flattener:
    def __init__(self, tree: Tree, flat: FlatModel, constants: dict[int, ca.SX]) -> None:
        self._tree, self._flat, self._variables = tree, flat, flat.variables
        self._junctions = Junctions(tree)
        self._resolve = Resolver(flat, self._junctions, constants)
        self._dimensions = DimensionCheck(flat)

    def run(self) -> None:
        flat, instances = self._flat, self._tree.instances
        yielded = [(instance, instance.equations) for instance in instances]
        # Streams need every connection, and `der` needs to know which variables are discrete.
        for instance, items in yielded:
            for item, source in items:
                if isinstance(item, Connection) and isinstance(item.ends[0], Port):
                    self._junctions.connect(item, instance, source)
                elif isinstance(item, When):
                    self._mark_discrete_outputs(item)
        flat.equations, flat.crossing_flows = self._junctions.equations()
        for instance, items in yielded:
            self._bindings(instance)
            for item, source in items:
                self._statement(item, source, instance)
            for item, source in instance.initial_equations:
                if not isinstance(item, ca.SX):
                    raise ModelError(f"{source}: initial_equations may yield only equations.")
                equation = self._equation(item.dep(0), item.dep(1), source, instance)
                flat.initial_equations.append(equation)
            self._count(instance, sum(isinstance(item, ca.SX) for item, _ in items))
        for instance, limit in self._tree.limits:
            limit = as_expression(limit, f"the limit of {instance.title}'s rate")
            source = Source(instance.title, 0)
            flat.rates[instance.rate].limits.append(
                self._resolve(limit, "other", source, instance.rate)
            )
        for var in self._variables.of_kind(Kind.CONTINUOUS, Kind.DISCRETE):
            flat.assertions += parameters.range_assertions(var)
        loose = [port.name for port in self._junctions.unconnected()]
        if loose:
            flat.hints.append(f"Connected to nothing, and so without flow: {listing(loose)}.")

    def _mark_discrete_outputs(self, when: When) -> None:
        for _, assignments in when.branches:
            for target, _ in assignments:
                if isinstance(target, Output) and target.attributes.dtype is not float:
                    self._variables[target].kind = Kind.DISCRETE

    def _equation(self, left: ca.SX, right: ca.SX, source: Source, instance: Instance) -> Equation:
        sides = [self._resolve(side, "equation", source, instance.rate) for side in (left, right)]
        self._dimensions.equal(left, right, source, instance.title)
        equation = equate(sides[0], sides[1], source, self._variables, instance.name)
        equation.written = left, right
        return equation

    def _bindings(self, instance: Instance) -> None:
        for var, symbol in instance.members:
            binding, source = var.attributes.binding, var.attributes.source
            if binding is not None and var.kind is Kind.CONTINUOUS:
                self._flat.equations.append(self._equation(symbol, binding, source, instance))
            elif binding is not None and var.kind is Kind.CALCULATED:
                self._dimensions.equal(symbol, binding, source, instance.title)

    def _statement(self, item: ca.SX | Statement, source: Source, instance: Instance) -> None:
        flat = self._flat
        if isinstance(item, ca.SX):
            flat.equations.append(self._equation(item.dep(0), item.dep(1), source, instance))
        elif isinstance(item, Connection):
            plain = [end for end in item.ends if isinstance(end, ca.SX)]
            flat.equations += [self._equation(plain[0], end, source, instance) for end in plain[1:]]
        elif isinstance(item, When):
            flat.whens.append([self._branch(b, source, instance) for b in item.branches])
        elif isinstance(item, Requirement):
            condition = self._resolve(item.condition, "other", source, instance.rate)
            message = f"{instance.name or flat.name}: {item.message} ({source})"
            constant = all(var.is_constant for var in self._variables.within(condition))
            assertions = flat.parameter_assertions if constant else flat.assertions
            assertions.append(Assertion(condition, message, instance.rate))
        elif isinstance(item, HardStop):
            flat.stops.append(self._stop(item, source))

    def _branch(self, branch: Clause, source: Source, instance: Instance) -> Branch:
        condition, assignments = branch
        resolved: list[tuple[Var, ca.SX]] = []
        for target, value in assignments:
            var = self._variables[target]
            if var.kind not in (Kind.DISCRETE, Kind.CONTINUOUS):
                raise ModelError(
                    f"{source}: when cannot assign the {var.kind.value} {var.name}. "
                    "Its targets are Discrete variables and states."
                )
            resolved.append((var, self._resolve(value, "assignment", source, instance.rate)))
            self._dimensions.equal(target, value, source, instance.title)
        condition = self._resolve.condition(condition, source, instance.rate)
        return Branch(condition, tuple(resolved), source)

    def _stop(self, stop: HardStop, source: Source) -> Limits:
        position = self._variables[stop.position]
        velocity = None if stop.velocity is None else self._variables[stop.velocity]
        for var in filter(None, (position, velocity)):
            if var.kind is not Kind.CONTINUOUS:
                raise ModelError(f"{source}: stop cannot act on the {var.kind.value} {var.name}.")
        lower, upper = (
            ca.SX(default)
            if limit is None
            else parameters.need_constant(
                self._variables, self._resolve(limit, "other", source, 0), f"{source}: a stop"
            )
            for limit, default in ((stop.lower, -math.inf), (stop.upper, math.inf))
        )
        message = f"{source}: the lower stop of {position.name} must be below the upper one"
        self._flat.parameter_assertions.append(Assertion(lower < upper, message))
        return Limits(position, velocity, lower, upper, source, (velocity or position).owner)

    def _count(self, instance: Instance, given: int) -> None:
        """Note a component that is unbalanced by itself: the likeliest cause of any fault."""
        needed = 0
        for var, symbol in instance.members:
            if var.kind is Kind.CONTINUOUS and not isinstance(symbol, Input | Signal):
                needed += not var.attributes.flow
        if not instance.has_parts and given != needed:
            self._flat.hints.append(
                f"{instance.title} yields {given} equation(s) but needs {needed}: one for each "
                "of its variables, less one for each flow in its ports."
            )
