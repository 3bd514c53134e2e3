"""Find a controller's functions, and what to pass to them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...modelling.errors import RamairError, did_you_mean, listing
from .declarations import CType, Declaration, Unit

_FUNCTIONS = {  # for each job, the words in a function's name; an earlier one is preferred
    "step": ("step", "update", "tick", "cycle", "run", "compute", "execute"),
    "init": ("init", "initialize", "initialise", "setup", "reset", "start"),
    "defaults": ("defaults", "default"),
}
_ROLE_WORDS = {
    "input": "in input inputs sensor sensors meas measurement measurements u",
    "output": "out output outputs cmd command commands actuator actuators y",
    "parameter": "param params parameter parameters config cfg settings gains calibration tuning",
    "local": "state states self this ctx context memory",
}
_PERIOD = ("dt", "h", "ts", "period", "step", "stepsize", "timestep", "sampletime", "deltat")
_TIME = ("t", "time", "now", "currenttime", "timestamp")
_PER_SECOND = {"s": 1, "sec": 1, "seconds": 1, "ms": 1000, "us": 1_000_000}


@dataclass(eq=False)
class Datum:
    """An object that the FMU keeps for the functions, or a global of theirs. `code` is its C."""

    declared: Declaration
    type: CType
    code: str
    read_by: set[str] = field(default_factory=set)  # the jobs that take it
    written_by: set[str] = field(default_factory=set)

    @property
    def jobs(self) -> set[str]:
        return self.read_by | self.written_by

    @property
    def role(self) -> str:
        """As its name or its type's says; else by who may write it."""
        is_written = "step" in self.written_by
        for name in (self.declared.name, self.type.name):
            role = role_in(name)
            if role in ("input", "parameter") or (role and is_written):
                return role
        if is_written:
            return "local" if "init" in self.written_by else "output"
        return "parameter" if "init" in self.jobs else "input"


@dataclass(eq=False)
class Interface:
    """`calls` has a C statement for each job."""

    unit: int
    functions: dict[str, Declaration]
    data: list[Datum] = field(default_factory=list)
    calls: dict[str, str] = field(default_factory=dict)
    takes_period: set[str] = field(default_factory=set)


def words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def role_in(name: str) -> str | None:
    """The last word counts most, as in `sensor_config`."""
    found = [r for word in words(name) for r, known in _ROLE_WORDS.items() if word in known.split()]
    return found[-1] if found else None


def find_interface(units: Sequence[Unit], init: str | None, step: str | None) -> Interface:
    stepping = _choose([f for unit in units for f in unit.functions], "step", step)
    number = next(i for i, unit in enumerate(units) if stepping in unit.functions)
    unit = units[number]
    others = [function for function in unit.functions if function is not stepping]
    starting = _choose(others, "init", init)
    found = Interface(number, {"step": stepping, "init": starting})
    for job in found.functions:
        found.calls[job] = _call(found, job)
    if not found.data:  # as code generators write it
        structs = [v for v in unit.variables if v.type.kind == "struct" and not v.type.is_const]
        for each in structs:
            writers = {"init"} if words(each.name)[-1:] == ["p"] else {"init", "step"}
            found.data.append(Datum(each, each.type, each.name, written_by=writers))
    found.calls["defaults"] = _defaults(found, [f for f in others if f is not starting], unit)
    return found


def _choose(functions: Sequence[Declaration], job: str, name: str | None) -> Declaration:
    named = {function.name: function for function in functions}
    where = "beside the step function " if job == "init" else ""
    if name is not None and name not in named:
        raise RamairError(
            f"There is no function {name!r} {where}that is not static.{did_you_mean(name, named)}"
        )
    if name is not None:
        return named[name]
    for word in _FUNCTIONS[job]:
        fitting = [each for each in named if word in words(each)]
        fitting = [n for n in fitting if not {*words(n)} & {*_FUNCTIONS["defaults"]}] or fitting
        if len(fitting) > 1:
            raise RamairError(
                f"The {job} function may be {listing(fitting)}. Name it with --{job}."
            )
        if fitting:
            return named[fitting[0]]
    raise RamairError(
        f"No function {where}has '{job}' in its name. Name it with --{job}. Those that are not "
        f"static are: {listing(named) or 'none'}."
    )


