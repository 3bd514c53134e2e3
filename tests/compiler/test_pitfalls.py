"""Models that could easily give a wrong number without a word."""

import casadi as ca
import numpy as np
import pytest

from ramair.compiler import translate
from ramair.components.electrical import Capacitor, Ground, VoltageSource
from ramair.components.gas import Volume
from ramair.components.thermal import FixedTemperature, HeatCapacitor, ThermalConductor
from ramair.components.translational import Force, ForceSensor, Mass
from ramair.modelling import (
    Discrete,
    Model,
    ModelError,
    ModelWarning,
    Output,
    RamairError,
    Rate,
    SimulationError,
    Table,
    Variable,
    connect,
    der,
    initial,
    no_event,
    pre,
    stop,
    time,
    when,
)
from ramair.workbench import AccuracyWarning, run

from .structure.test_diagnostics import Sketch


def test_when_initial_acts_once(solver):
    def body(m):
        return [der(m.x) == 1, when(initial(), {m.n: m.n + m.x})]

    r = run(
        Sketch(body, x=Variable(start=7.0), n=Discrete()), record=["n"], stop=0.1, solver=solver
    )
    assert set(r.n) == {7}


@pytest.mark.parametrize(
    ("clause", "words"),
    [
        (lambda m: when(m.n != pre(m.n), {m.n: 1}), "keep a copy"),
        (lambda m: when(time == 0.7, {m.n: 1}), "Use >="),
        (lambda m: stop(m.x, 0, velocity=m.v), "negative where x rises"),
    ],
)
def test_clauses_that_could_never_work_are_refused(clause, words):
    def body(m):
        return [der(m.x) == -m.v, der(m.v) == 1, clause(m)]

    with pytest.raises(ModelError, match=words):
        translate(Sketch(body, x=Variable(start=1.0), v=Variable(), n=Discrete()))


def test_a_jump_under_der_fails_unless_the_clause_accounts_for_it(solver):
    def model(share):
        def body(m):
            return [der(m.m * m.v) == 0, when(time > 1, {m.m: 2, m.v: share * m.v})]

        return Sketch(body, m=Discrete(start=1.0), v=Output(start=1.0))

    assert run(model(0.5), stop=2, solver=solver).v.iloc[-1] == 0.5
    with pytest.raises(SimulationError, match=r"m\*v jump"):
        run(model(1), stop=2, solver=solver)


def test_capacitors_in_series_follow_a_ramp_but_refuse_a_step():
    def model(voltage):
        def body(m):
            yield connect(m.u.p, m.a.p)
            yield connect(m.a.n, m.b.p)
            yield connect(m.b.n, m.u.n, m.ground.p)

        return Sketch(
            body, u=VoltageSource(voltage), a=Capacitor(1), b=Capacitor(1), ground=Ground()
        )

    for ramp in (ca.if_else(time < 1, 1.1 * time, 1.1), Table([0, 1], [0, 1.1], "hold")(time)):
        r = run(model(ramp), stop=2, record=["a.v"], solver="adaptive")
        assert r["a.v"].iloc[-1] == pytest.approx(0.55, abs=1e-6)
    with pytest.raises(SimulationError, match="jump"):
        run(model(ca.if_else(time > 1, 1, 0)), stop=2)


@pytest.mark.filterwarnings("ignore:.*more events fall in one step")
@pytest.mark.parametrize("restitution", [0.1, 0.7])
def test_bounces_that_die_out_need_a_stop(solver, restitution):
    def model(*more):
        def body(m):
            yield [der(m.h) == m.v, der(m.v) == -9.81, when(m.h < 0, {m.v: -restitution * m.v})]
            yield [extra(m) for extra in more]

        return Sketch(body, h=Output(start=1.0), v=Variable())

    r = run(model(lambda m: stop(m.h, 0, velocity=m.v)), stop=3, solver=solver, record=["*"])
    assert solver != "adaptive" or r["solver.warnings"].iloc[-1] == 0
    assert r.h.min() >= 0
    assert r.h.iloc[-1] < 1e-5
    with pytest.raises(SimulationError, match="more often than the solver can follow"):
        run(model(), stop=3, solver=solver)


