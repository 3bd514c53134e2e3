import pytest

from ramair.modelling.loading import catalogue
from ramair.workbench import run


@pytest.mark.slow
@pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")
@pytest.mark.parametrize("name", catalogue())
def test_no_built_in_system_warns(name):
    assert run(name, record=["solver.warnings"])["solver.warnings"].iloc[-1] == 0
