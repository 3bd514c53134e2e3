"""Loops with a single kink, which are solved in closed form."""

import casadi as ca
import numpy as np
import pytest

from ramair.compiler import translate
from ramair.modelling import Model, Parameter, RamairError, Variable, time
from ramair.workbench import run


class Kinked(Model):
    def __init__(self, below, start=None):
        self.below, self.x = Parameter(below), Variable(start=start)

    def equations(self):
        yield 2 * ca.fmax(self.x, 0) + self.below * ca.fmin(self.x, 0) == 1 - time


def test_one_kink_needs_no_iteration():
    assert translate(Kinked(0.5)).solution.loops == []
    result = run(Kinked(0.5), stop=2, step=0.25, record=["x"])
    np.testing.assert_allclose(result.x, np.interp(result.time, [0, 1, 2], [0.5, 0, -2]))


@pytest.mark.parametrize("below", [0, -1])
def test_one_kink_fails_without_a_single_solution(below):
    with pytest.raises(RamairError, match="no single solution for x"):
        run(Kinked(0.5), set={"below": below}, stop=2, step=0.25)


def test_start_still_picks_among_two_solutions():
    result = run(Kinked(-1, start=-1), stop=0.5, step=0.25, record=["x"])
    np.testing.assert_allclose(result.x, result.time - 1)
