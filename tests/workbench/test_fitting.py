import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ramair.fmu_build import build
from ramair.modelling import (
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    Rate,
    Variable,
    der,
    require,
)
from ramair.modelling.errors import RamairError
from ramair.workbench.fitting import FitWarning, fit

pytestmark = pytest.mark.filterwarnings("error::ramair.workbench.fitting.FitWarning")


class Block(Model):
    """In steady state T = T_air + share * Q / G, and p = 1e5 + k sqrt(Q)."""

    def __init__(self):
        self.Q = Input(unit="W", start=0, min=0)
        self.T_air = Parameter(300.0, unit="K")
        self.G = Parameter(5.0, unit="W/K", min=0.01)
        self.C = Parameter(10.0, unit="J/K", min=0.01)
        self.share = Parameter(1.0, unit="1")
        self.k = Parameter(100.0)
        self.spare = Parameter(1.0)
        self.T = Output(unit="K", start=300)
        self.p = Output(unit="Pa")
        self.loss = Variable(unit="W")
        self.experiment = Experiment(stop=10, step=0.1, solver_step=0.005)

    def equations(self):
        yield self.loss == self.G * (self.T - self.T_air)
        yield self.C * der(self.T) == self.share * self.Q - self.loss
        yield self.p == 1e5 + self.k * ca.sqrt(self.Q)
        yield require(self.k < 1000, "k is too large")


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    return build(Block, tmp_path_factory.mktemp("fit") / "block.fmu")


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    return build(Block, tmp_path_factory.mktemp("fit") / "steady.fmu", steady=True)


Q = np.array([10.0, 25, 40, 60, 75, 100])
EXACT = pd.DataFrame({"Q": Q, "T": 290 + Q / 2})
NOISY = EXACT.assign(T=EXACT["T"] + np.random.default_rng(1).normal(0, 0.5, len(Q)))
LINE = ["T_air", "share"]


def test_a_line_has_the_statistics_of_linear_regression(steady):
    result = fit(steady, NOISY, LINE, set={"G": 1}, leave_one_out=True)
    line = stats.linregress(Q, NOISY["T"])
    assert result.values == pytest.approx({"T_air": line.intercept, "share": line.slope}, rel=1e-6)
    errors = np.array([line.intercept_stderr, line.stderr])
    table = result.parameters
    assert table["error"].to_numpy() == pytest.approx(errors, rel=1e-5)
    half = stats.t.ppf(0.975, len(Q) - 2) * errors
    assert (table["high"] - table["value"]).to_numpy() == pytest.approx(half, rel=1e-5)
    assert result.r_squared["T"] == pytest.approx(line.rvalue**2)
    residuals = line.intercept + line.slope * Q - NOISY["T"].to_numpy()
    assert result.residuals["T"].to_numpy() == pytest.approx(residuals, abs=1e-5)
    leverage = 1 / len(Q) + (Q - Q.mean()) ** 2 / ((Q - Q.mean()) ** 2).sum()
    assert result.left_out["T"].to_numpy() == pytest.approx(residuals / (1 - leverage), abs=1e-4)
    assert "RMS left out" in str(result)


def test_weights_give_weighted_regression(steady):
    weights = np.array([1, 5, 2, 0, 1, 3.0])
    result = fit(steady, NOISY, LINE, set={"G": 1}, weights={"T": weights})
    slope, intercept = np.polyfit(Q, NOISY["T"], 1, w=weights)
    assert result.values == pytest.approx({"T_air": intercept, "share": slope}, rel=1e-6)
    assert result.computed["T"][3] == pytest.approx(intercept + slope * Q[3])


def test_a_model_is_built_steady_and_headers_carry_units():
    table = pd.DataFrame({"no": range(6), "Q [kW]": Q / 1e3, "T seen [degC]": 16.85 + Q / 2})
    ranges = {"G": ("0.001 kW/K", None), "T_air": ("0 degC", "50 degC", "40 degC")}
    result = fit(Block, table, ranges, columns={"no": None, "T seen": "T"})
    assert result.values == pytest.approx({"G": 2, "T_air": 290}, rel=1e-6)


def test_operating_points_are_read_after_the_settling_time(block):
    table = pd.DataFrame({"Q": Q, "T": 300 + Q / 5 * (1 - np.exp(-3 * 5 / 20))})
    assert fit(block, table, ["C"], settle=3).values["C"] == pytest.approx(20, rel=1e-4)


def test_an_fmu_that_does_not_start_steady_needs_a_settling_time(block):
    with pytest.raises(RamairError, match="steady"):
        fit(block, EXACT, ["G"])


def test_a_history_with_uneven_times_a_step_and_gaps(block, tmp_path):
    t = np.array([100, 100.5, 101, 101, 101.33, 102.07, 104, 107.5, 112, 120])
    T = 300 + 40 / 2 * (1 - np.exp(-np.maximum(t - 101, 0) * 2 / 7))
    T[5] = np.nan
    table = pd.DataFrame({"time [s]": t, "Q [W]": [0] * 3 + [40, None] + [40] * 5, "T [K]": T})
    table.to_csv(tmp_path / "log.csv", index=False)
    result = fit(block, tmp_path / "log.csv", ["G", "C"])
    assert result.values == pytest.approx({"G": 2, "C": 7}, rel=1e-4)
    assert result.residuals["T"].isna().sum() == 1
    assert list(result.computed.index) == list(t)


