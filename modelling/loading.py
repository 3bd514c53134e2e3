"""Find the model that a target names: a catalogued system, or a class in a user's file."""

from __future__ import annotations

import ast
import hashlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from .errors import ModelError, RamairError, caller, did_you_mean, listing
from .garbage_collection import collector_paused
from .guard import building
from .helper_modules import Helpers
from .model import Model, own_members
from .symbols import Constant, Input, Signal
from .units import parse_value

Target: TypeAlias = "str | os.PathLike[str] | Model | type[Model]"
"""A system's name, "file.py:Class", a model class, or a model."""


def catalogue() -> dict[str, str]:
    """The systems of all installed packages, each name with its "module:Class"."""
    found: dict[str, str] = {}
    for entry in entry_points(group="ramair.catalogues"):
        found.update(entry.load())
    return found


def model_class(target: str | os.PathLike[str]) -> type[Model]:
    text = os.fspath(target)
    path, _, name = text.rpartition(":")
    if text.endswith(".py"):
        path, name = text, ""
    if path.endswith(".py"):
        return _class_in_file(Path(path), name)
    known = catalogue()
    if text not in known:
        raise RamairError(
            f"There is no system named {text!r}.{did_you_mean(text, known)} Give a built-in "
            "system (see `ramair list`), or file.py:ClassName."
        )
    return pkgutil.resolve_name(known[text])


def _class_in_file(path: Path, name: str) -> type[Model]:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise RamairError(f"Cannot read {path}: {error.strerror}.") from None
    module = ModuleType("ramair_user_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12])
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    try:
        code = compile(source, module.__file__, "exec", dont_inherit=True)
    except (RecursionError, MemoryError):
        raise RamairError(f"{path} is nested more deeply than Python can compile.") from None
    except ValueError:
        raise RamairError(f"{path} is not Python text. Save it as UTF-8.") from None
    with building:
        Helpers(path.resolve().parent).execute(code, module)
    models = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, Model)}
    own = [k for k, v in models.items() if v.__module__ == module.__name__]
    if not name and len(own) == 1:
        name = own[0]
    if name not in models:
        problem = f"has no model class {name!r}" if name else "needs a class, as file.py:ClassName"
        raise RamairError(
            f"{path} {problem}.{did_you_mean(name, own)} It defines: {listing(own) or 'no model'}."
        )
    return models[name]


def load(
    target: Target, settings: Mapping[str, object] | None = None
) -> tuple[Model, dict[str, Any]]:
    """Make the target's model, using those settings that are arguments of its constructor.

    Returns the model and the other settings. A name that is both an optional argument and a
    parameter counts as the parameter, since that has a unit.
    """
    rest = dict(settings or {})
    if isinstance(target, Model):
        return target, rest
    if isinstance(target, type):
        if not issubclass(target, Model):
            raise ModelError(f"{target.__name__} is not a subclass of Model.")
        cls = target
    elif isinstance(target, str | os.PathLike):
        cls = model_class(target)
    else:
        raise RamairError(f"{target!r} is not a model, nor the name of one.")
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    formals = [p for p in inspect.signature(cls.__init__).parameters.values() if p.kind in named][
        1:
    ]
    for formal in formals:
        if formal.default is formal.empty and formal.name not in rest:
            raise RamairError(
                f"{cls.__name__} needs its argument {formal.name!r}: give it with "
                f"--set {formal.name}=VALUE, or a default in __init__."
            )
    arguments = {
        f.name: _literal(f.name, rest[f.name], f.default) for f in formals if f.name in rest
    }
    required = {f.name: arguments[f.name] for f in formals if f.default is f.empty}
    # A value with a unit can be read only once the parameter, and so its unit, is known.
    with_unit = {k: v for k, v in required.items() if isinstance(v, str) and _has_number(v)}
    model = _make(cls, {**required, **dict.fromkeys(with_unit, 1.0)})
    settable = {
        name
        for name, member in own_members(model)
        if isinstance(member, Input | Signal) and not isinstance(member, Constant)
        if member.attributes.binding is None or member.attributes.binding.is_constant()
    }
    structural = {k: v for k, v in arguments.items() if k not in settable}
    if structural.keys() - required.keys() or with_unit.keys() - settable:
        model = _make(cls, {**required, **dict.fromkeys(with_unit, 1.0), **structural})
    return model, {k: v for k, v in rest.items() if k not in structural}


def _make(cls: type[Model], arguments: dict[str, object]) -> Model:
    with collector_paused():
        try:
            return cls(**arguments)
        except ModelError as error:  # our caller is no line of the user's
            error.args = (str(error).removesuffix(f"\n  in {cls.__name__}(...) at {caller()}"),)
            raise


def _has_number(text: str) -> bool:
    return text.lstrip("+-. ")[:1].isdigit()


def _literal(name: str, value: object, default: object) -> object:
    """A constructor's argument from the command line: a Python literal, else the text itself."""
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if isinstance(default, bool):
        truth = parse_value(name, value, None)
        if truth not in (0, 1):
            raise RamairError(f"{name} is true or false, not {value!r}.")
        return bool(truth)
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        return ast.literal_eval(value)
    except (RecursionError, MemoryError):
        raise RamairError(f"The value of {name} is nested too deeply.") from None
    except (ValueError, SyntaxError, TypeError) as error:
        if "too many nested" in str(error):
            raise RamairError(f"The value of {name} is nested too deeply.") from None
        return value
