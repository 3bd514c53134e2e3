"""A part's equations at one instant, which need no FMU and so take milliseconds."""

import casadi as ca
import numpy as np

from ramair.compiler import Kind, Tree, evaluable, flatten
from ramair.modelling import Model, connect
from ramair.modelling.statements import Connection


class _Opened(Model):
    """Joins each loose port to one without equations, so that any flow may pass it."""

    def __init__(self, part):
        tree = Tree(part)
        joined = {
            id(end)
            for instance in tree.instances
            for item, _ in instance.equations
            if isinstance(item, Connection)
            for end in item.ends
            if id(end) in tree.ports and tree.ports[id(end)].instance is not instance
        }
        self.part = part
        self._loose = [each for key, each in tree.ports.items() if key not in joined]
        self.outside = Model()
        for each in self._loose:
            setattr(self.outside, each.name, port := type(each.port)())
            port.medium = None

    def equations(self):
        yield (connect(each.port, getattr(self.outside, each.name)) for each in self._loose)


def _root(equation, unknown, values):
    """By Newton's method from the start value, which most equations need one step of."""
    (residual,) = evaluable([equation.residual])
    symbols = ca.symvar(residual)
    outputs = [residual, ca.jacobian(residual, unknown.symbol)]
    function = ca.Function("residual", [ca.vertcat(*symbols)], outputs)
    x = unknown.value
    for _ in range(50):
        at = [values.get(equation.variables[symbol], x) for symbol in symbols]
        miss, slope = map(float, function(at))
        if not slope or not np.isfinite(miss / slope):
            return None
        x -= miss / slope
        if abs(miss / slope) <= 1e-13 * max(abs(x), unknown.nominal):
            return x
    return None


def instant(part, given):
    """All that follows from the `given` values, one equation at a time, by name.

    A name may be such as "der(T)", or "in_stream(a.h)" for what enters a port. Parameters,
    discrete variables and states with a start value keep that unless given. The key "broken" has
    the messages of the requirements that do not hold.
    """
    flat = flatten(Tree(_Opened(part)), {})
    named = {}
    for var in flat.variables:
        if not var.name.startswith("outside."):
            named[var.name.replace("part.", "", 1)] = var
        elif var.attributes.stream:
            named[f"in_stream({var.name.removeprefix('outside.')})"] = var
    values = {
        var: var.value
        for var in flat.variables
        if var.kind is not Kind.CONTINUOUS or (var.derivative and var.attributes.start is not None)
    }
    values |= {named[name]: float(value) for name, value in given.items()}
    for var, value in values.items():
        var.value = value
    for var, binding in flat.calculated.items():
        values[var] = var.value = float(flat.variables.at_defaults(binding))

    waiting, known = flat.equations, 0
    while len(values) > known:
        known, tried, waiting = len(values), waiting, []
        for equation in tried:
            unknown = [var for var in equation.contains if var not in values]
            if len(unknown) == 1 and (x := _root(equation, unknown[0], values)) is not None:
                values[unknown[0]] = unknown[0].value = x
            elif unknown:
                waiting.append(equation)
    broken = [
        each.message
        for each in flat.assertions
        if all(var in values for var in flat.variables.within(each.condition))
        and not float(flat.variables.at_defaults(each.condition))
    ]
    return {name: values[var] for name, var in named.items() if var in values} | {"broken": broken}