def test_parameters_per_row_beside_shared_ones(steady):
    table = pd.DataFrame({"T": 300 + Q / 2, "loss": Q, "p": 1e5 + 30 * np.sqrt(Q)})
    table.loc[2, "loss"] = np.nan
    result = fit(steady, table, ["G", "k"], per_row={"Q": (1, 500, 20)}, leave_one_out=True)
    assert result.values == pytest.approx({"G": 2, "k": 30}, rel=1e-6)
    assert result.row_values["Q"].to_numpy() == pytest.approx(Q, rel=1e-6)
    assert result.left_out.abs().max(axis=None) < 1e-3


def test_mixed_units_are_weighted_by_their_spread(steady):
    table = EXACT.assign(T=NOISY["T"], loss=0.7 * Q)
    result = fit(steady, table, ["share"], set={"G": 1, "T_air": 290})
    a, b = table["T"].std() ** -2, table["loss"].std() ** -2
    expected = Q @ (a * (table["T"] - 290) + b * table["loss"]) / ((a + b) * Q @ Q)
    assert result.values["share"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("names", "lost"), [(["T_air", "share", "G"], "share, G"), (["T_air", "G", "spare"], "spare")]
)
def test_undetermined_parameters_are_named(steady, names, lost):
    with pytest.warns(FitWarning, match=f"do not determine {lost}:"):
        errors = fit(steady, NOISY, names).parameters["error"]
    assert errors["T_air"] == pytest.approx(stats.linregress(Q, NOISY["T"]).intercept_stderr, 1e-4)
    assert np.isinf(errors[lost.split(", ")]).all()


@pytest.mark.parametrize(
    ("limits", "word", "value"), [((3, 9), "lower", 3), ((1, 1.5), "upper", 1.5)]
)
def test_ending_on_a_bound_is_reported(steady, limits, word, value):
    with pytest.warns(FitWarning, match=f"G ended on the {word} bound"):
        result = fit(steady, EXACT, {"G": limits}, set={"T_air": 290})
    assert result.values["G"] == pytest.approx(value)


def test_a_solver_step_that_biases_the_fit_is_reported():
    block = Block()
    block.rate = Rate(method="explicit")  # whose steps are never divided
    t = np.arange(4.0) * 2
    table = pd.DataFrame({"time": t, "Q": 50, "T": 310 - 10 * np.exp(-t)})
    with pytest.warns(FitWarning) as said:
        fit(block, table, ["C"], set={"solver.step": 2}, step=2)
    assert any("quarter of the solver's step changes T" in str(each.message) for each in said)


def test_an_exactly_determined_fit_claims_no_interval(steady):
    with pytest.warns(FitWarning, match="nothing tests the fit"):
        assert fit(steady, EXACT[:2], ["G", "T_air"]).parameters["low"].isna().all()


def test_the_search_backs_away_from_where_the_model_fails(block):
    table = pd.DataFrame({"Q": Q, "p": 1e5 + 999.99 * np.sqrt(Q)})
    assert fit(block, table, ["k"], settle=0.1).values["k"] == pytest.approx(999.99)
    with pytest.raises(RamairError, match=r"first guess.*k is too large"):
        fit(block, table, {"k": (0, 5000, 2000)}, settle=0.1)


@pytest.mark.parametrize(
    ("table", "parameters", "options", "message"),
    [
        (EXACT, ["g"], {}, "no parameter 'g'.*'G'"),
        (EXACT, ["loss"], {}, "calculated by the model"),
        (EXACT, [], {}, "at least one"),
        (EXACT, ["Q"], {}, "both fitted and set by the table"),
        (EXACT, {"G": (3, 1)}, {}, "not below"),
        (EXACT, {"G": (1, 3, 4)}, {}, "not within"),
        (EXACT, {"G": 3}, {}, r"give \(low, high\)"),
        (EXACT, {"G": ("1 m", None)}, {}, "dimensions differ"),
        (EXACT, ["G"], {"per_row": ["G"]}, "Choose one"),
        (EXACT, ["G"], {"per_row": ["share"]}, "6 measured values cannot determine 7"),
        (EXACT, ["G"], {"weights": {"p": 1}}, "not a measured column"),
        (EXACT, ["G"], {"weights": {"T": [1, 2]}}, "each of the 6 rows"),
        (EXACT, ["G"], {"weights": {"T": 0}}, "weight 0"),
        (EXACT, ["G"], {"set": {"Q": 1}}, "both set and a column"),
        (EXACT, ["G"], {"set": {"shar": 1}}, "'shar'.*'share'"),
        (EXACT, ["G"], {"columns": {"U": None}}, "'U'"),
        (EXACT, ["G"], {"settle": -1}, "positive"),
        (EXACT[["Q"]], ["G"], {}, "no measurements"),
        (EXACT.assign(colour=1), ["G"], {}, "colour"),
        (EXACT.assign(Q=[1, 2, None, 4, 5, 6]), ["G"], {}, "Row 2 has no 'Q'"),
        (EXACT.assign(time=-Q), ["G"], {}, "backwards"),
        (EXACT.assign(time=Q, **{"solver.step": Q}), ["G"], {}, "solver.step is not an input"),
        (EXACT.assign(time=Q), ["G"], {"leave_one_out": True}, "for operating points"),
    ],
)
def test_mistakes_are_named(steady, table, parameters, options, message):
    with pytest.raises(RamairError, match=message):
        fit(steady, table, parameters, **options)
