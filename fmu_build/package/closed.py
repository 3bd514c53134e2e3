"""Taking the names of what a closed FMU hides out of its code and its descriptions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ...compiler import FlatModel
from ..codegen.plan import Plan
from .variables import FmuVariable

_PART = "a hidden part of the model"
_CONDITION = "a hidden condition of the model is not met"
_NAME = re.compile(r"\w+(?:\[[\d,]+\])?(?:\.\w+(?:\[[\d,]+\])?)*")


def close_texts(plan: Plan, flat: FlatModel, shown: Sequence[FmuVariable]) -> None:
    """Replace every text that the code can log, but for the names of the variables shown."""
    checks = (*flat.assertions, *flat.initial_assertions, *flat.parameter_assertions)
    public = {"": "", flat.name: flat.name} | {check.message: _CONDITION for check in checks}
    public |= {text: v.var.name for v in shown for text in (v.var.name, v.var.cited)}
    plan.program.texts[:] = [public.get(text, _PART) for text in plan.program.texts]
    for record in (plan.model, *(record for table in plan.tables.values() for record in table)):
        record.update({k: public.get(v, _PART) for k, v in record.items() if isinstance(v, str)})


def close_descriptions(flat: FlatModel, shown: Sequence[FmuVariable]) -> None:
    """Drop the model's docstring, and each description that has a hidden name in it."""
    hidden = {part for var in flat.variables if var.declared for part in _with_owners(var.name)}
    hidden -= {part for variable in shown for part in _with_owners(variable.var.name)}
    hidden -= {"a", "A"}  # as words, which they nearly always are
    flat.doc = ""
    for var in (variable.var for variable in shown if variable.var.declared):
        named = {part for name in _NAME.findall(var.attributes.doc) for part in _with_owners(name)}
        if not hidden.isdisjoint(named):
            var.attributes = replace(var.attributes, doc="")


def _with_owners(name: str) -> list[str]:
    """For "wall[2].T": itself, "wall[2]" and "wall"."""
    return [name, *(name[: found.start()] for found in re.finditer(r"[.\[]", name))]
