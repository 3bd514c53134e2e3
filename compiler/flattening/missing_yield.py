"""Python evaluates an equation without `yield` and drops it; only the source shows that."""

from __future__ import annotations

import ast
import inspect
import textwrap
from functools import lru_cache
from types import FunctionType

from ...modelling.errors import ModelError, Source
from ...modelling.variants import disconnect, insert

_STATEMENTS = ("connect", "when", "require", "stop")
_METHODS = ("elsewhen", "equations", "initial_equations")


@lru_cache(maxsize=1024)
def refuse_missing_yield(model: type) -> None:
    for base in model.__mro__:
        for method in ("__init__", "equations", "initial_equations"):
            if inspect.isfunction(vars(base).get(method)):
                advice = (
                    "Yield it in `equations`" if method == "__init__" else "Put `yield` before it"
                )
                _check(vars(base)[method], advice)


@lru_cache(maxsize=1024)  # many classes inherit the same
def _check(function: FunctionType, advice: str) -> None:
    code, known = function.__code__, function.__globals__
    # These two are common names for other functions too.
    names = [
        *_STATEMENTS,
        *(f.__name__ for f in (disconnect, insert) if known.get(f.__name__) is f),
    ]
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, SyntaxError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and _is_statement(node.value, names):
            where = Source(code.co_filename, code.co_firstlineno + node.lineno - 1)
            raise ModelError(f"{where}: `{ast.unparse(node.value)}` has no effect. {advice}.")


def _is_statement(node: ast.expr, names: list[str]) -> bool:
    if isinstance(node, ast.Call):
        called = node.func
        return getattr(called, "id", None) in names or getattr(called, "attr", None) in _METHODS
    return isinstance(node, ast.Compare)
