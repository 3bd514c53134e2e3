"""One compared number, and the register of the cases that yield them."""

from __future__ import annotations

import importlib
import math
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import wraps
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import pandas as pd

Role = Literal["predicted", "fitted", "verified"]
Against = Literal["measurement", "simulation", "requirement", "exact", "ourselves"]
Verdict = Literal["ok", "reported", "known miss", "MISS"]


class Baseline(NamedTuple):
    """What one would guess without the model, such as `Baseline(288.0, "the inlet's value")`.

    The rule may use other published values, but not the one that is predicted.
    """

    value: float
    rule: str


@dataclass(frozen=True)
class Row:
    """A published or exact value beside ours.

    Args:
        quantity: What is compared, with its unit in brackets.
        tolerance: The largest difference that passes. None if the number is only reported.
        role: "fitted" if it served to choose a parameter, a scenario or a controller's design.
            "verified" if it follows from the same equations as ours, so that it tests only how
            they are written and solved. Else "predicted".
        known_miss: What prevents a match.
        bound: With `known_miss`, the largest difference that is still that miss.
        case: Filled in by `validate`.
        is_range: The target is a range, of which `published` is only the middle.
        against: What `published` is. By default, what the row's `case` was registered with.
            "measurement": read from hardware.
            "simulation": the publication's own simulation or calculation.
            "requirement": what a design must do, such as a limit or a control band.
            "exact": an exact solution, a balance, or an independent library.
            "ourselves": another of our solvers, or a finer form of the same model.
        baseline: For a prediction, a trivial guess at `published`.
        runs_model: False if `computed` only reworks the publication's arithmetic.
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
    _: KW_ONLY
    against: Against | None = None
    baseline: Baseline | None = None
    runs_model: bool = True

    @classmethod
    def within(
        cls, quantity: str, low: float, high: float, computed: float, role: Role, **others: Any
    ) -> Row:
        """A row for a target that is a range. `others` are further fields."""
        middle, half = (low + high) / 2, (high - low) / 2
        return cls(quantity, middle, computed, half, role, is_range=True, **others)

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

    @property
    def verdict(self) -> Verdict:
        if self.passed:
            return "reported" if self.tolerance is None else "ok"
        return "known miss" if self.acceptable else "MISS"

    @property
    def baseline_passed(self) -> bool | None:
        """Whether the trivial guess passes too. None without a baseline or a tolerance."""
        if self.baseline is None or self.tolerance is None:
            return None
        return replace(self, computed=self.baseline.value).passed

    def as_dict(self) -> dict[str, object]:
        """As plain data for JSON, which has null in place of a number that is not finite."""
        numbers = {
            name: _finite(getattr(self, name))
            for name in ("published", "computed", "tolerance", "bound")
        }
        verdict = {
            "passed": self.passed,
            "known_miss": self.known_miss,
            "acceptable": self.acceptable,
        }
        guess, rule = self.baseline or (None, None)
        return {
            "case": self.case,
            "quantity": self.quantity,
            **numbers,
            "role": self.role,
            **verdict,
            "against": self.against,
            "runs_model": self.runs_model,
            "baseline": _finite(guess),
            "baseline_rule": rule,
            "baseline_passed": self.baseline_passed,
        }


def _finite(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)


Case = Callable[[], Iterable[Row]]
_CASES: dict[str, Case] = {}


def case(name: str, *, against: Against | None = None) -> Callable[[Case], Case]:
    """Register a function as the case "system/check". Its docstring describes it.

    Args:
        against: What its rows are compared with, unless a row says otherwise.
    """

    def register(function: Case) -> Case:
        @wraps(function)
        def labelled() -> Iterator[Row]:
            return (replace(row, against=row.against or against) for row in function())

        _CASES[name] = labelled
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
