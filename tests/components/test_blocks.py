import casadi as ca
import numpy as np
import pytest
from scipy import stats

from ramair.components import blocks
from ramair.fmu_build import build
from ramair.modelling import Model, ModelError, Variable, der, time
from ramair.workbench import run

from .wiring import SOLVERS, Net, simulate


class Chain(Model):
    def __init__(self):
        self.step, self.ramp = blocks.Step(0.5, before=1, after=3), blocks.Ramp(0.2, 1, after=2)
        self.lag = blocks.Lag(self.step.y, 0.25)
        self.limiter = blocks.Limiter(self.ramp.y, 0.5, 1.5)
        self.delay = blocks.Delay(self.ramp.y, 0.3)


class Metered(Model):
    def __init__(self, duty):
        self.pwm, self.on_time = blocks.PulseWidthModulator(duty, 0.1), Variable(start=0)

    def equations(self):
        yield der(self.on_time) == self.pwm.y


def response(block, stop, step=0.01):
    result = run(block, stop=stop, step=step, solver_step=1e-3, record=["y"])
    return result["time"].to_numpy(), result["y"].to_numpy()


def test_signals_through_a_lag_a_limiter_and_a_delay():
    names = ["lag.y", "limiter.y", "delay.y"]
    result = run(Chain(), stop=2, step=0.01, solver_step=1e-3, record=names)
    t = result["time"]
    assert np.allclose(result["lag.y"], 3 - 2 * np.exp(-4 * np.maximum(t - 0.5, 0)), atol=1e-4)
    assert np.allclose(result["limiter.y"], np.clip(2 * (t - 0.2), 0.5, 1.5))
    assert np.allclose(result["delay.y"], np.clip(2 * (t - 0.5), 0, 2), atol=1e-3)


def test_pid_answers_a_ramp():
    t, y = response(blocks.PID(time, 2, ki=3, kd=0.5, T_filter=0.1), 1)
    assert np.allclose(y, 2 * t + 1.5 * t**2 + 0.5 * (1 - np.exp(-10 * t)), atol=1e-4)


def test_sampled_pid_answers_a_ramp():
    t, y = response(blocks.SampledPID(1 + time, 0.1, 2, ki=3, kd=0.5), 1, step=0.1)
    assert np.allclose(y, 2 * (1 + t) + 0.3 * np.cumsum(1 + t) + 0.5 * (t > 0))


@pytest.mark.parametrize("sampled", [False, True])
def test_the_integral_does_not_wind_up(sampled):
    error, tuning = ca.if_else(time < 4.995, 1, -1), {"kp": 0.5, "ki": 1, "y_max": 1}
    pid = blocks.SampledPID(error, 0.01, **tuning) if sampled else blocks.PID(error, **tuning)
    t, y = response(pid, 6)
    held = 0.5 - 0.005 if sampled else 0.5 + 0.1  # back-calculation leaves ki e T_track more
    assert y[t < 4.99].max() == 1
    assert y[-1] == pytest.approx(held - 0.5 - 1.005, abs=1e-4)


def test_a_controller_without_integral_gain_keeps_no_memory_of_its_limit():
    _, y = response(blocks.PID(ca.if_else(time < 1, 5, 0.5), 1, y_max=1), 2)
    assert y[-1] == pytest.approx(0.5)


@pytest.mark.parametrize(("duty", "share"), [(-1, 0), (0, 0), (0.237, 0.237), (1, 1), (3, 1)])
def test_pulses_have_their_width_between_solver_steps(duty, share):
    result = run(Metered(0.5), set={"pwm.duty": duty}, stop=1, step=0.01, record=["on_time"])
    assert result["on_time"].iloc[-1] == pytest.approx(share, abs=1e-6)


def summed(block):
    return Net(block=block, total=blocks.Integrator(block.y))


