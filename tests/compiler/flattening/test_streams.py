import numpy as np
import pytest

from ramair.validation.problems.streams import Branch, Junction, Wrap, flat, nested
from ramair.workbench import run


@pytest.mark.parametrize(
    ("count", "arrange"),
    [
        (3, flat),
        (3, lambda a, b, c, probe: [Wrap(a, b), c, probe]),
        (3, nested),
        (4, flat),
        (4, lambda a, b, c, d, probe: [Wrap(a, c), Wrap(b, Wrap(d, probe))]),
    ],
)
def test_mixing_through_zero_flow_and_reversal_flat_and_nested(count, arrange):
    seen, energy = ([f"b[{i}].{name}" for i in range(count)] for name in ("seen", "energy"))
    junction = Junction(count, arrange)
    r = run(junction, stop=2, step=0.25, record=[*seen, *energy, "probe.h"])
    for name, exact in junction.exact(r.time.to_numpy()).items():
        np.testing.assert_allclose(r[name], exact, rtol=1e-12)
    np.testing.assert_allclose(r[energy].sum(axis=1), 0, atol=1e-10)


def test_an_unconnected_port_has_no_flow_and_sees_itself():
    r = run(Branch(2.0, 50.0), stop=0.01, record=["port.m", "port.p", "seen"])
    assert r.iloc[-1, 1:].tolist() == [0, 2, 50]
