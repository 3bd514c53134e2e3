"""Seeded networks of sharp parts, each with a solution that owes nothing to ramair.

A family's function takes a random generator, and gives a `Network`. Its ranges of values are those
of ordinary hardware at a rig's step of 1 ms, so some networks are too fast for that step.
"""

import itertools
import subprocess
import tempfile
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.integrate import odeint

from ramair.components import electrical, rotational
from ramair.modelling import Experiment, Model, Port, Variable, connect, der, time

STEP, STOP = 1e-3, 0.4
TIMES = np.linspace(0, STOP, round(STOP / STEP) + 1)


class Network(Model):
    """Holds parts under random names, and yields its connections in random order.

    A balance whose terms cancel is added to it. It must come to zero, and it drives the sources.
    """

    def __init__(self, random):
        self._random, self._count = random, 0
        self._joints = deque()  # nodes and ports; in a list, they would be named after it
        self.idle = Variable()
        self.experiment = Experiment(stop=STOP, step=STEP)
        self.compared, self.solve = [], None  # the states' names; a function for their values

    def add(self, part, **nodes):
        """Returns the part's name. The keywords put its ports on nodes."""
        name = f"{self._random.choice(list('abcdefgh'))}{self._count}"
        setattr(self, name, part)
        self._count += 1
        for port, node in nodes.items():
            self._joints.append((node, getattr(part, port)))
        return name

    def equations(self):
        random = np.random.default_rng(self._count)
        nodes = {}
        for node, port in self._joints:
            nodes.setdefault(node, []).append(port)
        groups = [
            list(random.permutation(np.array(ports, dtype=object))) for ports in nodes.values()
        ]
        items = [connect(*pair) for ports in groups for pair in pairwise(ports)]
        flows = [
            v
            for port in groups[0]
            for v in vars(port).values()
            if isinstance(v, Variable) and v.attributes.flow
        ]
        balance = sum(flows, self.idle)
        for flow in flows:
            balance = balance - flow
        items.append(balance == 0)
        yield [items[i] for i in random.permutation(len(items))]


