"""The units that an FMU defines, which take precedence over what their names suggest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ...fmu_build.package.base_units import BaseUnit, base_unit
from ...modelling.errors import RamairError
from ...modelling.units import conversion


@dataclass(frozen=True, eq=False)
class UnitDefinitions:
    """`displays` has the factor and offset from a unit to each of its display units."""

    bases: Mapping[str, BaseUnit] = field(default_factory=dict)
    displays: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)

    def base(self, name: str) -> BaseUnit:
        """Many exporters leave rad out of a definition, so the name may add it."""
        if name not in self.bases:
            return base_unit(name)
        defined = self.bases[name]
        if defined.rad or not self.is_conventional(name):
            return defined
        return replace(defined, rad=base_unit(name).rad)

    def is_conventional(self, name: str) -> bool:
        """Whether the FMU means by this name what ramair would take it for."""
        try:
            return name not in self.bases or self.bases[name].equals(base_unit(name))
        except RamairError:
            return False

    def conversion(self, source: str, target: str, relative: bool) -> tuple[float, float]:
        """The factor and offset that turn a value in `source` into one in `target`."""
        if source == target:
            return 1.0, 0.0
        if (target, source) not in self.displays:
            return self._by_base_units(source, target, relative)
        factor, offset = self.displays[target, source]
        inverse = 1 / factor, 0.0 if relative else -offset / factor
        with suppress(RamairError):  # the inverse of a bar's 1e-05 is not quite 100000
            exact = self._by_base_units(source, target, relative)
            if all(map(math.isclose, exact, inverse)):
                return exact
        return inverse

    def _by_base_units(self, source: str, target: str, relative: bool) -> tuple[float, float]:
        if self.is_conventional(source) and self.is_conventional(target):
            return conversion(source, target, relative)
        (first, a, b), (second, c, d) = self._in_si(source), self._in_si(target)
        try:
            factor, offset = conversion(first, second, relative)
        except RamairError as error:
            text = str(error).replace(repr(first), repr(source), 1)
            raise RamairError(text.replace(f"to {second!r}", f"to {target!r}", 1)) from None
        return a * factor / c, 0.0 if relative else (b * factor + offset - d) / c

    def _in_si(self, name: str) -> tuple[str, float, float]:
        """A unit that ramair reads rightly, and the factor and offset that lead to it."""
        if self.is_conventional(name):
            return name, 1.0, 0.0
        defined = self.bases[name]
        return defined.coherent, defined.factor, defined.offset
