import pytest

from ramair.modelling.loading import catalogue
from ramair.workbench import run


@pytest.mark.slow
@pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning")
# The notebook makes the long run of icing-flight, and fails on a warning.
@pytest.mark.parametrize("name", [name for name in catalogue() if name != "icing-flight"])
def test_no_built_in_system_warns(name):
    assert run(name, record=["solver.warnings"])["solver.warnings"].iloc[-1] == 0