def spread(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@dataclass
class Wave:
    """A sine, or pulses between `low` and 1."""

    period: float
    duty: float | None
    low: float

    @classmethod
    def draw(cls, random, low, may_be_sine=True):
        is_sine = may_be_sine and random.random() < 0.4
        return cls(spread(random, 0.02, 0.3), None if is_sine else random.uniform(0.2, 0.8), low)

    def symbol(self):
        if self.duty is None:
            return self.low + (1 - self.low) * (1 + ca.sin(2 * np.pi / self.period * time)) / 2
        return ca.if_else(ca.fmod(time, self.period) < self.duty * self.period, 1, self.low)

    def value(self, t, middle):
        """`middle` is that of a stretch between edges."""
        if self.duty is None:
            return self.low + (1 - self.low) * (1 + np.sin(2 * np.pi / self.period * t)) / 2
        return 1 if middle % self.period < self.duty * self.period else self.low

    def edges(self):
        starts = np.arange(0, STOP, self.period)
        return [] if self.duty is None else [*starts, *(starts + self.duty * self.period)]

    def spice(self, size):
        low = size * self.low
        if self.duty is None:
            return f"SIN({(size + low) / 2} {(size - low) / 2} {1 / self.period})"
        on = self.duty * self.period
        return f"PULSE({size} {low} {on} 1n 1n {self.period - on} {self.period})"


def integrate(rates, start, waves, sizes):
    """LSODA from edge to edge. A jump is replaced by a slope that is narrow beside the range.

    Gives None where LSODA fails, or chatters on such a slope.
    """
    calls = itertools.count()

    def counted(*arguments):
        return rates(*arguments) if next(calls) < 2_000_000 else np.full(len(start), np.nan)

    edges = np.unique([0, STOP, *(t for wave in waves for t in wave.edges() if t < STOP)])
    rows, x = [start], np.array(start, dtype=float)
    for begin, end in pairwise(edges):
        looks = TIMES[(begin < TIMES) & (end >= TIMES)]
        found, report = odeint(
            counted, x, [begin, *looks, end], ((begin + end) / 2,), tfirst=True, full_output=True,
            rtol=1e-8, atol=1e-10 * np.array(sizes), mxstep=200_000, hmax=STEP,
        )  # fmt: skip
        if report["message"] != "Integration successful." or np.isnan(found).any():
            return None
        rows, x = [*rows, *found[1:-1]], found[-1]
    return np.array(rows)


def step(x, width):
    """From −1 to 1."""
    return max(-1.0, min(1.0, x / width))


def links(random, count):
    """A tree on the nodes, and up to two further links."""
    tree = [(int(random.integers(i)), i) for i in range(1, count)]
    return tree + [
        tuple(map(int, random.choice(count, 2, replace=False))) for _ in range(random.integers(3))
    ]


# Circuits, against ngspice


def circuit(random):
    net, lines, probes, count = Network(random), [], [], int(random.integers(3, 6))
    e, wave, volts = electrical, Wave.draw(random, -1.0), spread(random, 5, 300)
    net.add(e.Ground(), p="0")
    net.add(e.VoltageSource(volts * wave.symbol() + net.idle), p="n0", n="0")
    lines.append(f"V0 n0 0 {wave.spice(volts)}")

    def resistor(a, b, low, high):
        R = spread(random, low, high)
        net.add(e.Resistor(R), p=a, n=b)
        lines.append(f"R{len(lines)} {a} {b} {R}")

    def diode(a, b):
        net.add(e.Diode(), p=a, n=b)
        x, top = f"V({a},{b})/0.04", np.log(100 / 1e-9)
        law = f"1e-9*(exp(min({x},{top}))*(1+{x}-min({x},{top}))-1)+1e-9*V({a},{b})"
        lines.append(f"B{len(lines)} {a} {b} I={law}")

    def capacitor(a, b):
        C = spread(random, 1e-5, 1e-2)
        net.compared.append(net.add(e.Capacitor(C, v_start=0.0), p=a, n=b) + ".v")
        probes.append(f"v({a})" if b == "0" else f"v({a},{b})")
        lines.append(f"C{len(lines)} {a} {b} {C} IC=0")

    def inductor(a, b):
        L = spread(random, 1e-3, 0.5)
        net.compared.append(net.add(e.Inductor(L, i_start=0.0), p=a, n=b) + ".i")
        probes.append(f"i(L{len(lines)})")
        lines.append(f"L{len(lines)} {a} {b} {L} IC=0")

    def switch(a, b):
        gate, name = Wave.draw(random, 0.0, may_be_sine=False), f"g{len(lines)}"
        net.add(e.Switch(gate.symbol(), R_on=0.01), p=a, n=b)
        lines.append(f"V{name} {name} 0 {gate.spice(1)}")
        lines.append(f"B{name} {a} {b} I=V({a},{b})*(V({name})>0.5 ? 100 : 1e-9)")

    for k, pair in enumerate(links(random, count)):
        a, b = (f"n{i}" for i in random.permutation(pair))
        parts = [(diode,), (diode, inductor), (switch,), (inductor,), (capacitor,), (switch, diode)]
        chain = parts[random.integers(len(parts) if k else 2)]
        nodes = [a, *(f"m{k}x{i}" for i in range(len(chain))), b]
        resistor(nodes[-2], b, 0.5, 50)
        for part, ends in zip(chain, pairwise(nodes), strict=False):
            part(*ends)
    for i in range(1, count):
        resistor(f"n{i}", "0", 10, 2000)
        if i == 1 or random.random() < 0.5:
            capacitor(f"n{i}", "0")
    net.solve = lambda: _ngspice(lines, probes)
    return net


def _ngspice(lines, probes):
    control = [
        ".options method=gear reltol=1e-5 abstol=1e-10 gmin=1e-15 itl4=200",
        f".control\ntran 10u {STOP} 0 10u uic\nwrdata out {' '.join(probes)}\nquit\n.endc\n.end",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "net.cir").write_text("\n".join(["network", *lines, *control]))
        subprocess.run(["ngspice", "-b", "net.cir"], cwd=folder, capture_output=True, timeout=120)
        table = np.loadtxt(Path(folder, "out"), ndmin=2) if Path(folder, "out").exists() else None
    if table is None or not len(table) or table[-1, 0] < 0.999 * STOP:
        return None
    return np.array([np.interp(TIMES, table[:, 0], column, left=0) for column in table.T[1::2]]).T


# Drive trains, against scipy


class Coupling(Model):
    """A torque from the twist and the slip between two flanges."""

    def __init__(self, law):
        self.a, self.b, self.law = rotational.Flange(), rotational.Flange(), law

    def equations(self):
        twist = self.b.phi - self.a.phi
        yield self.b.tau == self.law(twist, der(self.b.phi) - der(self.a.phi))
        yield self.a.tau + self.b.tau == 0


def _coupling(random, torque, kinds):
    """A law for ramair, and the same for scipy."""
    kind, size = random.choice(kinds), torque * random.uniform(0.2, 1.2)
    c, d, gap = spread(random, 5, 500), spread(random, 0.05, 2), spread(random, 0.005, 0.1)
    if kind == "spring":
        return [lambda x, v: c * x + d * v] * 2
    if kind == "backlash":
        return (
            lambda x, v: ca.if_else(
                ca.fabs(x) > gap,
                c * (x - ca.sign(x) * gap) + d * v * ca.fmin((ca.fabs(x) - gap) / gap, 1),
                0,
            ),
            lambda x, v: (
                0
                if abs(x) <= gap
                else c * (x - np.sign(x) * gap) + d * v * min((abs(x) - gap) / gap, 1)
            ),
        )
    if kind == "dry":
        return (
            lambda x, v: size * ca.sign(v) + 0.01 * v,
            lambda x, v: size * step(v, 1e-5) + 0.01 * v,
        )
    if kind == "steep":
        return lambda x, v: size * ca.tanh(v / 1e-3), lambda x, v: size * np.tanh(v / 1e-3)
    return lambda x, v: 1e3 * ca.fmax(v, 0), lambda x, v: 1e3 * max(v, 0)  # a freewheel


def drive_train(random):
    net, count, torque = Network(random), int(random.integers(2, 5)), spread(random, 1, 30)
    wave, inertias, laws = Wave.draw(random, -random.random()), [], []
    net.add(rotational.Torque(torque * wave.symbol() + net.idle), flange=0)
    net.add(rotational.Fixed(), flange="ground")
    for i in range(count):
        J, speed = spread(random, 0.01, 0.5), random.choice([0.0, random.uniform(-10, 10)])
        name = net.add(rotational.Inertia(J, phi_start=0.0, w_start=float(speed)), flange=i)
        net.compared += [f"{name}.phi", f"{name}.w"]
        if random.random() < 0.3:  # another rotor, rigidly geared to it
            ratio, other = random.uniform(1.5, 5), spread(random, 0.01, 0.5)
            net.add(rotational.Gear(ratio), a=i, b=("geared", i))
            net.add(rotational.Inertia(other), flange=("geared", i))
            J += other / ratio**2
        inertias.append((J, speed))
    grounded = [("ground", i) for i in range(count) if random.random() < 0.6 or i == count - 1]
    for a, b in links(random, count) + grounded:
        kinds = ["dry", "dry", "steep", "freewheel"] + ["spring", "backlash"] * (a != "ground") * 2
        symbolic, numeric = _coupling(random, torque, kinds)
        net.add(Coupling(symbolic), a=a, b=b)
        laws.append((a, b, numeric))

    def rates(t, x, middle):
        x, torques = x.tolist(), [0.0] * count
        torques[0] = torque * wave.value(t, middle)
        for a, b, law in laws:
            if a == "ground":
                torques[b] -= law(x[2 * b], x[2 * b + 1])
            else:
                passed = law(x[2 * b] - x[2 * a], x[2 * b + 1] - x[2 * a + 1])
                torques[a], torques[b] = torques[a] + passed, torques[b] - passed
        return [r for i, (J, _) in enumerate(inertias) for r in (x[2 * i + 1], torques[i] / J)]

    start = [x for _, speed in inertias for x in (0.0, speed)]
    net.solve = lambda: integrate(rates, start, [wave], [1.0] * len(start))
    return net


# Hydraulic and thermal networks, against scipy: stores of one potential, and flows between them


class Terminal(Port):
    def __init__(self, unit):
        self.p, self.q = Variable(unit=unit), Variable(flow=True)


class Store(Model):
    def __init__(self, capacity, start, unit):
        self.port, self.p, self.capacity = (
            Terminal(unit),
            Variable(start=start, unit=unit),
            capacity,
        )

    def equations(self):
        yield self.port.p == self.p
        yield self.capacity(self.p) * der(self.p) == self.port.q


class Level(Model):
    def __init__(self, value, unit):
        self.port, self.value = Terminal(unit), value

    def equations(self):
        yield self.port.p == self.value


class Passage(Model):
    def __init__(self, law, unit):
        self.a, self.b, self.law = Terminal(unit), Terminal(unit), law

    def equations(self):
        yield self.a.q == self.law(self.a.p, self.b.p)
        yield self.a.q + self.b.q == 0


def _stores(net, unit, outside, stores, paths, waves):
    """A path's law is a pair, for ramair and for scipy. So is a store's: capacity and level."""
    net.add(Level(outside, unit), port="outside")
    for i, (capacities, start) in enumerate(stores):
        net.compared.append(net.add(Store(capacities[0], start, unit), port=i) + ".p")
    for a, b, laws in paths:
        net.add(Passage(laws[0], unit), a=a, b=b)

    def potentials(contents):
        return [laws[1](x, start) for x, (laws, start) in zip(contents, stores, strict=True)]

    def rates(t, x, middle):
        levels = {**dict(enumerate(potentials(x.tolist()))), "outside": outside}
        flows = dict.fromkeys(levels, 0.0)
        for a, b, laws in paths:
            flow = laws[1](levels[a], levels[b], t, middle)
            flows[a], flows[b] = flows[a] - flow, flows[b] + flow
        return [flows[i] for i in range(len(stores))]

    def solve():
        sizes = [0.01 * start / (laws[1](1e-6, start) - start) * 1e-6 for laws, start in stores]
        contents = integrate(rates, [0.0] * len(stores), waves, sizes)
        return None if contents is None else np.array([potentials(row) for row in contents])

    net.solve = solve
    return net


def _valve(random, flow, kind):
    k, crack = flow / np.sqrt(spread(random, 3e5, 1e7)), spread(random, 2e6, 2e7)

    def root(dp):
        return k * dp / (dp * dp + 1e4) ** 0.25

    if kind == "orifice":
        return lambda a, b: root(a - b), lambda a, b, *_: root(a - b)
    crack, stroke, gain = (2e4, 2e4, 3) if kind == "check" else (crack, 0.02 * crack, 5)
    return (
        lambda a, b: gain * ca.fmin(ca.fmax((a - b - crack) / stroke, 0), 1) * root(a - b),
        lambda a, b, *_: gain * min(max((a - b - crack) / stroke, 0), 1) * root(a - b),
    )


def hydraulic(random):
    net, count, flow = Network(random), int(random.integers(2, 5)), spread(random, 5e-5, 1e-3)
    pump, gate = Wave.draw(random, 0.0), Wave.draw(random, 0.0, may_be_sine=False)
    volumes = [spread(random, 1e-4, 1e-2) for _ in range(count)]
    stores = [
        ((lambda p, V=V: V / 1.2e9, lambda x, p, V=V: p + 1.2e9 * x / V), 1e5) for V in volumes
    ]
    supply = (lambda a, b: flow * pump.symbol() + net.idle, lambda a, b, *t: flow * pump.value(*t))
    drain = _valve(random, flow, "orifice")
    drained = (
        lambda a, b: gate.symbol() * drain[0](a, b),
        lambda a, b, *t: gate.value(*t) * drain[1](a, b),
    )
    paths = [
        ("outside", 0, supply),
        (0, "outside", _valve(random, flow, "relief")),
        (count - 1, "outside", drained),
    ]
    for a, b in links(random, count):
        paths.append((a, b, _valve(random, flow, random.choice(["orifice", "check", "relief"]))))
    return _stores(net, "Pa", 1e5, stores, paths, [pump, gate])


def _heat_capacity(random):
    """For scipy the enthalpy is the state, since it would step over the melting."""
    C, melts = spread(random, 0.02, 2), random.uniform(301, 330)
    if random.random() < 0.6:
        return lambda T: C, lambda H, start: start + H / C
    return (
        lambda T: ca.if_else(ca.logic_and(T > melts, T < melts + 1), 30 * C, C),
        lambda H, start: (free := start + H / C) - 29 / 30 * min(max(free - melts, 0), 30),
    )


def _heat_path(random):
    kind, G = random.choice(["conduction", "radiation", "heat pipe"]), spread(random, 0.1, 100)
    if kind == "heat pipe":  # which works one way
        return lambda a, b: 30 * G * ca.fmax(a - b, 0), lambda a, b, *_: 30 * G * max(a - b, 0)
    return [lambda a, b, *_: G * (a - b if kind == "conduction" else (a**4 - b**4) / 1e8)] * 2


def heated(random):
    net, count, power = Network(random), int(random.integers(2, 6)), spread(random, 50, 1000)
    wave, held, limit = (
        Wave.draw(random, 0.0),
        int(random.integers(count)),
        random.uniform(300, 340),
    )
    stores = [(_heat_capacity(random), random.uniform(285, 300)) for _ in range(count)]
    source = (
        lambda a, b: power * wave.symbol() + net.idle,
        lambda a, b, *t: power * wave.value(*t),
    )
    thermostat = (
        lambda a, b: ca.if_else(b < limit, power, 0),
        lambda a, b, *_: power * (1 + step(limit - b, 1e-4)) / 2,
    )
    paths = [
        ("outside", 0, source),
        ("outside", held, thermostat),
        (count - 1, "outside", _heat_path(random)),
    ]
    paths += [(a, b, _heat_path(random)) for a, b in links(random, count)]
    return _stores(net, "K", 290.0, stores, paths, [wave])


FAMILIES = (circuit, drive_train, hydraulic, heated)


def network(seed):
    return FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
