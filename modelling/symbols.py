"""The symbols that a model declares. Each is a scalar CasADi `SX` with attributes."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import casadi as ca
import numpy as np

from .errors import ModelError, Source, caller

Value: TypeAlias = float | ca.SX
"""A number or an expression."""

time = ca.SX.sym("time")
"""The independent variable, in seconds."""

serials = itertools.count()
"""Numbers symbols, ports and models in the order in which they are made."""


def as_expression(value: object, what: str) -> ca.SX:
    """`value` as a scalar expression; `what` says in an error what it was given for."""
    if isinstance(value, Real | np.bool_):
        if math.isnan(value):
            raise ModelError(f"{caller()}: {what} is NaN.")
        return ca.SX(float(value))
    if isinstance(value, ca.SX | ca.DM) and value.is_scalar():
        return value if isinstance(value, ca.SX) and value.is_dense() else ca.densify(ca.SX(value))
    found = "a vector" if isinstance(value, ca.SX | ca.DM) else repr(value)
    raise ModelError(f"{caller()}: {what} must be a number in SI or an expression, not {found}.")


def _number(value: float | None, what: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or math.isnan(value):
        raise ModelError(f"{caller()}: {what} must be a plain number, not {value!r}.")
    return float(value)


@dataclass(eq=False, slots=True)
class Attributes:
    """What a declaration says of a symbol. `Variable` describes each field."""

    source: Source
    unit: str | None = None
    display_unit: str | None = None
    relative: bool = False
    start: ca.SX | None = None
    fixed: bool = False
    initial: bool = False
    flow: bool = False
    stream: bool = False
    prefer: bool = False
    min: float | None = None
    max: float | None = None
    nominal: float | None = None
    dtype: type = float
    doc: str = ""
    binding: ca.SX | None = None


class Variable(ca.SX):
    """An unknown function of time.

    Args:
        unit: An SI unit, such as "W/(m2.K)"; "1" for a pure number. Equations are checked
            against it.
        start: The initial value of a variable written under `der`, and a guess for any other.
            A number or an expression of parameters. A constraint overrides it.
        fixed: Makes `start` binding.
        initial: Makes `start` an initial value, ahead of the states' own, though the variable is
            not under `der`. A constraint or a steady start still overrides it.
        flow: In a port: sums to zero over a connection, and is positive into the component.
        stream: In a port: carried by the flow. Its value is that of fluid which leaves.
        prefer: Keep it as a state where constraints leave a choice.
        min, max: The valid range. A step that leaves it fails.
        nominal: The typical size, which scales tolerances. By default that of `start`, or 1.
        display_unit: The unit for plots and for tools that show the FMU, such as "bar".
        relative: It is a difference, so a display unit's offset does not apply.
        dtype: `float`, `int` or `bool`: its type in the FMU. A Boolean `start` implies `bool`.
        doc: One line of description.
    """

    def __init__(
        self,
        *,
        unit: str | None = None,
        start: Value | None = None,
        fixed: bool = False,
        initial: bool = False,
        flow: bool = False,
        stream: bool = False,
        prefer: bool = False,
        min: float | None = None,
        max: float | None = None,
        nominal: float | None = None,
        display_unit: str | None = None,
        relative: bool = False,
        dtype: type | None = None,
        doc: str = "",
    ) -> None:
        source = caller()
        # A symbol that no model owns has no name, so its CasADi name says where it was made.
        super().__init__(ca.SX.sym(f"{source.file}:{source.line}"))
        self._ramair_serial = next(serials)
        if flow and stream:
            raise ModelError(f"{source}: a variable cannot be both a flow and a stream.")
        if (fixed or initial) and start is None:
            raise ModelError(f"{source}: fixed=True or initial=True needs a start value.")
        if dtype not in (None, float, int, bool):
            raise ModelError(f"{source}: dtype must be float, int or bool, not {dtype!r}.")
        if not isinstance(unit, str | None) or not isinstance(display_unit, str | None):
            raise ModelError(f'{source}: a unit must be text, such as "m/s".')
        if nominal is not None and not 0 < (_number(nominal, "nominal") or 0) < math.inf:
            raise ModelError(f"{source}: nominal must be positive, not {nominal}.")
        self.attributes = Attributes(
            source=source,
            unit=unit or None,
            display_unit=display_unit or None,
            relative=relative,
            start=None if start is None else as_expression(start, "start"),
            fixed=fixed,
            initial=initial,
            flow=flow,
            stream=stream,
            prefer=prefer,
            min=_number(min, "min"),
            max=_number(max, "max"),
            nominal=nominal,
            dtype=dtype or (bool if isinstance(start, bool | np.bool_) else float),
            doc=str(doc),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        """Lets a parent adjust a part's variable, as in `self.rotor.phi.fixed = True`."""
        if name in ("this", "attributes") or name.startswith("_"):
            super().__setattr__(name, value)
        elif name == "start":
            self.attributes.start = as_expression(value, "start")
        elif name in ("fixed", "initial", "prefer"):
            setattr(self.attributes, name, bool(value))
        elif name in ("min", "max") or (name == "nominal" and (_number(value, name) or 0) > 0):
            setattr(self.attributes, name, _number(value, name))
        else:
            raise ModelError(
                f"{caller()}: cannot set {name} = {value!r} on a symbol. What can be changed later "
                "is start, fixed, initial, prefer, min, max and a positive nominal; give a value "
                "to the constructor."
            )


class Input(Variable):
    """A variable set from outside: by the importer at the top level, else by the parent."""


class Output(Variable):
    """A result. The top model's are the FMU's outputs."""


class Discrete(Variable):
    """A variable that keeps its value until a `when` clause assigns another."""


class Signal(Variable):
    """A quantity that a component's user may give either way.

    A number, or an expression of parameters, makes it a parameter. Any other expression makes
    it a variable bound to that expression. `None` leaves it to an equation of the parent.
    """

    def __init__(self, value: Value | None, **attributes: Any) -> None:
        if isinstance(value, bool | np.bool_):
            attributes.setdefault("dtype", bool)
        super().__init__(**attributes)
        if value is not None:
            self.attributes.binding = as_expression(value, f"the value of a {type(self).__name__}")


class Parameter(Signal):
    """A value that the FMU's user can set, or one calculated from such values."""

    def __init__(self, value: Value, **attributes: Any) -> None:
        if value is None:
            raise ModelError(f"{caller()}: a {type(self).__name__} needs a value.")
        super().__init__(value, **attributes)


class Constant(Parameter):
    """A number with a unit. It is compiled in, and takes part in the check of dimensions."""
