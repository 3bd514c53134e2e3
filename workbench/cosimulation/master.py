"""Several models as one simulator: it starts them together, and steps each at its own pace."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ...modelling.errors import RamairError, SimulationError
from ..simulators import Defaults, RunEnded, Simulator
from .participant import Participant, blaming
from .wiring import agree


class Master(Simulator):
    """Its variables are called "model.variable".

    Args:
        wires: For each wired input, the output that drives it.
        held: The wired inputs that keep a given value during initialisation.
    """

    def __init__(
        self,
        models: Sequence[Participant],
        wires: Mapping[str, str],
        held: Mapping[str, float],
        defaults: Defaults,
    ) -> None:
        self.name, self.defaults, self.models, self.wires = "The setup", defaults, models, wires
        self.signals = {
            f"{model.name}.{name}": replace(signal, name=f"{model.name}.{name}")
            for model in models
            for name, signal in model.fmu.signals.items()
        }
        self.can_save = all(model.fmu.can_save for model in models)
        self._held, self._by_name = held, {model.name: model for model in models}
        # Time is counted in whole ticks, so that steps of 0.1 s and 0.3 s meet however late.
        exact = [Fraction(model.step).limit_denominator(10**9) for model in models]
        self._rate = math.lcm(*(step.denominator for step in exact))
        self._periods = [int(step * self._rate) for step in exact]
        self._bus = [0.0] * len({*wires.values()})
        self._start = self._time = 0.0
        self._due = [*self._periods]  # the tick of each model's next communication point
        self._snapshots: dict[Hashable, tuple[float, list[int], list[float]]] = {}

    def holds(self, name: str) -> bool:
        return False

    def own_step(self) -> float:
        return min(model.step for model in self.models)

    def coarse_models(self) -> dict[str, float]:
        own = [model for model in self.models if model.fmu.feeds_through]
        return {m.name: m.step for m in own if m.step > m.fmu.own_step() * (1 + 1e-6)}

    def _split(self, name: str) -> tuple[Participant, str]:
        model, _, variable = self.signal(name).name.partition(".")
        return self._by_name[model], variable

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        targets = [self._split(name) for name in names]

        def write(values: Sequence[float]) -> None:
            for (model, name), value in zip(targets, values, strict=True):
                past = self._time - self._start - model.count * model.step
                with blaming(model.name):
                    model.set(name, value, past <= 1e-6 * model.step + 4 * math.ulp(self._time))

        return write

    def reader(self, names: Sequence[str]) -> Callable[[], Sequence[float]]:
        sources = [self._split(name) for name in names]
        readers, places, count = [], {}, 0
        for model in dict.fromkeys(model for model, _ in sources):
            function, given = model.reader([name for owner, name in sources if owner is model])
            readers.append((model, function))
            places |= {(model, name): i for i, name in enumerate(given, count)}
            count += len(given)
        order = [places[source] for source in sources]

        def read() -> Sequence[float]:
            values: list[float] = []
            for model, function in readers:
                try:
                    values += function()
                except RamairError as error:
                    raise SimulationError(f"{model.name}: {error}") from None
            return [values[i] for i in order]

        return read

    def initialise(self, time: float) -> None:
        models, bus, held = self.models, self._bus, self._held
        self._start = self._time = time
        free = [(m, name) for m in models for name in m.wired if f"{m.name}.{name}" not in held]
        writers = [model.fmu.writer([name]) for model, name in free]
        for model in models:
            with blaming(model.name):
                own = {n: held[k] for n in model.wired if (k := f"{model.name}.{n}") in held}
                model.fmu.set(own)
                model.enter(time)

        def for_all(action: Callable[[Participant], None]) -> None:
            for model in models:
                with blaming(model.name):
                    action(model)

        def exchange(values: Sequence[float]) -> list[float]:
            for (model, _), write, value in zip(free, writers, values, strict=True):
                with blaming(model.name):
                    write([value])
            for_all(lambda model: model.publish(bus))
            return [bus[model.wired[name]] for model, name in free]

        signals = [self.signals[f"{model.name}.{name}"] for model, name in free]
        names, real = [s.name for s in signals], [s.dtype is float for s in signals]
        agree(exchange, [signal.start or 0.0 for signal in signals], names, real)
        for_all(Participant.leave)
        for_all(lambda model: model.publish(bus))
        for_all(lambda model: model.take(bus))

    def step(self, time: float, step: float) -> None:
        """If an FMU ends its run, all end at that communication point."""
        self._time = end = time + step
        goal = (end - self._start + 1e-9 * step + 8 * math.ulp(end)) * self._rate
        models, bus, ticks, ended = self.models, self._bus, self._due, None
        model = models[0]
        try:
            while not ended and (now := min(ticks)) <= goal:
                due = []
                for i, model in enumerate(models):
                    if ticks[i] == now:
                        ticks[i] += self._periods[i]
                        due.append(model)
                        model.advance()
                        model.publish(bus)
                        if model.ended and not ended:
                            ended = RunEnded(str(model.ended))
                            ended.time = self._time = self._start + now / self._rate
                for model in due:
                    model.take(bus)
        except RamairError as error:
            raise SimulationError(f"{model.name}: {error}") from None
        if ended:
            raise ended

    def reset(self) -> None:
        for model in self.models:
            model.reset()
        self._due = [*self._periods]
        self._snapshots.clear()

    def take_warnings(self) -> list[str]:
        return [f"{m.name}: {text}" for m in self.models for text in m.fmu.take_warnings()]

    def save(self, name: Hashable) -> None:
        for model in self.models:
            model.save(name)
        self._snapshots[name] = self._time, [*self._due], [*self._bus]

    def restore(self, name: Hashable) -> None:
        for model in self.models:
            model.restore(name)
        self._time, self._due[:], self._bus[:] = self._snapshots[name]

    def forget(self, name: Hashable) -> None:
        for model in self.models:
            model.forget(name)
        self._snapshots.pop(name, None)
