"""From a tree of models to the files of its FMU."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..compiler import Dae, Tree, flatten, sort_model, walks_remembered
from ..modelling.units import parse_value
from .cache import Recipe
from .codegen.plan import plan
from .codegen.source import Sources, write_sources
from .codegen.work_bound import work_bound
from .package.archive import DESCRIPTION, EXPERIMENT_FILE
from .package.closed import close_descriptions, close_texts
from .package.documentation import equations_section, licence, page
from .package.exposure import exposed
from .package.model_description import GUID_MARK, Element, content_guid, describe, xml_bytes
from .package.names import check_text
from .package.scenario import scenario_members
from .package.timing import TIMING_FILE, Timing
from .package.variables import FmuVariable, SolverVariables, interface, solver_variables
from .python_backend.packaging import python_members
from .replay.default_scenario import default_scenario
from .replay.host_library import bundled_host
from .toolchain.c_compiler import compile_library, linked_notices
from .toolchain.platforms import binary_folders, host_platform

_SCENARIO_WORK = 1e8
"""The most of a scenario that a build runs, in steps of one state: a second or two."""


@walks_remembered()
def assemble(
    tree: Tree, recipe: Recipe, identifier: str, begin: Callable[[str], None]
) -> dict[str, bytes]:
    """`begin` is called with the name of each task."""
    settings = dict(recipe.settings)
    strict = settings.pop("solver.strict", False) if recipe.native else False
    flat = flatten(tree, settings)
    equations = "" if recipe.closed else equations_section(flat)
    dae = sort_model(flat, recipe.steady)
    tolerance = flat.experiment.tolerance if recipe.solver == "adaptive" else None
    step = float(recipe.solver_step or _default_step(dae, recipe.solver))
    is_strict = bool(parse_value("solver.strict", strict, None))
    options = solver_variables(dae, step, tolerance, is_strict) if recipe.native else None
    variables = exposed(dae, interface(dae, options), recipe.exposed)
    if recipe.closed:
        close_descriptions(flat, variables)
    check_text(flat, (variable.var for variable in variables))
    begin("Generating code")
    xml = binary = None
    if options is None:
        members = python_members(dae, variables, identifier)
    else:
        members, xml, sources = _native_members(dae, variables, options, identifier, recipe)
        binaries = {}
        for platform, folders in binary_folders(recipe.platforms).items():
            begin(f"Compiling for {platform.name}")
            binaries[platform] = content = compile_library(sources.apart(), platform)
            members |= {f"binaries/{f}/{identifier}{platform.suffix}": content for f in folders}
        if recipe.scenario and (host := host_platform()):
            binary = binaries.get(host) or compile_library(sources.apart(), bundled_host())
    begin("Writing the FMU")
    inputs = {k: v for k, v in flat.experiment.input_points.items() if k not in settings}
    members[EXPERIMENT_FILE] = json.dumps({"version": 1, "inputs": inputs}).encode()
    if recipe.scenario:
        work = (len(dae.states) + 20) * (10 if tolerance else 1)
        longest = min(step, flat.experiment.communication_step) * _SCENARIO_WORK / work
        scenario = default_scenario(flat.experiment, inputs, variables, xml, binary, longest)
        members |= scenario_members(scenario)
    solver = recipe.solver if recipe.native else "reference"
    members["documentation/index.html"] = page(flat, variables, equations, solver, list(members))
    return members


def _default_step(dae: Dae, solver: str) -> float:
    flat = dae.flat
    if solver == "adaptive" and not dae.has_events_or_time_dependence:
        return 1e9
    return flat.rates[0].step or flat.experiment.solver_step or flat.experiment.communication_step


def _native_members(
    dae: Dae,
    variables: Sequence[FmuVariable],
    options: SolverVariables,
    identifier: str,
    recipe: Recipe,
) -> tuple[dict[str, bytes], Element, Sources]:
    """All but the binaries; and the description and the sources, for those and for the scenario."""
    planned = plan(dae, variables, options)
    if recipe.closed:
        close_texts(planned, dae.flat, variables)
    sources = write_sources(planned, identifier, recipe.solver)
    xml = describe(dae, variables, identifier, native=True, has_source=not recipe.closed)
    guid = content_guid(xml, sources.joined().encode())
    sources = replace(sources, tables=f'#define {GUID_MARK} "{guid}"\n{sources.tables}')
    members = {
        DESCRIPTION: xml_bytes(xml),
        "documentation/licenses/license.txt": licence(*linked_notices(recipe.platforms)),
    }
    if not recipe.closed:
        members[f"sources/{identifier}.c"] = sources.joined().encode()
    if not recipe.closed and recipe.solver == "realtime":
        members[TIMING_FILE] = Timing.of(dae, work_bound(planned, options.step.value)).to_bytes()
    return members, xml, sources
