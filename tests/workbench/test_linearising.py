import casadi as ca
import control
import numpy as np
import pytest
from scipy.io import loadmat

from ramair.cli import main
from ramair.fmu_build import build
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    RamairError,
    Rate,
    Signal,
    Variable,
    delay,
    der,
    sample,
    when,
)
from ramair.validation.fmus import fmu
from ramair.workbench import AccuracyWarning, linearize, run


class Lag(Model):
    def __init__(self, u, tau, rate):
        self.u, self.tau, self.rate = Signal(u), Parameter(tau), rate
        self.x, self.y = Variable(start=1.0), Output()

    def equations(self):
        yield self.tau * der(self.x) == self.u - self.x**3
        yield self.y == 2 * self.x + self.u


class Chain(Model):
    """A fast and a slow partition in series. At u = 1, the states rest at 1 and at 3^(1/3)."""

    def __init__(self):
        self.u, self.y = Input(start=1.0), Output()
        self.fast = Lag(self.u, 0.01, Rate(1e-4))
        self.slow = Lag(self.fast.y, 60.0, Rate(0.05))
        self.experiment = Experiment(stop=40, step=0.1, solver_step=1e-3, steady=True)

    def equations(self):
        yield self.y == self.slow.y


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    return build(Chain, tmp_path_factory.mktemp("chain") / "chain.fmu")


@pytest.mark.parametrize(("at", "u"), [(0, 1), ("1000.025 s", 8)])
def test_a_multi_rate_model_gives_the_derivatives_of_its_equations(chain, at, u):
    steps = {"u": [(0, 1), (1, u)]}
    linear = linearize(chain, at=at, input=steps, outputs=["y", "fast.x"])
    fast = u ** (1 / 3)
    slow = (2 * fast + u) ** (1 / 3)
    order = [linear.states.index(name) for name in ("fast.x", "slow.x")]
    exact = [[-3 * fast**2 / 0.01, 0], [2 / 60, -3 * slow**2 / 60]]
    assert linear.A[np.ix_(order, order)] == pytest.approx(np.array(exact))
    assert linear.B[order, 0] == pytest.approx([100, 1 / 60])
    assert linear.C[:, order].tolist() == [[2, 2], [1, 0]]
    assert linear.D.tolist() == [[1], [0]]
    assert linear.operating_point["slow.x"] == pytest.approx(slow)
    assert max(linear.step_errors.values()) < 0.02


def test_the_bode_plot_and_python_control_have_the_exact_response(chain):
    linear, omega = linearize(chain, step_test=0), np.array([0.01, 0.1, 300])
    exact = (1 + 2 / (3 + 0.01j * omega)) * (1 + 2 / (3 * 3 ** (2 / 3) + 60j * omega))
    system = linear.to_control()
    assert system(1j * omega) == pytest.approx(exact)
    assert sorted(system.state_labels) == ["fast_x", "slow_x"]
    gain, phase = (axes.lines[0].get_ydata() for axes in linear.bode(omega=omega).axes)
    assert gain * np.exp(1j * np.radians(phase)) == pytest.approx(exact)


def test_the_command_prints_plots_and_writes(chain, tmp_path, capsys):
    for name in ("a.mat", "a.npz"):
        files = ["-o", str(tmp_path / name), "--plot", str(tmp_path / "bode.png")]
        assert main(["linearize", str(chain), "--at", "2 s", "--step-test", "0", *files]) == 0
    assert ["fast.x", "100"] in map(str.split, capsys.readouterr().out.splitlines())
    for stored in (loadmat(tmp_path / "a.mat", squeeze_me=True), dict(np.load(tmp_path / "a.npz"))):
        assert stored["A"].min() == pytest.approx(-300)
        assert (sorted(stored["states"]), stored["version"]) == (["fast.x", "slow.x"], 1)


