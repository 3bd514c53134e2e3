"""From a tree of models to the files of its FMU."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..compiler import Dae, Tree, flatten, sort_model
from .cache import Recipe
from .codegen.plan import plan
from .codegen.source import write_sources
from .package.archive import DESCRIPTION, EXPERIMENT_FILE
from .package.documentation import equations_section, licence, page
from .package.exposure import exposed
from .package.model_description import GUID_MARK, content_guid, describe, xml_bytes
from .package.names import check_text
from .package.variables import FmuVariable, SolverVariables, interface, solver_variables
from .python_backend.packaging import python_members
from .toolchain.c_compiler import compile_library, linked_notices
from .toolchain.platforms import Platform


def assemble(
    tree: Tree, recipe: Recipe, identifier: str, begin: Callable[[str], None]
) -> dict[str, bytes]:
    """`begin` is called with the name of each task."""
    flat = flatten(tree, recipe.settings)
    equations = equations_section(flat)
    dae = sort_model(flat, recipe.steady)
    tolerance = flat.experiment.tolerance if recipe.solver == "adaptive" else None
    step = float(recipe.solver_step or _default_step(dae, recipe.solver))
    options = solver_variables(dae, step, tolerance) if recipe.native else None
    variables = exposed(dae, interface(dae, options), recipe.exposed)
    check_text(flat, (variable.var for variable in variables))
    begin("Generating code")
    if options is None:
        members = python_members(dae, variables, identifier)
    else:
        members = _native_members(dae, variables, options, identifier, recipe.platforms, begin)
    begin("Writing the FMU")
    inputs = {k: v for k, v in flat.experiment.input_points.items() if k not in recipe.settings}
    members[EXPERIMENT_FILE] = json.dumps({"version": 1, "inputs": inputs}).encode()
    solver = recipe.solver if recipe.native else "reference"
    members["documentation/index.html"] = page(flat, variables, equations, solver)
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
    platforms: Sequence[Platform],
    begin: Callable[[str], None],
) -> dict[str, bytes]:
    planned = plan(dae, variables, options)
    sources = write_sources(planned, identifier, "adaptive" if options.tolerance else "realtime")
    xml = describe(dae, variables, identifier, native=True)
    guid = content_guid(xml, sources.joined().encode())
    sources = replace(sources, tables=f'#define {GUID_MARK} "{guid}"\n{sources.tables}')
    members = {
        DESCRIPTION: xml_bytes(xml),
        f"sources/{identifier}.c": sources.joined().encode(),
        "documentation/licenses/license.txt": licence(*linked_notices(platforms)),
    }
    for platform in platforms:
        begin(f"Compiling for {platform.name}")
        name = f"binaries/{platform.folder}/{identifier}{platform.suffix}"
        members[name] = compile_library(sources.apart(), platform)
    return members
