"""Whole FMUs, cached by what their model says and by how they were built."""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ..compiler import Tree, fingerprint
from ..modelling import errors
from .cache_entries import entry, fetch, prune, store
from .files import replacing
from .toolchain.platforms import Platform


@dataclass(frozen=True)
class Recipe:
    """All that decides an FMU, besides its model and the tools. `build` describes each field."""

    settings: Mapping[str, object]
    solver: str
    solver_step: float | None
    steady: bool | None
    platforms: Sequence[Platform]
    native: bool
    exposed: str | list[str] | None
    closed: bool = False
    scenario: bool = False


def cached_fmu(tree: Tree, recipe: Recipe, path: Path, make: Callable[[Path], None]) -> None:
    """Put the FMU at `path`, calling `make` unless an earlier build was the same.

    The model's warnings are given again either way.
    """
    facts = repr([_toolchain(), os.environ.get("CC"), fingerprint(tree), recipe])
    stored, notes = (entry("fmus", suffix, facts) for suffix in (".fmu", ".json"))
    fmu, noted = fetch(stored), fetch(notes)
    if fmu is None or noted is None:
        prune()
        with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
            make(made := Path(folder, stored.name))
            fmu = store(stored, made.read_bytes())
        store(notes, json.dumps(tree.warnings).encode())
    else:
        for message, file, line in json.loads(noted):
            warnings.warn_explicit(message, errors.ModelWarning, file, line)
    with replacing(path) as partial:
        partial.write_bytes(fmu)


@cache
def _toolchain() -> list[str]:
    """Our own source, which may be a checkout under change, and the versions of the tools."""
    digest = hashlib.sha256()
    for folder in (*map(Path, errors.OWN_FOLDERS), Path(__file__).parent):
        for file in sorted(folder.rglob("*.*")):
            if file.is_file() and file.suffix != ".pyc":
                digest.update(file.read_bytes())
    tools = ("ramair", "casadi", "fmpy", "pythonfmu", "ziglang")
    return [digest.hexdigest(), *map(version, tools)]
