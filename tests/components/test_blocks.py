import casadi as ca
import numpy as np
import pytest

from ramair.components import blocks
from ramair.modelling import Model, Variable, der, time
from ramair.workbench import run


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
