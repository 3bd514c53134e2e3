"""The public surface: how it is read from ramair, stored in released/, and compared.

At a release, run this file with that release installed. It adds to the record and drops nothing:

    python tests/compatibility/surface.py

The record has a line for each name. Arguments follow it as in Python, with the optional ones in
square brackets. In the name of an FMU's variable, `{0..9}` stands for each of those indices, and
`{a|b}` for each of those words.
"""

import importlib
import inspect
import pkgutil
import re
import tempfile
from collections import defaultdict
from itertools import count, groupby
from pathlib import Path
from unittest import mock

import fmpy
import typer

from ramair.cli import main
from ramair.fmu_build import build
from ramair.systems import CATALOGUE

RELEASED = Path(__file__).with_name("released")
PACKAGES = ("modelling", "components", "systems", "fmu_build", "workbench", "validation", "cli")
# These options add variables of the solver.
VARIANTS = {"air-turbine.adaptive-steady": {"solver": "adaptive", "steady": True}}


def python_names():
    """Each name of each `__all__`, and the bases and public members of the classes."""
    public = {
        f"{module.__name__}:{name}": getattr(module, name)
        for module in _modules()
        for name in getattr(module, "__all__", ())
    }
    classes = {item for item in public.values() if inspect.isclass(item)}
    for name, item in public.items():
        yield name + arguments(item)
        if inspect.isclass(item):
            for base in item.__mro__[1:-1]:
                if base in classes or base.__module__ == "builtins":
                    yield f"{name} extends {base.__name__}"
            yield from (f"{name}.{member}" for member in _members(item))


def _modules():
    for package in (importlib.import_module(f"ramair.{name}") for name in PACKAGES):
        yield package
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                yield importlib.import_module(found.name)


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("ramair.")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(names):
        if not name.startswith("_") or name == "__call__":
            member = getattr(cls, name, None)
            yield name + (arguments(member) if inspect.isroutine(member) else "")


def arguments(item):
    """Such as "(a, [b], *, [c])"; nothing for a constant, or if a call needs private arguments."""
    if inspect.isclass(item):  # a model's metaclass hides the signature of its constructor
        if item.__init__ is object.__init__ and item.__new__ is object.__new__:
            return "()"
        makers = [f for f in (item.__init__, item.__new__) if inspect.isfunction(f)]
        formals = list(inspect.signature(makers[0]).parameters.values())[1:] if makers else None
    elif callable(item) and inspect.isroutine(inspect.unwrap(item)):
        formals = list(inspect.signature(item).parameters.values())
    else:
        formals = None
    if formals is None or any(p.name[0] == "_" and p.default is p.empty for p in formals):
        return ""
    bare = [p.replace(annotation=p.empty, default=p.empty) for p in formals]
    optional = {p.name for p in formals if p.default is not p.empty}
    text = str(inspect.Signature(bare))
    return re.sub(r"\w+", lambda word: f"[{word[0]}]" if word[0] in optional else word[0], text)


def commands():
    """Each command, with its arguments as positional ones and its flags as keywords."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        main([])
    top = typer.main.get_command(call.call_args.args[0])
    for name, command in {"": top, **top.commands}.items():
        positional, flags = [], []
        for p in command.params:
            form = "{}" if p.required else "[{}]"
            if p.param_type_name == "argument":
                positional.append(f"*{p.name}" if p.nargs < 0 else form.format(p.name))
            else:
                value = "" if p.is_flag else " VALUE" * p.nargs
                flags += [form.format(flag + value) for flag in (*p.opts, *p.secondary_opts)]
                flags += [f"[{flag} REPEATED]" for flag in p.opts if p.multiple]
        listed = [*positional, *["/"] * bool(positional), *["*"] * bool(flags), *flags]
        yield f"ramair {name}".strip() + f"({', '.join(listed)})"


def variables(label, folder, **options):
    """The variables of a system's FMU, or of one of `VARIANTS`."""
    options |= VARIANTS.get(label, {})
    fmu = build(label.partition(".")[0], Path(folder, "model.fmu"), scenario=False, **options)
    described = fmpy.read_model_description(fmu, validate=False).modelVariables
    return [f"{v.causality} {v.type} {v.name}" for v in described]


def losses(released, present):
    """A sentence for each thing that works with the released lines, but not with the present."""
    now = dict(map(_split, present))
    found = []
    for name, before in map(_split, released):
        if name not in now:
            found.append(f"{name} is gone")
        elif before is not None and now[name] is None:
            found.append(f"{name} cannot be called")
        elif before is not None:
            found += [f"{name}: {loss}" for loss in _lost_arguments(before, now[name])]
    return found