@pytest.mark.slow
def test_the_bleed_air_plant_matches_its_step_tests():
    steps = {"T_low": 1.0, "m_demand": 1e-3, "T_outside": 0.1, "altitude": 1.0, "fan_ratio": 1e-4}
    plant, outputs = fmu("bleed-air-plant"), ["T_supply", "T_supply_sensed", "T_bay"]
    linear = linearize(plant, at=0, inputs=list(steps), outputs=outputs, step_test=0)
    held = dict.fromkeys(("high_stage", "louvre_open", "vent", "fill"), False)
    times = {"stop": 60, "step": 0.5}
    rest = run(plant, set=held, **times)
    predicted = control.step_response(linear.to_control(), rest["time"].to_numpy()).outputs
    for column, (name, size) in enumerate(steps.items()):
        value = linear.operating_point[name]
        jump = {name: [(0, value), (0.5, value), (0.5, value + size)]}
        actual = (run(plant, set=held, input=jump, **times) - rest.astype(float))[outputs][1:]
        errors = np.abs(actual - size * predicted[:, column, :-1].T).max() / np.abs(actual).max()
        assert (errors < 0.02).all(), name


class Awkward(Model):
    def __init__(self):
        for name in ("smooth", "kinked", "jumping", "late", "partly_late", "sampled"):
            setattr(self, name, Input(start=0.0))
        self.rooted, self.bounded = Input(start=1.0, min=0), Input(start=0.0, min=0)
        self.on, self.gear = Input(start=True), Input(start=1, dtype=int)
        self.held, self.y, self.hidden = Discrete(start=0.0), Output(start=1.0), Variable()
        self.experiment = Experiment(stop=5, step=0.01)

    def equations(self):
        yield when(sample(0.1), {self.held: self.sampled})
        yield self.hidden == (
            self.on * self.gear * (self.smooth + self.smooth**2 + ca.fmax(self.bounded, -1))
            + ca.fabs(self.kinked)
            + ca.sign(self.jumping)
            + ca.sqrt(self.rooted)
            + delay(self.late + self.partly_late, 0.5)
            + self.partly_late
            + self.held
        )
        yield der(self.y) == self.hidden - self.y


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return build(Awkward, tmp_path_factory.mktemp("awkward") / "awkward.fmu")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["on"]}, "on has no derivative: it is Boolean"),
        ({"inputs": ["gear"]}, "gear has no derivative: it is a whole number"),
        ({"inputs": ["smooth", "kinked"]}, r"kinked has no derivative at 0: der\(y\) has a kink"),
        ({"inputs": ["jumping"]}, r"jumping has no derivative at 0: der\(y\) jumps"),
        ({"inputs": ["rooted"], "set": {"rooted": 0}}, "rooted has no derivative at 0: a slope"),
        ({"inputs": ["late"]}, "late has no derivative: it reaches y only through a delay"),
        ({"inputs": ["sampled"]}, "sampled has no derivative"),
        ({"inputs": ["y"]}, "y is not an input"),
        ({"outputs": ["hidden"]}, "hidden is not an output"),
        ({"at": -1}, "cannot be before 0 s"),
    ],
)
def test_what_has_no_derivative_is_refused_by_name(awkward, options, message):
    with pytest.raises(RamairError, match=message):
        linearize(awkward, **options)


def test_other_inputs_of_such_a_model_are_taken_or_warned_of(awkward):
    linear = linearize(
        awkward, inputs=["smooth", "rooted", "bounded", "kinked"], set={"kinked": -1}
    )
    assert linear.B.tolist() == [[1, 0.5, 1, -1]]
    with pytest.warns(AccuracyWarning, match="partly_late, the linear model's y is off by 50%"):
        linearize(awkward, inputs=["partly_late"])
    with pytest.warns() as caught:
        assert linearize(awkward).inputs == ["smooth", "partly_late", "rooted", "bounded"]
    left_out = [str(w.message).split()[2] for w in caught if "left out" in str(w.message)]
    assert left_out == ["kinked", "jumping", "late", "sampled"]


def test_an_fmu_that_hides_its_states_is_noticed(tmp_path):
    with pytest.raises(RamairError, match="--expose states"):
        linearize(build(Chain, tmp_path / "io.fmu", expose="io"))
    with pytest.warns(AccuracyWarning, match="hidden state"):
        linearize(build(Chain, tmp_path / "closed.fmu", closed=True), step_test=0)