def test_more_resets_in_a_step_than_can_be_located_catch_up():
    def body(m):
        return [der(m.x) == 1, when(m.x > 6.5e-5, {m.x: m.x - 6.5e-5})]

    with pytest.warns(AccuracyWarning, match="more events fall in one step"):
        r = run(Sketch(body, x=Output()), stop=0.1)
    np.testing.assert_allclose(r.x, r.time % 6.5e-5, atol=1e-9)


def test_forces_and_accelerations_are_right_at_a_stop(solver):
    def stacked(m):
        yield connect(m.lower.flange, m.sensor.a)
        yield connect(m.sensor.b, m.upper.flange, m.weight.flange)

    parts = {"lower": Mass(1, s_start=0.1, s_min=0), "upper": Mass(2), "sensor": ForceSensor()}
    r = run(Sketch(stacked, weight=Force(-30), **parts), record=["sensor.f"], stop=1, solver=solver)
    np.testing.assert_allclose(abs(r["sensor.f"].iloc[[0, -1]]), [10, 30])

    def body(m):
        return [der(m.s) == m.v, der(m.v) == m.a, 2 * m.a == -20, stop(m.s, 0, velocity=m.v)]

    r = run(Sketch(body, s=Variable(start=0.1), v=Variable(), a=Output()), stop=1, solver=solver)
    assert r.a.iloc[[0, -1]].tolist() == [-10, 0]


@pytest.mark.parametrize("rate", [lambda x: x - 2, lambda x: (2 - x) * 1e-10])
def test_unstable_and_very_slow_equilibria(solver, rate):
    model = Sketch(
        lambda m: [der(m.x) == rate(m.x)], lambda m: [der(m.x) == 0], x=Output(start=1.0)
    )
    assert run(model, stop=0.01, solver=solver).x[0] == pytest.approx(2, rel=1e-5)


def test_a_mass_hung_at_equilibrium_keeps_its_given_speed():
    def body(m):
        return [der(m.x) == m.v, der(m.v) == 4 - 2 * m.x - m.v]

    model = Sketch(body, lambda m: [der(m.v) == 0], x=Output(), v=Output(start=0.0))
    assert run(model, stop=0.01).iloc[0].tolist() == [0, 2, 0]


def test_an_alias_s_range_confines_the_search():
    def body(m):
        return [m.a == -m.y, m.a**2 == 4]

    assert run(Sketch(body, a=Output(), y=Variable(min=0)), stop=0.01).a[0] == pytest.approx(-2)


def test_a_pulse_in_time_is_not_stepped_over(solver):
    pulse = Table([4.9, 5, 5.1], [0, 1, 0], "hold")(time)
    r = run(Sketch(lambda m: [der(m.x) == pulse], x=Output()), step=10, solver=solver)
    assert r.x[1] == pytest.approx(0.1, rel=1e-5)


def test_a_table_passes_a_nan_on():
    table = Table([0, 1], [1, 2], "hold")
    with pytest.raises(SimulationError, match="not finite"):
        run(Sketch(lambda m: [m.y == table(ca.sqrt(1 - time))], y=Output()))


def test_a_reset_of_a_slow_state_lasts():
    def body(m):
        return [der(m.x) == 1, when(time > 1.05, {m.x: m.x + 10})]

    model = Sketch(lambda m: [], slow=Sketch(body, x=Variable(), rate=Rate(0.1)))
    assert run(model, stop=2, record=["slow.x"])["slow.x"].iloc[-1] == pytest.approx(12)


def test_a_start_value_that_yields_to_its_equal_is_reported():
    model = Sketch(
        lambda m: [connect(m.a.flange, m.b.flange)], a=Mass(1, v_start=2), b=Mass(1, v_start=5)
    )
    with pytest.warns(ModelWarning, match=r"starts at [25], not at [25]"):
        translate(model)


