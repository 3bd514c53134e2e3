"""What sharp laws and large tables cost: python benchmarks/sharp.py."""

from __future__ import annotations

import tempfile
import time as clock
from collections.abc import Iterator
from pathlib import Path

import casadi as ca
import numpy as np
from rig import StepTimes, mounted

from ramair.components import electrical
from ramair.fmu_build import build
from ramair.modelling import Discrete, Experiment, Model, Output, Table, connect, der, time, when


class Sharp(Model):
    def __init__(self, start: float = 0.0, nominal: float = 1.0) -> None:
        self.y = Output(start=start, nominal=nominal)
        self.experiment = Experiment(stop=1, step=1e-3)


class ReliefValve(Sharp):
    def __init__(self) -> None:
        super().__init__(1e5, 1e7)

    def equations(self) -> Iterator[object]:
        opening = ca.fmin(ca.fmax((self.y - 1.6e7) / 8e5, 0), 1)
        yield 4e-13 * der(self.y) == 4e-4 - 3e-7 * opening * ca.sqrt(self.y)


class SteepBrake(Sharp):
    def equations(self) -> Iterator[object]:
        yield der(self.y) == 900 * ca.sin(20 * time) - 600 * ca.tanh(self.y / 1e-4)


class DryFriction(Sharp):
    def equations(self) -> Iterator[object]:
        yield der(self.y) == 900 * ca.sin(20 * time) - 600 * ca.sign(self.y)


class Encoder(Sharp):
    """Three counts fall in each step."""

    def __init__(self) -> None:
        super().__init__()
        self.count = Discrete(start=0, dtype=int)

    def equations(self) -> Iterator[object]:
        yield der(self.y) == 3000 + self.y / 100
        yield when(self.y > self.count + 1, {self.count: self.count + 1})


class Rectifier(Sharp):
    def __init__(self) -> None:
        super().__init__()
        self.mains = electrical.VoltageSource(40 * ca.sin(100 * time))
        self.ground, self.load = electrical.Ground(), electrical.Resistor(10)
        self.diodes = [electrical.Diode() for _ in range(4)]
        self.choke, self.store = electrical.Inductor(0.01), electrical.Capacitor(0.01)

    def equations(self) -> Iterator[object]:
        a, b, c, d = self.diodes
        yield connect(self.mains.p, a.p, c.n)
        yield connect(self.mains.n, b.p, d.n, self.ground.p)
        yield connect(a.n, b.n, self.choke.p)
        yield connect(self.choke.n, self.store.p, self.load.p)
        yield connect(self.store.n, self.load.n, c.p, d.p)
        yield self.y == self.store.v


class Map(Sharp):
    """Sweeps through a square table."""

    def __init__(self, size: int) -> None:
        super().__init__()
        axis = np.linspace(-1, 1, size)
        self.table = Table([axis, axis], np.sin(3 * axis)[:, None] * np.cos(2 * axis))

    def equations(self) -> Iterator[object]:
        yield der(self.y) == self.table(2 * time - 1, self.y)


def measure(model: Model, folder: Path) -> tuple[float, StepTimes]:
    began = clock.perf_counter()
    path = build(model, folder / "model.fmu")
    built = clock.perf_counter() - began
    with mounted(path, None, None) as rig:
        return built, rig.time_steps()


def main() -> None:
    models = {kind.__name__: kind() for kind in Sharp.__subclasses__() if kind is not Map}
    models |= {f"Table of {n} × {n}": Map(n) for n in (10, 300)}
    print("| Model | Build, s | Mean, µs | Worst, µs | Worst ÷ mean |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, model in models.items():
            built, times = measure(model, Path(folder))
            mean, worst = 1e6 * times.mean, 1e6 * times.worst
            print(f"| {name} | {built:.2f} | {mean:.3f} | {worst:.2f} | {worst / mean:.1f} |")


if __name__ == "__main__":
    main()
