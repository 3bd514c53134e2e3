import numpy as np
import pytest

from ramair.modelling import ModelError, RamairError
from ramair.systems.diesel_cycle import HALF_DEGREE, RATED_SPEED, DieselCycle
from ramair.workbench import run

CYCLE = 60 / 850


@pytest.mark.slow
def test_the_walls_warm_up_over_many_cycles_after_a_load_step():
    fuel = [(0, 3e-4), (5, 3e-4), (5, 8.5e-4)]
    cool = {"T_piston_start": 500, "T_liner_start": 380}
    result = run(DieselCycle, set=cool, input={"fuel": fuel}, stop=25, step=1).iloc[6:]
    for wall in (result.T_piston, result.T_liner):
        assert (np.diff(wall) > 0).all()
        assert np.diff(wall)[-1] < np.diff(wall)[0] < 10
    assert (np.diff(result.wall_heat_share) < 0).all()


def test_the_cooling_holds_the_walls_at_the_engines_real_heat_load():
    quick = {"C": 2.03, "C_liner": 200, "C_piston": 10}  # a wall share of 20 %
    result = run(DieselCycle("eichelberg"), set=quick, stop=2, step=CYCLE / 20).iloc[-20:]
    assert result.wall_heat_share.mean() == pytest.approx(0.2, abs=0.005)
    assert 600 < result.T_piston.mean() < 780
    assert 400 < result.T_liner.mean() < 450


def test_the_cycle_outputs_are_those_of_the_trace():
    names = ["drive.flange.tau", "heat.area", "heat.T_wall", "heat.gas.Q"]
    result = run(DieselCycle, record=names, stop=2 * CYCLE + HALF_DEGREE, step=HALF_DEGREE)
    cycle, end = result.iloc[720:1440], result.iloc[-1]
    assert end.p_max == pytest.approx(cycle.p.max(), rel=5e-4)
    assert end.T_mean == pytest.approx(cycle["T"].mean(), rel=1e-3)
    driving = cycle["heat.area"] * (cycle["T"] - cycle["heat.T_wall"])
    assert end.alpha_mean == pytest.approx((cycle.alpha * driving).sum() / driving.sum(), rel=1e-3)
    work = cycle["drive.flange.tau"].mean() * RATED_SPEED * CYCLE
    assert end.indicated_efficiency == pytest.approx(work / (42.5e6 * end.fuel), rel=1e-3)


def test_the_compression_ratio_counts_from_the_closing_of_the_inlet():
    result = run(DieselCycle, record=["cylinder.V", "cylinder.V_trapped"], stop=CYCLE)
    ratio = result["cylinder.V_trapped"].iloc[-1] / result["cylinder.V"].min()
    assert ratio == pytest.approx(14.8, rel=1e-4)


def test_the_ports_linear_zone_hardly_changes_the_result():
    sharp = {"inlet.transition": 1e-4, "exhaust.transition": 1e-4}
    ours = run(DieselCycle, stop=0.3, step=0.3).iloc[-1]
    exact = run(DieselCycle, set=sharp, stop=0.3, step=0.3, solver_step=5e-6).iloc[-1]
    for name in ("p_max", "T_mean", "indicated_efficiency", "wall_heat_share", "excess_air"):
        assert ours[name] == pytest.approx(exact[name], rel=3e-3)


def test_a_long_solver_step_is_subdivided():
    fine, coarse = (run(DieselCycle, stop=0.3, step=0.3, solver_step=h) for h in (None, 0.01))
    assert coarse.p_max.iloc[-1] == pytest.approx(fine.p_max.iloc[-1], rel=2e-3)


@pytest.mark.parametrize("idle", ["speed", "fuel"])
def test_it_runs_at_a_standstill_and_without_fuel(idle):
    end = run(DieselCycle, set={idle: 0}, stop=0.2, step=0.1).iloc[-1]
    assert end.indicated_efficiency == end.excess_air == 0
    assert end["T"] < 1000


def test_mistakes_are_named():
    with pytest.raises(ModelError, match=r"no formula 'wochni'.*woschni"):
        DieselCycle("wochni")
    with pytest.raises(RamairError, match="no air left"):
        run(DieselCycle, set={"fuel": 3e-3}, stop=0.1)
