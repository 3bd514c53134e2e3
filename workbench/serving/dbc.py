"""Which signal of a DBC file carries which variable, and in which direction."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cantools

from ...modelling.errors import RamairError, did_you_mean, listing
from ..simulation import Simulation
from ..simulators import Signal
from ..tables.toml_files import dotted, read_toml

MAP_VERSION = 1
_USUAL_CYCLE = 100  # ms
_ENTRY = re.compile(r"(.*?)(?:\s+\[([^\[\]]*)\])?", re.DOTALL)


@dataclass(frozen=True)
class Match:
    """The variable's value is `factor` times the signal's, plus `offset`."""

    signal: Any  # of cantools
    variable: Signal
    factor: float
    offset: float


@dataclass(frozen=True, eq=False)
class Route:
    """A message that the plant sends or receives. `cycle` is in milliseconds."""

    message: Any  # of cantools
    matches: Sequence[Match]
    is_sent: bool
    cycle: float | None

    def __str__(self) -> str:
        pairs = [(match.signal.name, match.variable.name) for match in self.matches]
        names = ", ".join(a if a == b else f"{a}={b}" for a, b in pairs)
        often = f" every {self.cycle:g} ms" if self.cycle else ""
        return f"{'Sends' if self.is_sent else 'Receives'} {self.message.name}{often}: {names}"


def read_dbc(path: str | os.PathLike[str]) -> list[Any]:
    """Its messages. A fault in one that is not used does no harm."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise RamairError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    try:
        database: Any = cantools.database.load_string(
            re.sub(r"\r\n?", "\n", text), "dbc", strict=False
        )
    except cantools.database.errors.Error as error:
        raise RamairError(f"{path} is not a valid DBC file. {str(error)[:300]}") from None
    return database.messages


def read_map(path: str | os.PathLike[str]) -> dict[str, str | None]:
    """A TOML file with `version`, and a table `signals` of SIGNAL = "NAME [unit]"."""
    try:
        top = read_toml(Path(path))
        if top.get("version") != MAP_VERSION:
            raise RamairError(f"This ramair reads maps that begin with `version = {MAP_VERSION}`.")
        if top.keys() != {"version", "signals"} or not isinstance(top["signals"], Mapping):
            raise RamairError("It must have one table, [signals], and nothing else.")
        entries = dotted(top["signals"], "[signals]")
        for signal, meant in entries.items():
            if not isinstance(meant, str):
                raise RamairError(f"{signal} must be a variable's name in quotes, not {meant!r}.")
    except RamairError as error:
        raise RamairError(f"{path}: {error}") from None
    return entries


def routes(
    messages: Sequence[Any],
    mapping: Mapping[str, str | None],
    nodes: Collection[str],
    simulation: Simulation,
    wires: Collection[str] | None,
) -> list[Route]:
    """Without `nodes`, messages of calculated variables are sent, and those of inputs received.

    `wires` is None unless the simulation is of a setup, where a name needs no "model.".
    """
    known = [key for m in messages for s in m.signals for key in (s.name, f"{m.name}.{s.name}")]
    senders = {sender for message in messages for sender in message.senders}
    for kind, given, existing in (("signal", mapping, known), ("sender", nodes, senders)):
        for name in set(given).difference(existing):
            raise RamairError(f"The DBC has no {kind} {name!r}.{did_you_mean(name, existing)}")
    alike = defaultdict(list)
    for name in simulation.variables:
        alike[_folded(name)].append(name)
        if wires is not None and "." in name:
            alike[_folded(name.partition(".")[2])].append(name)
    found = []
    for message in messages:
        meant = {s.name: _meant(message, s, simulation, mapping, alike) for s in message.signals}
        named = {signal: entry for signal, entry in meant.items() if entry}
        inputs = [s for s, (v, _) in named.items() if v.can_vary and v.name not in (wires or ())]
        is_sent = bool({*nodes} & {*message.senders}) if nodes else not inputs
        if not nodes and inputs and len(inputs) < len(named):
            raise RamairError(
                f"{message.name} has both inputs ({listing(inputs)}) and calculated variables. "
                f"Name the plant's node with --node. The senders are: {listing(sorted(senders))}."
            )
        if used := [_match(message, s, *named[s]) for s in (named if is_sent else inputs)]:
            found.append(_route(message, used, is_sent))
    _check_whole(found, simulation.name)
    return found


def _folded(name: str) -> str:
    """A signal's name can have no dot or bracket."""
    return re.sub(r"[\W_]+", "_", name).strip("_").lower()


def _meant(
    message: Any,
    signal: Any,
    simulation: Simulation,
    mapping: Mapping[str, str | None],
    alike: Mapping[str, list[str]],
) -> tuple[Signal, str | None] | None:
    """A signal's variable, and the unit that the map gives it."""
    label = f"{message.name}.{signal.name}"
    if label in mapping or signal.name in mapping:
        entry = (mapping.get(label, mapping.get(signal.name)) or "-").strip()
        parts = _ENTRY.fullmatch(entry)
        name, unit = parts.groups() if parts else (entry, None)
        return None if name == "-" else (simulation.variable(name), unit)
    names = alike.get(_folded(signal.name), [])
    if names and signal.name in simulation:
        return simulation.variable(signal.name), None
    if len(names) > 1:
        raise RamairError(f"{label} may be {' or '.join(names)}. Choose one with --map.")
    return (simulation.variable(names[0]), None) if names else None


def _match(message: Any, name: str, variable: Signal, unit: str | None) -> Match:
    signal, label = message.get_signal_by_name(name), f"{message.name}.{name}"
    if not signal.scale:
        raise RamairError(f"{label} has a factor of 0 in the DBC.")
    written = (unit or signal.unit or "").strip()
    is_plain = variable.unit in (None, "", "1")
    if written in ("", "-") or (is_plain and variable.dtype is not float):
        if not (unit or is_plain):
            warnings.warn(f"{label} has no unit, and is taken as {variable.unit}.", stacklevel=2)
        return Match(signal, variable, 1.0, 0.0)
    try:
        return Match(signal, variable, *variable.conversion(written))
    except RamairError as error:
        raise RamairError(
            f'{label}: {error} Give its unit with --map "{label}={variable.name} [unit]", or leave '
            f"it out with --map {label}=-."
        ) from None


def _route(message: Any, matches: Sequence[Match], is_sent: bool) -> Route:
    try:
        message.refresh(strict=True)
    except cantools.database.errors.Error as error:
        raise RamairError(f"The DBC's {message.name} is faulty. {error}") from None
    cycle = message.cycle_time if (message.cycle_time or 0) > 0 else None
    if is_sent and message.is_multiplexed():
        raise RamairError(f"{message.name} is multiplexed, and can only be received.")
    if is_sent and cycle is None:
        cycle = _USUAL_CYCLE
        warnings.warn(f"{message.name} has no cycle time, and gets {cycle} ms.", stacklevel=2)
    return Route(message, matches, is_sent, cycle)


def _check_whole(found: Sequence[Route], model: str) -> None:
    if not found:
        raise RamairError(
            f"No signal of the DBC has the name of a variable of {model}. Match them with "
            "--map SIGNAL=NAME."
        )
    drivers: dict[str, str] = {}
    for route in (route for route in found if not route.is_sent):
        for match in route.matches:
            name, label = match.variable.name, f"{route.message.name}.{match.signal.name}"
            if drivers.setdefault(name, label) != label:
                raise RamairError(
                    f"Both {drivers[name]} and {label} would set {name}. Leave one out with "
                    f"--map {label}=-."
                )
