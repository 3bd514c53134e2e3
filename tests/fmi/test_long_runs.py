"""What a rig's clock and floating-point settings must not disturb."""

import json
import signal
import subprocess

import casadi as ca
import numpy as np
import pytest

from ramair.fmu_build.replay.stimuli import sampled
from ramair.modelling import (
    Discrete,
    Experiment,
    Input,
    Model,
    Output,
    Parameter,
    delay,
    der,
    sample,
    time,
    when,
)
from ramair.systems import CATALOGUE

from .importer import need, numbers
from .models import Lag
from .test_platforms import FOREIGN


class Sampler(Model):
    def __init__(self, step=1e-3):
        self.period, self.n = Parameter(step), Discrete(start=0.0)
        self.count, self.clock = Output(), Output()
        self.experiment = Experiment(stop=10 * step, step=step)

    def equations(self):
        yield when(sample(self.period), {self.n: self.n + 1})
        yield [self.count == self.n, self.clock == time]


class FastSampler(Sampler):
    def __init__(self):
        super().__init__(1e-4)


class OddSampler(Sampler):
    def __init__(self):
        super().__init__(1 / 600)


@pytest.mark.parametrize(
    ("model", "clock", "steps"),
    [
        pytest.param(Sampler, "added", 36_000_000, marks=pytest.mark.slow),
        pytest.param(Sampler, "single-added", 36_000_000, marks=pytest.mark.slow),
        pytest.param(FastSampler, "added", 36_000_000, marks=pytest.mark.slow),
        *((m, c, 500_000) for m in (Sampler, OddSampler) for c in ("single", "single-step")),
        (Sampler, "single-differences", 500_000),
    ],
)
def test_each_step_takes_one_sample(built, program, model, clock, steps):
    fmu = built(model)
    found = numbers(program("clock"), fmu.library(), fmu.script(1), clock, steps)
    assert found[:3].tolist() == [0, 0, steps + 1]
    assert found[3] == pytest.approx(steps * fmu.step, rel=1e-12)


@pytest.mark.parametrize("step", [1.00001e-3, 1.1e-3])
def test_a_step_that_is_not_the_period_is_not_taken_for_it(instance, step):
    fmu = instance(Sampler).start(2000.0)
    for k in range(3000):
        fmu.doStep(float(np.float32(2000 + k * step)), float(np.float32(step)))
    assert fmu["clock"] == pytest.approx(2000 + 3000 * step, abs=1.3e-4)  # a single's last digit
    assert abs(fmu["count"] - (1 + 3000 * step / 1e-3)) <= 1


def test_a_delay_is_whole_steps_long_in_single_precision(instance):
    class Late(Model):
        def __init__(self):
            self.u, self.y = Input(start=0, dtype=int), Output()
            self.experiment = Experiment(step=0.01)

        def equations(self):
            yield self.y == delay(self.u, 0.03)

    fmu, seen = instance(Late).start(), []
    for k in range(200):
        fmu["u"] = k
        fmu.doStep(float(np.float32(k * 0.01)), float(np.float32(0.01)))
        seen.append(fmu["y"])
    assert seen[2:] == list(range(198))


def test_a_skipped_or_repeated_step_is_still_refused_after_days(instance):
    for start in (-0.001, 0.001):
        fmu = instance(Lag).start(999_999.997)
        fmu.advance(0.001, 2)
        assert "the model is at" in fmu.refusal(fmu.doStep, 999_999.999 + start, 0.001)


class Unused(Model):
    """The arms that are not chosen are invalid, divide by zero and overflow."""

    def __init__(self):
        self.u, self.x, self.y = Input(start=0.0), Output(start=-1.0), Output()
        self.experiment = Experiment(stop=0.1, step=0.01)

    def equations(self):
        wild = ca.log(self.x) + 1 / self.u + ca.exp(-1e4 * self.x) + self.x**1.7
        yield der(self.x) == ca.if_else(self.x > 0, wild, -self.x)
        yield self.y == ca.if_else(self.x > 0, wild, 1)


def play_trapped(command, fmu, folder="linux64", **options):
    rows = round(float(fmu.description.defaultExperiment.stopTime) / fmu.step)
    times = fmu.step * np.arange(rows)
    stored = json.loads((fmu.folder / "extra/org.ramair/experiment.json").read_text())["inputs"]
    values = fmu.input_rows(times)
    for i, v in enumerate(fmu.inputs):
        if v.name in stored:
            values[:, i] = sampled(stored[v.name], times, v.type != "Real")
    arguments = [*command, fmu.library(folder), fmu.script(rows, values=values)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=600, **options)


TRAPPED = [
    name for name in CATALOGUE if name != "icing-flight"
]  # its plant is, in a tenth the time


@pytest.mark.parametrize(
    "target", [Unused, *(pytest.param(name, marks=pytest.mark.slow) for name in TRAPPED)]
)
def test_the_scenario_runs_with_floating_point_traps_on(built, program, target):
    done = play_trapped([program("trap")], built(target, scenario=False))
    assert (done.stdout, done.returncode) == ("done\n", -signal.SIGFPE), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["linux32", "linux-arm64"])
def test_other_processors_keep_their_exceptions_too(built, program, platform):
    target, folder, tools, runner = FOREIGN[platform]
    need(*tools)
    done = play_trapped(
        [*runner, program("trap", target)], built(Unused, platform=platform), folder
    )
    assert done.stdout == "done\n", done.stderr
