"""Whole FMUs, cached by what their model says and by how they were built."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ..compiler import Tree, fingerprint
from ..modelling import errors
from .files import cache_folder, replacing
from .toolchain.platforms import Platform

DAY = 86_400.0
KEPT_FOR = 30 * DAY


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


def cached_fmu(tree: Tree, recipe: Recipe, path: Path, make: Callable[[Path], None]) -> None:
    """Put the FMU at `path`, calling `make` unless an earlier build was the same.

    The model's warnings are given again either way.
    """
    facts = repr([_toolchain(), os.environ.get("CC"), fingerprint(tree), recipe])
    stored = cache_folder("fmus") / f"{hashlib.sha256(facts.encode()).hexdigest()[:32]}.fmu"
    notes = stored.with_suffix(".json")
    try:
        noted = json.loads(notes.read_text(encoding="utf-8"))
        intact = noted["sha256"] == hashlib.sha256(stored.read_bytes()).hexdigest()
    except (OSError, ValueError, KeyError):
        noted, intact = {}, False
    if not intact:
        _prune()
        make(stored)
        noted = {
            "sha256": hashlib.sha256(stored.read_bytes()).hexdigest(),
            "warnings": tree.warnings,
        }
        with replacing(notes) as partial:
            partial.write_text(json.dumps(noted), encoding="utf-8")
    else:
        for message, file, line in noted["warnings"]:
            warnings.warn_explicit(message, errors.ModelWarning, file, line)
    with replacing(path) as partial:
        shutil.copyfile(stored, partial)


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


def _prune() -> None:
    """Once a day, delete what has been neither made nor read for a month."""
    stamp, now = cache_folder("") / "pruned", time.time()
    if stamp.exists() and now - stamp.stat().st_mtime < DAY:
        return
    stamp.touch()
    for file in (*cache_folder("fmus").iterdir(), *cache_folder("objects").iterdir()):
        with suppress(OSError):  # another build may be pruning too
            if now - max(file.stat().st_atime, file.stat().st_mtime) > KEPT_FOR:
                file.unlink()
