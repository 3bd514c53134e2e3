"""From a controller's C files to an FMU."""

from __future__ import annotations

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...modelling.errors import RamairError, did_you_mean, listing
from ...modelling.units import parse_value
from ..files import check_writable
from ..package.archive import DESCRIPTION, write_archive
from ..package.documentation import licence
from ..package.model_description import content_guid, xml_bytes
from ..package.names import NOT_XML, model_identifier
from ..toolchain.c_compiler import compile_library, linked_notices
from ..toolchain.platforms import Platform, binary_folders, choose_platforms
from . import generated
from .declarations import Unit, read_unit
from .front_end import FrontEnd
from .interface import Interface, find_interface
from .members import Member, find_members

_File = str | os.PathLike[str]
_STATEFUL = ("malloc", "calloc", "realloc", "aligned_alloc", "rand", "random", "drand48")
"""Functions of the C library whose state no copy of the controller's structs holds."""
_LONGEST_PROBE = 20  # s


def wrap(
    source: _File | Iterable[_File],
    output: _File | None = None,
    *,
    period: float | str | None = None,
    set: Mapping[str, object] | None = None,
    init: str | None = None,
    step: str | None = None,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    parameters: Sequence[str] = (),
    include: Sequence[_File] = (),
    define: Sequence[str] = (),
    platform: str | Iterable[str] | None = None,
) -> Path:
    """Build an FMI 2.0 co-simulation FMU from a controller in C, and return its path.

    The numbers in the structs that its init and step functions take become the FMU's variables.

    Args:
        source: One C file or several. Their code is run, to read the parameters' defaults.
        output: The FMU to write; by default named after the first file, in the current folder.
        period: The time between two calls of the step function; by default the importer's step.
        set: Start values of parameters and inputs, in place of the C's own.
        init, step: The names of the functions, if "init" and "step" in them do not tell.
        inputs, outputs, parameters: Arguments or members, if their names and `const` do not tell.
        include, define: Folders of headers, and macros as NAME or NAME=VALUE.
        platform: As for `build`, but not "source".

    Warns:
        UserWarning: If the C keeps state outside its structs, or gives no parameter a default.
    """
    sources = [Path(each) for each in _several(source)]
    _check_sources(sources)
    name = NOT_XML.sub("_", sources[0].stem)
    path = Path(output or f"{name}.fmu")
    check_writable(path)
    if path.suffix != ".fmu":
        raise RamairError(f"Cannot write {path}: the name of an FMU ends in .fmu.")
    if not (platforms := choose_platforms(platform)):
        raise RamairError("A wrapped controller has binaries only. Give --platform those it needs.")
    span = 0.0 if period is None else parse_value("period", period, "s")
    if period is not None and span < 1e-9:
        raise RamairError(f"The period must be at least 1 ns, not {span:g} s.")

    front_end = FrontEnd([Path(folder) for folder in _several(include)], _several(define))
    units = [read_unit(front_end.described(each)) for each in sources]
    interface = find_interface(units, init, step)
    if "init" in interface.takes_period and not span:
        raise RamairError(f"{interface.functions['init'].name} takes the period. Give --period.")
    chosen = {"input": inputs, "output": outputs, "parameter": parameters}
    members = find_members(interface.data, {role: _several(chosen[role]) for role in chosen})
    members = generated.in_order(members)

    def controller(target: Platform) -> list[str]:
        texts = [front_end.preprocessed(each, target) for each in sources]
        texts[interface.unit] += generated.glue(interface, members)
        return texts

    host = choose_platforms(None)[0]
    code = {target: controller(target) for target in dict.fromkeys([host, *platforms])}
    defaults = _probed(code[host], host, interface, members, span)
    members = _with_starts(members, defaults, set or {})
    hidden = _hidden_state(units)

    identifier = model_identifier(name)
    xml = generated.description(name, identifier, members, span, bool(hidden))
    guid = content_guid(xml, *(text.encode() for text in code[host]))
    files = {
        DESCRIPTION: xml_bytes(xml),
        "documentation/licenses/license.txt": licence(*linked_notices(platforms)),
    }
    functions = generated.fmi_functions(members, guid, span, hidden)
    for target, folders in binary_folders(platforms).items():
        binary = compile_library([*code[target], functions], target)
        files |= {f"binaries/{folder}/{identifier}{target.suffix}": binary for folder in folders}
    write_archive(path, files)
    _warn(name, members, hidden)
    return path


