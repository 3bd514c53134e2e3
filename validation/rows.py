"""One compared number, and the register of the cases that yield them."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal

import pandas as pd

Role = Literal["predicted", "fitted", "verified"]


@dataclass(frozen=True)
class Row:
    """A published or exact value beside ours.

    Args:
        quantity: What is compared, with its unit in brackets.
        tolerance: The largest difference that passes. None if the number is only reported.
        role: "fitted" if it served to choose a parameter, "verified" against an exact solution
            or an independent library, else "predicted".
        known_miss: What in the published data prevents a match.
        bound: With `known_miss`, the largest difference that is still that miss.
        case: Filled in by `validate`.
        is_range: The target is a range, of which `published` is only the middle.
    """

    quantity: str
    published: float
    computed: float
    tolerance: float | None
    role: Role
    known_miss: str | None = None
    bound: float | None = None
    case: str = ""
    is_range: bool = False

    @classmethod
    def within(cls, quantity: str, low: float, high: float, computed: float, role: Role) -> Row:
        """A row for a target that is a range."""
        return cls(quantity, (low + high) / 2, computed, (high - low) / 2, role, is_range=True)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that pass."""
        allowed = math.inf if self.tolerance is None else self.tolerance
        return self.published - allowed, self.published + allowed

    def _off_by_at_most(self, allowed: float | None) -> bool:
        return abs(self.computed - self.published) <= (math.inf if allowed is None else allowed)

    @property
    def passed(self) -> bool:
        return bool(self._off_by_at_most(self.tolerance))

    @property
    def acceptable(self) -> bool:
        """It passes, or is a known miss within its bound."""
        known = self.known_miss is not None and self.bound is not None
        return self.passed or (known and bool(self._off_by_at_most(self.bound)))

    def as_dict(self) -> dict[str, object]:
        """As plain data for JSON, which has null in place of a number that is not finite."""
        numbers = {
            name: None if value is None or not math.isfinite(value) else float(value)
            for name in ("published", "computed", "tolerance", "bound")
            for value in [getattr(self, name)]
        }
        verdict = {
            "passed": self.passed,
            "known_miss": self.known_miss,
            "acceptable": self.acceptable,
        }
        return {
            "case": self.case,
            "quantity": self.quantity,
            **numbers,
            "role": self.role,
            **verdict,
        }


Case = Callable[[], Iterable[Row]]
_CASES: dict[str, Case] = {}


def case(name: str) -> Callable[[Case], Case]:
    """Register a function as the case "system/check". Its docstring describes it."""

    def register(function: Case) -> Case:
        _CASES[name] = function
        return function

    return register


def cases() -> dict[str, Case]:
    """The cases of every module in `cases`, by name."""
    package = importlib.import_module(".cases", __package__)
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    return dict(_CASES)


def published(name: str, package: str = "ramair.validation") -> pd.DataFrame:
    """A table of a package's `data`, as printed: its headers carry the units."""
    with files(package).joinpath("data", name).open(encoding="utf-8") as file:
        return pd.read_csv(file)