@pytest.fixture(scope="module", params=SOLVERS)
def signals(request):
    triangle = 1 - ca.fabs(2 * time - 1)
    model = Net(
        sine=blocks.Sine(2, 3, phase=0.5, offset=1, at=0.255),
        pulse=summed(blocks.Pulse(0.1, 0.0303, at=0.2, low=-1, high=2)),
        needle=summed(blocks.Pulse(0.01, 1e-5, at=0.0033)),
        none=summed(blocks.Pulse(0.1, 0)),
        full=summed(blocks.Pulse(0.1, 0.1)),
        begun=blocks.Pulse(1, 0.5, at=-0.245),
        stairs=summed(blocks.Quantiser(time - 0.2, 0.25)),
        encoder=summed(blocks.Quantiser(time, 1e-5, locate=False)),
        slew=blocks.RateLimiter(ca.if_else(time < 0.6, 1, 0.2), 2, 4, y_start=0),
        follow=blocks.RateLimiter(3 + time**2, 1),
        relay=summed(blocks.Hysteresis(triangle, 0.2345, 0.789)),
        was_on=blocks.Hysteresis(0.5 - time, -0.005, 1, y_start=True),
        limited=blocks.Integrator(ca.if_else(time < 0.5, 1, -1), y_start=0.1, y_max=0.3),
        noise=blocks.Noise(1, 0.05, seed=7),
    )
    return simulate(model, 1, solver=request.param)


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("sine.y", lambda t: 1 + 2 * np.sin(6 * np.pi * (t - 0.255) + 0.5) * (t > 0.255)),
        ("pulse.block.y", lambda t: np.where((t > 0.195) & ((t + 0.005) % 0.1 < 0.04), 2, -1)),
        ("begun.y", lambda t: (t < 0.255) | (t > 0.755)),
        ("stairs.block.y", lambda t: 0.25 * np.round((t - 0.2) / 0.25)),
        ("slew.y", lambda t: np.interp(t, [0, 0.5, 0.6, 0.8], [0, 1, 1, 0.2])),
        ("follow.y", lambda t: 3 + np.where(t < 0.5, t**2, t - 0.25)),
        ("was_on.y", lambda t: t < 0.505),
        ("limited.y", lambda t: np.interp(t, [0, 0.2, 0.5, 1], [0.1, 0.3, 0.3, -0.2])),
    ],
)
def test_a_signal_has_its_shape(signals, name, exact):
    assert np.allclose(signals[name], exact(signals.time), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("pulse", -1 + 8 * 3 * 0.0303),
        ("needle", 1e-3),
        ("none", 0),
        ("full", 1),
        ("stairs", 0.25 * (-0.075 + 0.675 + 0.425 + 0.175)),
        ("encoder", 0.5),
        ("relay", (1 - 0.2345 / 2) - 0.789 / 2),
    ],
)
def test_a_signal_switches_between_solver_steps(signals, name, area):
    assert signals[f"{name}.total.y"].iloc[-1] == pytest.approx(area, abs=1e-5 * max(area, 0.1))


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    fmu = build(blocks.Noise(1, 0.05, seed=7), tmp_path_factory.mktemp("noise") / "noise.fmu")

    def draws(count, start=0.0, **settings):
        times = {"start": start, "stop": start + 0.05 * (count - 1), "step": 0.05}
        return run(fmu, set=settings | {"solver.step": 0.05}, record=["y"], **times).y.to_numpy()

    return draws


def test_noise_is_held_and_alike_for_each_solver_and_start(signals, noise):
    assert np.allclose(signals["noise.y"], np.repeat(noise(21), 5)[:101])
    assert np.array_equal(noise(5, start=0.5), noise(15)[10:])
    assert noise(2, start=0.52)[0] == noise(11)[10]


@pytest.mark.parametrize("start", [0, -500, 1.7e9])
def test_noise_is_white_and_normal_and_its_seeds_are_independent(noise, start):
    n = 20_000
    draws = [noise(n, start, seed=seed, sigma=2, mean=5) for seed in (0, 1, 2)]
    shifted = [np.roll(each, lag) for each in draws for lag in range(4)]
    for power in (1, 2):
        correlations = np.corrcoef((np.array(shifted) - 5) ** power) - np.eye(12)
        assert np.abs(correlations).max() < 4.5 / np.sqrt(n)
    assert stats.kstest(np.concatenate(draws), stats.norm(5, 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (lambda: blocks.Quantiser(time, 0), "resolution must be above zero"),
        (lambda: blocks.Hysteresis(time, 2, 1), "low must not exceed high"),
        (lambda: blocks.RateLimiter(time, 1, -1), "falling"),
        (lambda: blocks.Noise(1, 0.1, seed=1.5), "seed"),
    ],
)
def test_senseless_settings_are_refused(block, message):
    with pytest.raises(ModelError, match=message):
        run(block())