def _split(line):
    """A name and its arguments. The brackets of a variable such as der(x) are part of its name."""
    call = re.fullmatch(r"(ramair[^(]*)\((.*)\)", line)
    return (call[1], call[2].split(", ") if call[2] else []) if call else (line, None)


def _lost_arguments(before, after):
    old_places, old_keywords, old_required = _ways_to_pass(before)
    places, keywords, required = _ways_to_pass(after)
    for place, name in enumerate(old_places):
        if place >= len(places) or (name in old_keywords and places[place] != name):
            yield f"{name} is no longer argument {place + 1}"
    yield from (f"{name} is gone" for name in sorted(old_keywords - keywords))
    renamed = dict(zip(places, old_places, strict=False))
    for name in sorted(required):
        if name not in old_required and renamed.get(name) not in old_required - old_keywords:
            yield f"{name} is now required"
    if "*args" in old_keywords and len(places) > len(old_places):
        yield f"{places[len(old_places)]} takes the first of *args"


def _ways_to_pass(words):
    """The names that go by position, those that go by keyword, and the required ones."""
    places, keywords, required, by_position = [], set(), set(), True
    for word in words:
        name = word.strip("[]")
        if word == "/":
            keywords.clear()
        elif word.startswith("*"):
            by_position = False
            if word != "*":
                keywords.add("**kwargs" if word.startswith("**") else "*args")
        else:
            keywords.add(name)
            if by_position:
                places.append(name)
            if name == word:
                required.add(name)
    return places, keywords, required


def folded(lines):
    """With each run of indices as one line, and then the names that differ in one word."""
    for position in range(max((line.count("[") + line.count(",") for line in lines), default=0)):
        families, rest = defaultdict(list), []
        for line in lines:
            indices = list(re.finditer(r"(?<=[\[,])(\d+|\{\d+\.\.\d+\})(?=[\],])", line))
            if position < len(indices):
                index = indices[position]
                families[line[: index.start()], line[index.end() :]].append(int(index[0]))
            else:
                rest.append(line)
        lines = rest + [f"{a}{run}{b}" for (a, b), ns in families.items() for run in _runs(ns)]
    lines = _merged(lines, r"(\w+ \w+ \S+\.)(\w+)(\)*)")  # the last word
    return _merged(lines, r"(\w+ \w+ (?:der\()*)(\w+)(\.\S+)")  # the first


def _merged(lines, pattern):
    families, rest = defaultdict(list), []
    for line in sorted(lines):
        if parts := re.fullmatch(pattern, line):
            families[parts[1], parts[3]].append(parts[2])
        else:
            rest.append(line)
    for (head, tail), words in families.items():
        rest.append(head + (f"{{{'|'.join(words)}}}" if words[1:] else words[0]) + tail)
    return sorted(rest)


def _runs(numbers):
    counter = count()
    for _, run in groupby(sorted(numbers), lambda number: number - next(counter)):
        first, *more = run
        yield f"{{{first}..{more[-1]}}}" if more else str(first)


def unfolded(line):
    if not (braces := re.search(r"\{(?:(\d+)\.\.(\d+)|([\w|]+))\}", line)):
        return [line]
    first, last, words = braces.groups()
    choices = words.split("|") if words else range(int(first), int(last) + 1)
    return [each for c in choices for each in unfolded(line.replace(braces[0], str(c), 1))]


def read(file):
    return [each for line in file.read_text("utf-8").splitlines() for each in unfolded(line)]


def add(file, present):
    """The present lines replace the record only if they allow all that it does."""
    present = sorted(set(present))
    if file.exists() and (lost := losses(read(file), present)):
        raise SystemExit(f"{file.name} is left as it was, since:\n" + "\n".join(lost))
    file.write_text("".join(f"{line}\n" for line in folded(present)), "utf-8")


if __name__ == "__main__":
    add(RELEASED / "python.txt", python_names())
    add(RELEASED / "commands.txt", commands())
    add(RELEASED / "catalogue.txt", CATALOGUE)
    with tempfile.TemporaryDirectory() as scratch:
        for label in (*CATALOGUE, *VARIANTS):
            names = variables(label, scratch, platform="source")  # which needs no C compiler
            add(RELEASED / "variables" / f"{label}.txt", names)
