"""Every built-in system, in checkers and importers that others wrote."""

import json
import sys
from functools import partial
from pathlib import Path

import lark
import numpy as np
import pytest
from fmpy.validation import validate_fmu

from ramair.modelling.loading import catalogue

from .importer import execute, numbers, script_path

# icing-flight only joins its plant to the bleed air's controllers, and its run is long.
SYSTEMS = [name for name in catalogue() if name != "icing-flight"]
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("system", SYSTEMS)]

ROWS, MOST_STEPS = 100, 3000


def test_the_checkers_find_nothing(built, monkeypatch, system):
    native = built(system)
    # These only join other systems, and each takes long to translate again.
    joined = "bleed-air", "bleed-air-twin", "icing-flight-plant"
    others = [] if system in joined else [built(system, backend="python")]
    if len(native.variables) > 500:  # FMPy's own grammar of names, by a quicker algorithm
        monkeypatch.setattr(lark, "Lark", partial(lark.Lark, parser="lalr"))
    assert all(set(python.variables) < set(native.variables) for python in others)
    for fmu in (native, *others):
        assert validate_fmu(str(fmu.path)) == []
        done = execute(script_path("fmutool"), "-input", fmu.path, "-check")
        report = done.stdout + done.stderr
        assert "seems to be compliant with FMI-2.0" in report and "No semantic error" in report
        assert "WARNING" not in report and "ERROR" not in report


def test_fmpy_and_libcosimpy_give_the_same_results(built, instance, system):
    fmu, nanoseconds = built(system), round(built(system).step * 1e9)
    step, stop = nanoseconds / 1e9, float(fmu.description.defaultExperiment.stopTime)
    stride = max(1, min(round(stop / step), MOST_STEPS) // ROWS)
    rows = fmu.input_rows(np.arange(ROWS) * stride * step)
    switches = [variable.type == "Boolean" for variable in fmu.inputs]
    rows[ROWS // 2 :, switches] = 1 - rows[ROWS // 2 :, switches]  # a controller would lie idle
    rows = rows.tolist()
    names = [variable.name for variable in fmu.inputs]
    running, expected = instance(system).start(**dict(zip(names, rows[0], strict=True))), []
    for i, row in enumerate(rows):
        for name, value in zip(names, row, strict=True):
            running[name] = value
        for k in range(i * stride, (i + 1) * stride):
            begin, end = k * nanoseconds / 1e9, (k + 1) * nanoseconds / 1e9
            running.doStep(begin, end - begin)  # rounded as in libcosim, whose clock counts ns
        expected.append([running[variable.name] for variable in fmu.outputs])

    job = {"fmu": str(fmu.path), "nanoseconds": nanoseconds, "stride": stride, "rows": rows}
    for name, group in (("inputs", fmu.inputs), ("outputs", fmu.outputs)):
        job[name] = [(variable.type.lower(), variable.valueReference) for variable in group]
    found = numbers(sys.executable, Path(__file__).with_name("cosim_run.py"), input=json.dumps(job))
    assert np.ptp(expected, axis=0).any()
    gap = np.abs(found.reshape(ROWS, -1) - expected) / (np.abs(expected).max(axis=0) + 1e-300)
    print(system, gap.max())
    assert gap.max() < 1e-9
