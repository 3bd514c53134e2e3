"""The `documentation` folder of an FMU: a page on the model, and the licence notices."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import islice
from string import Template

import casadi as ca

from ...compiler import FlatModel, expression_text
from ...modelling.errors import listing
from ..toolchain.c_compiler import header_folder
from .scenario import FOLDER, INPUTS, OUTPUTS
from .variables import HEADINGS, TYPE_NAMES, FmuVariable

MOST_ROWS = 2000
"""Of each table. No one reads more, and a large model's build should not wait for them."""

_MOST_NODES, _LONGEST = 120, 600  # of one expression: operations and symbols; characters
_LINKS = (
    ("documentation/externalDependencies.txt", "what it needs to run"),
    (f"{FOLDER}/{INPUTS}", "the inputs of its scenario"),
    (f"{FOLDER}/{OUTPUTS}", "the outputs to expect"),
)


def equations_section(flat: FlatModel) -> str:
    """The equations as they were written. Sorting changes them, so this must come first."""

    def text(expression: ca.SX) -> str:
        if ca.n_nodes(expression) > _MOST_NODES:
            return f"⟨a long expression of {listing(map(str, flat.variables.within(expression)))}⟩"
        return expression_text(expression, flat.variables, _LONGEST)

    def clauses() -> Iterator[list[str]]:
        for branches in flat.whens:
            for i, branch in enumerate(branches):
                acts = "; ".join(f"{var.name} := {text(e)}" for var, e in branch.assignments)
                word = "elsewhen" if i else "when"
                yield [f"{word} {text(branch.condition)}: {acts}", str(branch.source)]

    sections = [
        _table(
            title,
            ["Part", "Equation", "Source"],
            ([e.owner, " = ".join(map(text, e.written)), str(e.source)] for e in equations),
            len(equations),
        )
        for title, equations in (
            ("Equations", [equation for equation in flat.equations if not equation.is_hold]),
            ("Initial equations", flat.initial_equations),
        )
    ]
    stops = ([s.position.name, text(s.lower), text(s.upper), str(s.source)] for s in flat.stops)
    delays = ([d.output.name, text(d.input), text(d.duration)] for d in flat.delays)
    sections += [
        _table("Events", ["Clause", "Source"], clauses(), len(flat.branches)),
        _table("Stops", ["State", "Lower", "Upper", "Source"], stops, len(flat.stops)),
        _table("Delays", ["Name", "Of", "By"], delays, len(flat.delays)),
    ]
    return "".join(sections)


def page(
    flat: FlatModel,
    variables: Sequence[FmuVariable],
    equations: str,
    solver: str,
    members: Collection[str],
) -> bytes:
    """It links to those of the FMU's other `members` that a reader may want."""
    links = (f'<a href="../{name}">{title}</a>' for name, title in _LINKS if name in members)
    head = ["Name", "Unit", "Start", "Min", "Max", "Variability", "Description"]
    tables = []
    for causality, title in HEADINGS.items():
        group = [variable for variable in variables if variable.causality == causality]
        tables.append(_table(title, head, map(_row, group), len(group)))
    template = Template(
        files(__name__.rpartition(".")[0]).joinpath("page.html").read_text(encoding="utf-8")
    )
    text = template.substitute(
        name=escape(flat.name),
        doc=escape(flat.doc),
        solver=solver,
        step=f"{flat.experiment.communication_step:g}",
        links="".join(f", {link}" for link in links),
        variables="".join(tables),
        equations=equations,
    )
    return text.encode(errors="replace")


def _row(variable: FmuVariable) -> list[str]:
    a = variable.var.attributes
    numbers = ["" if value is None else f"{value:.10g}" for value in (variable.start, a.min, a.max)]
    unit = (a.unit or "") if a.dtype is float else TYPE_NAMES[a.dtype]
    return [variable.var.name, unit, *numbers, variable.variability, a.doc]


def _table(title: str, head: list[str], rows: Iterable[list[str]], count: int) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = line("th", head) + "".join(line("td", row) for row in islice(rows, MOST_ROWS))
    rest = f"<p>{count - MOST_ROWS} more are not shown.</p>\n" if count > MOST_ROWS else ""
    return f"<h2>{title}</h2>\n<table>\n{body}</table>\n{rest}" if count else ""


def licence(*others: tuple[str, str]) -> bytes:
    """The notice of the FMI headers, then `others`: each what it covers, and its text."""
    header = (header_folder() / "fmi2TypesPlatform.h").read_text(encoding="utf-8")
    notice = re.search(r"^ *Copyright.*SUCH DAMAGE\.", header, re.DOTALL | re.MULTILINE)
    assert notice is not None
    notices = [("the header files of the FMI standard", textwrap.dedent(notice[0])), *others]
    return "\n".join(
        f"This FMU is built with {what}, under this licence:\n\n{text.strip()}\n\n"
        for what, text in notices
    ).encode()
