"""A sample of the generated networks, and the oracle that checks them."""

import pytest

from ramair.validation import residuals
from ramair.workbench import run

from .generator import network
from .survey import judge


@pytest.mark.slow
def test_no_network_is_silently_wrong():
    outcomes = {seed: judge(seed).outcome for seed in range(2, 22)}
    assert set(outcomes.values()) <= {"right", "right, but warned", "wrong, and warned"}, outcomes
    assert list(outcomes.values()).count("right") >= 18, outcomes


@pytest.mark.slow
def test_an_impulse_opens_a_diode():
    """A switch cuts a choke's current, which must pass into a second choke against 49 V."""
    assert judge(2756).outcome == "right"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2124, 3717])
def test_a_step_that_runs_out_of_work_is_right_or_says_so(seed):
    """In one it damps a ringing. In the other a freewheel keeps what lies past an event."""
    assert judge(seed).outcome in ("right", "right, but warned", "wrong, and warned")


@pytest.mark.parametrize("seed", [2, 3])
def test_the_oracle_notices_any_variable_that_is_off(seed):
    net = network(seed)
    result = run(net, record=["*"], stop=0.05)
    assert residuals(net, result).max() < 1e-9
    for name in [*net.compared, *(n for n in result if n.endswith(".a.q") and result[n].any())]:
        assert residuals(net, result.assign(**{name: 1.01 * result[name]})).max() > 1e-3, name
