"""A unit as FMI defines it: exponents of the SI base units and of rad, a factor and an offset."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache

from ...modelling.units import BASE_UNITS, dimension, dimension_text, to_si

_ANGLE = re.compile(
    r"°(?![ _]*[CFK])|(?<![A-Za-z_])"
    r"(m?rad(?:ians?)?|deg(?:rees?)?(?![ _.]*[CFK]\b)|rev(?:olutions?)?|turns?|rp[ms])(?![A-Za-z_])"
)


@dataclass(frozen=True)
class BaseUnit:
    """A value in SI is `factor` times the value, plus `offset` unless it is a difference."""

    exponents: tuple[float, ...]  # of `BASE_UNITS`
    rad: float = 0.0
    factor: float = 1.0
    offset: float = 0.0

    @property
    def coherent(self) -> str:
        """The SI unit of the same quantity."""
        return dimension_text(self.exponents) + (f"*rad^{self.rad:g}" if self.rad else "")

    def equals(self, other: BaseUnit, relative: bool = False) -> bool:
        """Angles apart, since exporters differ on whether they count."""
        return (
            self.exponents == other.exponents
            and math.isclose(self.factor, other.factor, rel_tol=1e-9)
            and (relative or math.isclose(self.offset, other.offset, rel_tol=1e-9))
        )


@cache
def base_unit(name: str) -> BaseUnit:
    """The definition of a unit that ramair can read."""
    exponents = dimension(name)
    # To pint an angle is a pure number. With candelas in its place, it can be counted.
    lit = dimension(_ANGLE.sub("cd", name))
    candela = BASE_UNITS.index("cd")
    return BaseUnit(exponents, lit[candela] - exponents[candela], *to_si(name))
