"""The scenario that an FMU carries, as the layered standard FMI-LS-REF 1.0 places it."""

from __future__ import annotations

import csv
import io
import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np
from lxml import etree  # pyright: ignore[reportAttributeAccessIssue]

from .model_description import element, xml_bytes
from .names import NOT_XML

FOLDER = "extra/org.fmi-standard.fmi-ls-ref"
MANIFEST = f"{FOLDER}/fmi-ls-manifest.xml"
INPUTS, OUTPUTS, EXPERIMENT = "inputs.csv", "outputs.csv", "scenario.exp"

_NAMESPACE = "http://fmi-standard.org/fmi-ls-manifest"
_STANDARD = {
    "name": "org.fmi-standard.fmi-ls-ref",
    "version": "1.0.0-alpha.1",  # which is what the standard's beta still prescribes
    "description": "Layered Standard providing information on related files included in an FMU.",
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Each table has the time and then the named variables. `remark` says what is missing."""

    stop: float
    step: float
    input_names: Sequence[str]
    inputs: np.ndarray
    output_names: Sequence[str]
    outputs: np.ndarray | None
    remark: str | None = None


def scenario_members(scenario: Scenario) -> dict[str, bytes]:
    manifest = etree.Element("fmiReferences", nsmap={"fmi-ls": _NAMESPACE})
    for name, value in _STANDARD.items():
        manifest.set(f"{{{_NAMESPACE}}}fmi-ls-{name}", value)
    experiments = element(None, "Experiments", name="Scenario")
    run = element(
        experiments,
        "Experiment",
        name="Default",
        description=scenario.remark and NOT_XML.sub("?", scenario.remark),
        startTime=0.0,
        stopTime=scenario.stop,
        stepSize=scenario.step,
    )
    members = {}

    def relate(name: str, content: bytes, kind: str, role: str, description: str) -> None:
        members[f"{FOLDER}/{name}"] = content
        element(manifest, "Related", type=kind, source=name, role=role, description=description)

    if scenario.input_names:
        element(run, "Stimuli", source=INPUTS)
        table = _table(scenario.input_names, scenario.inputs, "%r")
        relate(INPUTS, table, "text/csv", "testcase", "The inputs of the default experiment")
    if scenario.output_names and scenario.outputs is not None:
        element(run, "References", source=OUTPUTS)
        table = _table(scenario.output_names, scenario.outputs, "%.12g")
        relate(OUTPUTS, table, "text/csv", "result", "The outputs of the default experiment")
    kind = "application/x-ma-hs-experiments"
    relate(EXPERIMENT, xml_bytes(experiments), kind, "experiment/smoke-test", "The default run")
    return members | {MANIFEST: xml_bytes(manifest)}


def _table(names: Sequence[str], rows: np.ndarray, form: str) -> bytes:
    """Bare names and numbers alone, which is all that some importers read."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(["time", *names])
    line = "%.15g" + f",{form}" * len(names) + "\n"
    numbers = "".join(line % tuple(row) for row in (rows + 0.0).tolist())
    return (text.getvalue() + numbers.replace(".0,", ",").replace(".0\n", "\n")).encode()


def _parsed(members: Mapping[str, bytes], name: str) -> etree._Element | None:
    try:
        return etree.fromstring(members[name], etree.XMLParser(resolve_entities=False))
    except (KeyError, etree.XMLSyntaxError):
        return None


def expected_outputs(members: Mapping[str, bytes]) -> str | None:
    """The member that holds the result of any exporter's default experiment."""
    manifest = _parsed(members, MANIFEST)
    results = () if manifest is None else manifest.iterfind("Related[@role='result']")
    for related in results:
        name = posixpath.normpath(f"{FOLDER}/{unquote(related.get('source', ''))}")
        if name in members and name.lower().endswith(".csv"):
            return name
    return None


def scenario_remark(members: Mapping[str, bytes]) -> str | None:
    experiments = _parsed(members, f"{FOLDER}/{EXPERIMENT}")
    return None if experiments is None else next(iter(experiments.xpath("*/@description")), None)