def _call(found: Interface, job: str) -> str:
    function, taken = found.functions[job], list[Datum]()
    arguments = [_argument(found, job, argument, taken) for argument in function.arguments]
    call, returned = f"{function.name}({', '.join(arguments)});", function.type
    if returned.kind == "pointer" and job == "init":
        raise RamairError(
            f"{function.name} returns a pointer. Let it fill a struct that it is given instead: "
            "the FMU owns the controller's memory."
        )
    if returned.kind == "struct" or (returned.is_scalar and job == "step"):
        datum = _datum(found, job, Declaration("result", returned), returned, [])
        datum.written_by.add(job)
        return f"{datum.code} = {call}"
    return call


def _argument(found: Interface, job: str, argument: Declaration, taken: list[Datum]) -> str:
    given, owner = argument.type, found.functions[job].name
    if given.is_scalar and (clock := _clock(argument, owner)):
        found.takes_period |= {job} if "ramair_period" in clock else set()
        return clock
    held = given.target if given.kind == "pointer" and given.target else given
    if held.kind != "struct" and not given.is_scalar:
        raise RamairError(
            f"The argument {argument.name!r} of {owner} is no number, struct or pointer to a "
            "struct that this file defines, so its size is unknown. Put it in a struct."
        )
    taken.append(datum := _datum(found, job, argument, held, taken))
    (datum.read_by if held is given or held.is_const else datum.written_by).add(job)
    return datum.code if held is given else f"&{datum.code}"


def _clock(argument: Declaration, owner: str) -> str | None:
    """The C for an argument that is the period or the time, by its name."""
    parts = words(argument.name)
    scale = _PER_SECOND.get(parts[-1]) if len(parts) > 1 else None
    name = "".join(parts[:-1] if scale else parts)
    if name not in (*_PERIOD, *_TIME) or argument.name == "T":  # which is a temperature
        return None
    value = "ramair_period" if name in _PERIOD else "ramair_time"
    if argument.type.kind == "real":
        return f"{value} * {scale or 1}"
    if scale is None:
        raise RamairError(
            f"The argument {argument.name!r} of {owner} is a time in whole numbers of an unknown "
            "unit. End its name in _s, _ms or _us."
        )
    return f"(long long)({value} * {scale} + 0.5)"


def _datum(
    found: Interface, job: str, declared: Declaration, held: CType, taken: Sequence[Datum]
) -> Datum:
    """That which another function takes under this name or, failing that, with this type."""
    alike = [d for d in found.data if d.type.identity == held.identity and d not in taken]
    same = [datum for datum in alike if datum.declared.name == declared.name]
    if held.kind == "struct" and not same and job == "init":
        same = alike
    if len(same) > 1:
        raise RamairError(
            f"The {held.name} of {found.functions[job].name} may be "
            f"{' or '.join(d.declared.name for d in same)}. Name it alike in both functions."
        )
    if not same:
        found.data.append(Datum(declared, held, f"ramair->datum_{len(found.data)}"))
    return same[0] if same else found.data[-1]


def _defaults(found: Interface, functions: Sequence[Declaration], unit: Unit) -> str:
    """Fill the parameters: by a function with "default" in its name, or from a const object."""
    places = {}  # the C for each type that holds parameters
    for datum in found.data:
        if datum.role == "parameter":
            places[datum.type.identity] = datum.code
        for member in datum.type.members if datum.role == "local" else ():
            if role_in(member.name) == "parameter":
                places.setdefault(member.type.identity, f"{datum.code}.{member.name}")
    places.pop(0, None)  # numbers
    sources: dict[int, list[tuple[str, str]]] = {identity: [] for identity in places}
    for function in functions:
        if {*words(function.name)} & {*_FUNCTIONS["defaults"]}:
            targets = [argument.type.target for argument in function.arguments]
            if not targets and (identity := function.type.identity) in places:
                sources[identity].append(
                    (function.name, f"{places[identity]} = {function.name}();")
                )
            elif len(targets) == 1 and targets[0] and (identity := targets[0].identity) in places:
                sources[identity].append((function.name, f"{function.name}(&{places[identity]});"))
    for identity, place in places.items():
        objects = [
            v.name for v in unit.variables if v.type.identity == identity and v.type.is_const
        ]
        objects = [name for name in objects if "default" in name.lower()] or objects
        sources[identity] = sources[identity] or [(name, f"{place} = {name};") for name in objects]
        if len(names := [name for name, _ in sources[identity]]) > 1:
            raise RamairError(
                f"The parameters' defaults may be {' or '.join(names)}. Give one of them, and only "
                "one, a name with 'default' in it."
            )
    return " ".join(code for each in sources.values() for _, code in each)
