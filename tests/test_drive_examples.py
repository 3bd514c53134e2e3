"""The examples of drives and circuits, as real-time FMUs, against solutions worked out here."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ramair.workbench import run

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("error::ramair.workbench.AccuracyWarning"),
]


def assert_within(share, found, expected):
    assert np.abs(found - expected).max() < share * np.ptp(expected)


def test_coupled_clutches():
    """Moreau's time stepping: each clutch takes the impulse that would lock it, up to its limit."""
    h, w, impulses, rows = 5e-5, [10.0, 0.0, 0.0, 0.0], [0.0] * 3, []
    for n in range(30_001):
        rows.append(w[:])
        t = (n + 0.5) * h
        pedals = max(math.cos(0.4 * math.pi * t), 0), t > 0.4, t > 0.9
        limits = [h * (11 if abs(w[i] - w[i + 1]) < 1e-5 else 10) * pedals[i] for i in range(3)]
        w[0] += h * 10 * math.sin(10 * math.pi * t)
        w = [x - out + into for x, out, into in zip(w, [*impulses, 0], [0, *impulses], strict=True)]
        for i in [0, 1, 2] * 4:
            wanted = impulses[i] + (w[i] - w[i + 1]) / 2
            change = min(max(wanted, -limits[i]), limits[i]) - impulses[i]
            impulses[i], w[i], w[i + 1] = impulses[i] + change, w[i] - change, w[i + 1] + change
    result = run(f"{EXAMPLES / 'coupled_clutches.py'}:CoupledClutches")
    assert_within(2e-4, result[[f"w[{i}]" for i in range(4)]].to_numpy(), np.array(rows[::20]))


def test_locking_gear():
    """The motor's acceleration is known for either direction; at rest, neither may lead away."""
    h, w, speeds = 1e-5, 0.0, []
    for n in range(50_001):
        speeds.append(w / 2)
        t = (n + 0.5) * h
        drive, load = 10 * math.sin(2 * math.pi * t), (10 - 2.5 * t) / 2
        up, down = ((drive - load * gain) / (1 + 1.5 / 4 * gain) for gain in (2, 0.5))
        w = max(w + h * up, 0) + min(w + h * down, 0)
    result = run(f"{EXAMPLES / 'locking_gear.py'}:LossyDrive")
    assert_within(1e-3, result.w, np.array(speeds[::100]))
    assert np.array_equal(result.locked[1:], np.array(speeds[100::100]) == 0)


def test_rectifier():
    """A leg's voltage is piecewise linear in its current, and the star point carries none."""

    def rates(t, x):
        currents, v = np.array([x[0], x[1], -x[0] - x[1]]), x[2]

        def diode(drop):
            return 1e-3 * np.minimum(drop, 2) + 1e3 * np.maximum(drop - 2, 0)

        corners = np.array([-100, -2, v + 2, v + 100])
        legs = np.interp(currents, diode(corners - v) - diode(-corners), corners)
        drops = (
            400 * math.sqrt(2 / 3) * np.sin(100 * np.pi * t - 2 * np.pi / 3 * np.arange(3)) - legs
        )
        return *((drops - drops.mean())[:2] / 60e-6), (diode(legs - v).sum() - 500) / 15e-3

    result = run(f"{EXAMPLES / 'rectifier.py'}:Rectifier", stop=0.04)
    start = [0, 0, 400 * math.sqrt(2)]
    i, _, v = solve_ivp(rates, (0, 0.041), start, "BDF", result.time, rtol=1e-6, atol=1e-4).y
    assert_within(2e-3, result.v_dc, v)
    assert_within(2e-3, result.i_line, i)


def test_motor_drive():
    """By the midpoint rule, in four steps to each pulse and each pause."""

    def rates(i, w, T, is_on, friction):
        R = 1 + 3.93e-3 * (T - 293.15)
        di = ((24 if is_on else -0.7) - (R + 0.02) * i - 0.05 * w) / 2e-3
        dw = (0.05 * i - friction) / 1e-4 if w > 0 or 0.05 * i > 0.03 else 0
        return di if is_on or i > 0 else 0, dw, (R * i * i - 0.5 * (T - 293.15)) / 10

    x, integral, rows = [0.0, 0.0, 293.15], 0.0, []
    for n in range(2001):
        rows.append(x)
        w_set = min(max(n - 1, 0), 300)  # a sample reads the input of the step that it ends
        error, friction = w_set - x[1], 0.02 + 0.2 * (n >= 1000)
        integral += 0.2e-3 * error
        duty = 0.01 * error + integral
        assert 0 <= duty < 1
        for _, is_on, _ in itertools.product(range(10), (True, False), range(4)):
            h = 2.5e-5 * (duty if is_on else 1 - duty)
            half = [a + h / 2 * b for a, b in zip(x, rates(*x, is_on, friction), strict=True)]
            x = [a + h * b for a, b in zip(x, rates(*half, is_on, friction), strict=True)]
            x[0] = max(x[0], 0)
    file = EXAMPLES / "motor_drive.py"
    result = run(f"{file}:MotorDrive")
    for name, expected in zip(("i", "w", "T"), np.transpose(rows), strict=True):
        assert_within(2e-3, result[name], expected)
    assert len(file.read_text(encoding="utf-8").splitlines()) < 50