def _several(given: _File | Iterable[_File]) -> list[str]:
    return [os.fspath(e) for e in ([given] if isinstance(given, str | os.PathLike) else given)]


def _check_sources(sources: Sequence[Path]) -> None:
    if not sources:
        raise RamairError("Give the controller's C file.")
    for source in sources:
        if source.suffix != ".c":
            raise RamairError(f"{source} is not a .c file. Headers are found by their #include.")
        try:
            start = source.read_bytes()[:200]
        except (OSError, ValueError) as error:
            raise RamairError(
                f"Cannot read {source}: {getattr(error, 'strerror', error)}."
            ) from None
        if b"\0" in start:
            raise RamairError(f"{source} is not text that the compiler reads. Save it as UTF-8.")


def _hidden_state(units: Sequence[Unit]) -> str:
    called = [f"{name}()" for name in _STATEFUL if any(name in unit.imports for unit in units)]
    return listing(dict.fromkeys([*(name for unit in units for name in unit.mutable), *called]))


def _probed(
    code: Sequence[str],
    host: Platform,
    interface: Interface,
    members: Sequence[Member],
    period: float,
) -> list[float]:
    """Each member's default. Loading the C also shows whether a function is missing."""
    holders = [member.datum for member in members if member.role == "parameter"]
    calls_init = not interface.calls["defaults"] and any("init" in d.written_by for d in holders)
    probe = generated.c_file("controller.h") + generated.c_file("probe.c")
    with tempfile.TemporaryDirectory(prefix="ramair-", ignore_cleanup_errors=True) as folder:
        library, answer = Path(folder, f"probe{host.suffix}"), Path(folder, "answer.json")
        library.write_bytes(compile_library([*code, probe], host))
        arguments = map(str, (library, len(members), int(calls_init), period, answer))
        command = [
            sys.executable,
            "-I",
            "-S",
            str(Path(__file__).with_name("probe.py")),
            *arguments,
        ]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_LONGEST_PROBE
            )
        except subprocess.TimeoutExpired:
            cause = f"it did not return within {_LONGEST_PROBE} s"
        else:
            if answer.exists():
                return json.loads(answer.read_bytes())
            said = done.stderr.decode(errors="replace").strip()[-500:]
            if "undefined symbol" in said:
                raise RamairError(f"The controller cannot be loaded: {said}. Give its C file too.")
            cause = (
                signal.strsignal(-done.returncode) if done.returncode < 0 else said or "it exited"
            )
    raise RamairError(f"The controller failed as its parameters' defaults were read: {cause}.")


def _with_starts(
    members: Sequence[Member], defaults: Sequence[float], given: Mapping[str, object]
) -> list[Member]:
    settable = [member.name for member in members if member.role in ("input", "parameter")]
    for name in given:
        if name not in settable:
            raise RamairError(
                f"The controller has no parameter or input {name!r}.{did_you_mean(name, settable)}"
            )
    started = []
    for member, default in zip(members, defaults, strict=True):
        value, items, (low, high) = default, member.type.items, member.limits
        if member.name in given:
            text = given[member.name]
            value = parse_value(member.name, items.get(str(text), text), member.unit)
        elif items and default not in items.values():
            value = next(iter(items.values()))
        elif member.type.kind == "real" and member.type.bits == 32:
            value = float(str(np.float32(default)))  # 0.1f, as it was written
        is_whole = member.type.kind == "real" or value == round(value)
        is_held = is_whole and low <= value <= high and (not items or value in items.values())
        if not (is_held and math.isfinite(value)) and member.name in settable:
            raise RamairError(
                f"{member.name} cannot start at {value:.9g}: its type cannot hold that."
            )
        started.append(replace(member, start=value if member.name in settable else 0.0))
    return started


def _warn(name: str, members: Sequence[Member], hidden: str) -> None:
    if hidden:
        warnings.warn(
            f"{name} keeps state outside its structs: {hidden}. So a process can run only one "
            "instance of each copy of the FMU, fmi2Reset does not reset that state, and the FMU "
            "cannot save its state. Move it into the state struct, or make it const.",
            stacklevel=3,
        )
    own = [member for member in members if member.role == "parameter"]
    if own and not any(member.start for member in own):
        warnings.warn(
            f"All parameters of {name} start at 0: {listing(member.name for member in own)}. Give "
            "them with --set, or in a const struct in the C file.",
            stacklevel=3,
        )