def test_a_sub_model_s_output_cannot_pass_for_the_fmu_s():
    inner = Sketch(lambda m: [m.y == 1], y=Output())
    with pytest.raises(ModelError, match="the FMU would lack it"):
        translate(Sketch(lambda m: [], inner=inner, y=inner.y))


@pytest.mark.parametrize(("text", "value"), [("no", 0), ("off", 0), ("True", 1), ("1", 1)])
def test_a_boolean_argument_from_text(text, value):
    class Variant(Model):
        def __init__(self, extra=False):
            self.y, self.size = Output(), 1 if extra else 0

        def equations(self):
            yield self.y == self.size

    assert run(Variant, set={"extra": text}, stop=0.01).y[0] == value
    with pytest.raises(RamairError, match="flase"):
        run(Variant, set={"extra": "flase"})


def test_a_connection_made_in_the_constructor_is_refused():
    class Early(Model):
        def __init__(self):
            self.a, self.b = Mass(1), Mass(1)
            connect(self.a.flange, self.b.flange)

    with pytest.raises(ModelError, match="Yield it in `equations`"):
        translate(Early())


def test_a_parent_adjusts_a_variable_and_nothing_is_ignored():
    model = Sketch(lambda m: [], part=Mass(1))
    model.part.v.start = 3
    assert run(model, stop=1, record=["part.s"])["part.s"].iloc[-1] == pytest.approx(3)
    with pytest.raises(ModelError, match="cannot set value"):
        model.part.m.value = 2


def test_a_root_of_a_state_that_starts_at_zero(solver):
    r = run(Sketch(lambda m: [der(m.h) == 1 - ca.sqrt(m.h)], h=Output()), stop=1, solver=solver)
    root = np.sqrt(r.h.iloc[-1])
    assert -2 * (root + np.log(1 - root)) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("k", [5e3, 1e9])
def test_a_stiff_decay_stays_in_its_range(k):
    r = run(Sketch(lambda m: [der(m.x) == -k * m.x], x=Output(start=1.0, min=0)), stop=0.1)
    assert abs(r.x.iloc[-1]) < 1e-9


def test_the_adaptive_solver_gives_up_on_friction_that_it_may_not_locate():
    model = Sketch(lambda m: [der(m.v) == -no_event(ca.sign(m.v))], v=Output(start=1.0))
    with pytest.raises(SimulationError, match=r"follow v|got past v"):
        run(model, solver="adaptive")


def test_a_slow_part_on_a_stiff_link_to_a_fixed_temperature_settles():
    def wiring(m):
        return [connect(m.part.port, m.link.a), connect(m.link.b, m.wall.port)]

    model = Sketch(
        wiring, part=HeatCapacitor(1, 300), link=ThermalConductor(1e3), wall=FixedTemperature(350)
    )
    model.part.rate = Rate(0.1)
    assert run(model, stop=0.3, record=["part.T"])["part.T"].iloc[-1] == pytest.approx(
        350, abs=0.01
    )


def test_an_isothermal_volume_keeps_its_start_pressure():
    parts = {"tank": Volume(1, 3e5, 350, ports=0, heat_port=True), "wall": FixedTemperature(300)}
    r = run(
        Sketch(lambda m: [connect(m.tank.heat, m.wall.port)], **parts),
        record=["tank.p", "tank.T"],
        stop=0.01,
    )
    np.testing.assert_allclose(r.iloc[-1, 1:], [3e5, 300])


def test_a_trim_keeps_the_given_state():
    members = {"x": Output(start=3.0), "u": Discrete()}
    model = Sketch(lambda m: [der(m.x) == m.u - 2 * m.x], lambda m: [der(m.x) == 0], **members)
    assert run(model, stop=0.01, record=["u"]).iloc[0].tolist() == [0, 3, 6]


def test_a_window_in_time_that_is_shorter_than_the_step():
    def body(m):
        return [when(ca.logic_and(time > 1.001, time < 1.002), {m.n: time})]

    r = run(Sketch(body, n=Discrete()), stop=2, solver_step=0.01, record=["n"])
    assert r.n.iloc[-1] == pytest.approx(1.001)
