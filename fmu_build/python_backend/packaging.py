"""FMUs that run Python, made by pythonfmu."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.metadata import distribution, version
from pathlib import Path

from ...compiler import Dae
from ...modelling.errors import RamairError
from ..package.archive import DESCRIPTION, read_archive
from ..package.documentation import licence
from ..package.model_description import content_guid, describe, xml_bytes
from ..package.variables import FmuVariable
from .model_format import MODEL_FILE, write_model

_MODULE = "ramair_python_fmu"
_SCRIPT = """from ramair.fmu_build import python_slave

python_slave.keep_alive(globals())


class Slave(python_slave.ReferenceSlave):
    pass
"""
_DEPENDENCIES = """This FMU runs its model in Python. The program that imports it needs:

- 64-bit Linux or Windows on x86;
- Python 3.11 or later as a shared library, which it has loaded or can find on its path;
- ramair {version} or later installed in that Python, with the packages that ramair requires.

It does not need the file that defines the model. For an FMU that needs none of this, build the
model again without --backend python.
"""


def python_members(dae: Dae, variables: Sequence[FmuVariable], identifier: str) -> dict[str, bytes]:
    """The files of an FMU that runs the model on the reference solver."""
    stored = write_model(dae, variables, identifier)
    with tempfile.TemporaryDirectory(prefix="ramair-") as folder:
        script, model = Path(folder, f"{_MODULE}.py"), Path(folder, MODEL_FILE)
        script.write_text(_SCRIPT, encoding="utf-8")
        model.write_bytes(stored)
        # In a process of its own: here, `pythonfmu` may be the partial copy in an FMU that has run.
        command = [sys.executable, "-m", "pythonfmu", "build", "-f", script.name, model.name]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RamairError(f"pythonfmu could not build the FMU:\n{done.stderr[-2000:]}")
        members = read_archive(next(Path(folder).glob("*.fmu")))
    xml = describe(dae, variables, identifier, native=False)
    content_guid(xml, stored)
    notices = [
        ("pythonfmu", file.read_text(encoding="utf-8"))
        for file in distribution("pythonfmu").files or ()
        if file.name.startswith("LICENSE")
    ]
    needs = _DEPENDENCIES.format(version=version("ramair"))
    return {
        **members,
        DESCRIPTION: xml_bytes(xml),
        "documentation/licenses/license.txt": licence(*notices),
        "documentation/externalDependencies.txt": needs.encode(),
    }
