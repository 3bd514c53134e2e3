"""The JSON interface: what a request may hold, and what is told of each variable."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...modelling.errors import RamairError, did_you_mean, listing
from ...modelling.units import parse_value
from ..simulators import Signal
from ..tables.columns import display
from .traces import MOST_TRACES

VERSION = 1
SLOWEST, FASTEST = 1e-6, 1e6
_LONGEST = 1000  # characters in a name or a value
_KEYS = ("version", "rewind", "set", "at", "advance", "speed", "running", "get", "timing")
_CHART_KEYS = ("get", "plot", "span", "since", "epoch")
_TYPES = {float: "real", int: "integer", bool: "boolean"}
_KINDS = {dict: "an object", list: "a list", bool: "true or false", str: "text"}

Values = Mapping[str, float | str]


@dataclass(frozen=True)
class Request:
    """Its parts are carried out in this order. Its form has been checked, but not its names."""

    rewind: float | None = None
    set: Values = field(default_factory=dict)
    at: list[tuple[float, Values]] = field(default_factory=list)
    advance: float | None = None
    speed: float | None = None
    running: bool | None = None
    get: list[str] = field(default_factory=list)
    timing: bool = False

    @property
    def only_reads(self) -> bool:
        return self == Request(get=self.get, timing=self.timing)


@dataclass(frozen=True)
class ChartRequest:
    """For the last `span` seconds; from `since` on, if nothing has been rewound since `epoch`."""

    get: list[str]
    plot: list[str]
    span: float
    since: float | None
    epoch: float | None


def read_request(given: object) -> Request:
    top = _object(given, "A request", _KEYS)
    if top.get("version", VERSION) != VERSION:
        raise RamairError(f"This ramair takes requests of version {VERSION} only.")
    timed = []
    for entry in _typed(top.get("at", []), list, "at"):
        if len(entry := _object(entry, "An entry of at", ("time", "set"))) < 2:
            raise RamairError('An entry of at needs both "time" and "set".')
        timed.append((_number(entry, "time"), _values(entry["set"])))
    if (advance := _number(top, "advance")) is not None and advance < 0:
        raise RamairError(f"Cannot advance by {advance:g} s. To go back, use rewind.")
    return Request(
        _number(top, "rewind"),
        _values(top.get("set", {})),
        timed,
        advance,
        checked_speed(_scalar(top["speed"], "speed")) if "speed" in top else None,
        _typed(top["running"], bool, "running") if "running" in top else None,
        _names(top, "get"),
        _typed(top.get("timing", False), bool, "timing"),
    )


def read_chart_request(given: object) -> ChartRequest:
    top = _object(given, "A request", _CHART_KEYS)
    span, plot = _number(top, "span"), _names(top, "plot")
    if span is None or span < 1e-9:
        raise RamairError("span must be a time of at least 1 ns.")
    if len(plot) > MOST_TRACES:
        raise RamairError(f"At most {MOST_TRACES} variables can be plotted.")
    since, epoch = _number(top, "since"), _number(top, "epoch")
    return ChartRequest(_names(top, "get"), plot, span, since, epoch)


def checked_speed(given: object) -> float:
    if not SLOWEST <= (speed := parse_value("speed", given, None)) <= FASTEST:
        raise RamairError(f"speed must be from {SLOWEST:g} to {FASTEST:g}, not {speed:g}.")
    return speed


def _typed(value: Any, kind: type, what: str) -> Any:
    if not isinstance(value, kind):
        raise RamairError(f"{what} must be {_KINDS[kind]}.")
    if isinstance(value, str) and len(value) > _LONGEST:
        raise RamairError(f"{what} is over the limit of {_LONGEST} characters.")
    return value


def _object(value: object, what: str, keys: Collection[str]) -> dict[str, Any]:
    found = _typed(value, dict, what)
    for key in found:
        if _typed(key, str, "A key") not in keys:
            advice = did_you_mean(key, keys) or f" The keys are: {listing(keys, len(keys))}."
            raise RamairError(f"{what} has no key {key!r}.{advice}")
    return found


def _scalar(value: object, what: str) -> float | str:
    if isinstance(value, dict | list | None):
        raise RamairError(f"{what} must be a number, true, false, or text such as '2 bar'.")
    return _typed(value, str if isinstance(value, str) else object, what)


def _number(top: Mapping[str, Any], key: str) -> Any:
    """In seconds; None if it is not given."""
    if isinstance(top.get(key), bool):
        raise RamairError(f"{key} must be a time, such as 0.02 or '20 ms'.")
    return parse_value(key, _scalar(top[key], key), "s") if key in top else None


def _values(given: object) -> Values:
    items = _typed(given, dict, "set").items()
    return {_typed(name, str, "A name"): _scalar(value, name) for name, value in items}


def _names(top: Mapping[str, Any], key: str) -> list[str]:
    return [_typed(name, str, f"A name in {key}") for name in _typed(top.get(key, []), list, key)]


def described(signal: Signal, is_wired: bool, source: str | None) -> dict[str, Any]:
    """`source` is what drives the variable, besides the user."""
    unit, factor, offset = display(signal)
    return {
        "name": signal.name,
        "causality": signal.causality,
        "type": _TYPES[signal.dtype],
        "unit": signal.unit,
        "min": signal.min,
        "max": signal.max,
        "items": dict(signal.items),
        "description": signal.doc,
        "settable": signal.can_vary and not is_wired,
        "source": source,
        "display": {"unit": unit, "factor": factor, "offset": offset},
    }
