import zipfile
from contextlib import ExitStack

import fmpy
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.validation import validate_fmu

from ramair.cli import main
from ramair.fmu_build import wrap
from ramair.fmu_build.replay.messages import hearing
from ramair.modelling import RamairError
from ramair.workbench import RunError, Simulation, run
from ramair.workbench.running.stepping import simulate
from ramair.workbench.simulators import open_simulator
from ramair.workbench.simulators.fmu_log import FmuLog

HEADER = """
#include <stdbool.h>
#include <stdint.h>
#define N_ZONES 2
typedef float real32_T;
typedef enum { MODE_OFF = 1, MODE_AUTO = 4, MODE_DEFAULT = MODE_AUTO, MODE_FAULT = -2 } mode_t_;
struct zone { real32_T T; /**< [\xb0C] Air <inside> & "so" on */
              bool open; };
typedef struct {
    struct zone zones[N_ZONES];
    uint8_t level;     // counts [0..255]
    mode_t_ mode;
    int16_t grid[2][3];
} Sensors_t;
typedef struct {
    /* [W] To the heater */
    double heat;
    struct { unsigned ready : 1; unsigned code : 3; };
    mode_t_ mode;
    uint32_t millis;
    int64_t sum;
} Drive;
typedef struct gains { real32_T kp; /* [W/K] */
                       int8_t offset; } Gains;
typedef struct ctl { const Gains *gains; double integral; struct ctl *next; char log[4096]; } *Ctl;
double twice(double x);
"""
FULL = """
#include <math.h>
#include "types.h"
static const Gains FACTORY = {.kp = 0.1f, .offset = -3};
static void low_pass_step(void) {}
void Ctl_Init(Ctl me, const Gains *g) { me->gains = g; me->integral = SEED; low_pass_step(); }
void Ctl_Step(Ctl me, const Sensors_t *restrict s, volatile Drive *d, float dt, uint32_t now_ms)
{
    me->integral += dt * (s->zones[1].T - s->zones[0].T);
    d->heat = twice(me->gains->kp * me->integral) + me->gains->offset + 0 * log(M_PI - s->level);
    d->ready = s->zones[1].open;
    d->code = s->level;
    d->mode = s->mode == MODE_AUTO ? MODE_FAULT : MODE_OFF;
    d->millis = now_ms;
    d->sum = s->grid[1][2] - s->grid[0][1];
}
"""


def written(folder, text, name="ctl.c"):
    (folder / name).write_bytes(text.encode("cp1252"))
    return folder / name


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with a space")
    (folder / "inc").mkdir()
    written(folder / "inc", HEADER.replace("\n", "\r\n"), "types.h")
    files = [
        written(folder, FULL),
        written(folder, "double twice(double x) { return 2*x; }", "b.c"),
    ]
    return files, {"include": [folder / "inc"], "define": ["SEED=5"], "period": "20 ms"}


@pytest.fixture(scope="module")
def full(sources):
    return wrap(sources[0], sources[0][0].with_suffix(".fmu"), **sources[1])


def test_the_structs_become_typed_variables(full):
    assert validate_fmu(str(full)) == []
    found = {v.name: v for v in fmpy.read_model_description(full).modelVariables}
    for name, expected in {
        "zones[1].T": ("input", "Real", "degC", 'Air <inside> & "so" on'),
        "zones[0].open": ("input", "Boolean", None, None),
        "level": ("input", "Integer", None, "counts [0..255]"),
        "grid[1,2]": ("input", "Integer", None, None),
        "s.mode": ("input", "Enumeration", None, None),
        "d.mode": ("output", "Enumeration", None, None),
        "heat": ("output", "Real", "W", "To the heater"),
        "kp": ("parameter", "Real", "W/K", None),
        "state.integral": ("local", "Real", None, None),
    }.items():
        v = found[name]
        assert (v.causality, v.type, v.unit, v.description) == expected
    assert (found["kp"].start, found["offset"].start, found["level"].max) == ("0.1", "-3", "255")


@pytest.mark.parametrize("step", ["5 ms", "20 ms", "100 ms"])
def test_it_is_called_once_a_period_whatever_the_step(full, step):
    given = {"zones[1].T": "283.15 K", "zones[1].open": True, "level": 3, "s.mode": "MODE_AUTO"}
    given |= {"grid[1,2]": 30_000, "grid[0,1]": -30_000, "kp": 0.5}
    last = run(full, set=given, stop=1, step=step).iloc[-1]
    assert last["heat"] == pytest.approx(2 * 0.5 * (5 + 10) - 3)
    assert last[["ready", "code", "d.mode", "millis", "sum"]].tolist() == [1, 3, -2, 980, 60_000]


def test_its_state_is_saved_and_a_value_that_is_not_finite_fails(full):
    with Simulation(full, set={"zones[1].T": 1}) as controller:
        saved = controller.save()
        controller.advance(1)
        controller.restore(saved)
        controller.advance(2)
        assert controller["state.integral"] == pytest.approx(7)
        with pytest.raises(RamairError, match="maximum is 255"):
            controller["level"] = 256
        controller["level"] = 4
        with pytest.raises(RunError, match="heat is not finite at t = 2 s"):
            controller.advance(1)


@pytest.mark.slow
def test_it_builds_for_other_platforms(sources, tmp_path):
    path = wrap(sources[0], tmp_path / "a.fmu", platform="win64,darwin64,linux32", **sources[1])
    with zipfile.ZipFile(path) as archive:
        for name, start in (
            ("win64/ctl.dll", b"MZ"),
            ("darwin64/ctl.dylib", b"\xcf\xfa\xed\xfe"),
            ("linux32/ctl.so", b"\x7fELF\x01"),
        ):
            binary = archive.read(f"binaries/{name}")
            assert binary.startswith(start) and b"fmi2DoStep" in binary


STYLES = {
    "one struct with parts, and defaults from init": """
        typedef struct { struct { double u; } in; struct { double y; } out;
                         struct { double k; } params; double x; } Pi;
        int pi_init(Pi *pi) { *pi = (Pi){.params.k = 2}; return 0; }
        void pi_step(Pi *pi, double h) { pi->out.y = pi->x += h * pi->params.k * pi->in.u; }""",
    "structs by value, and a function of defaults": """
        struct A { float u; }; struct B { float y; }; struct C { float k; }; struct D { float x; };
        struct C default_values(void) { return (struct C){2}; }
        struct D setup(struct C c) { return (struct D){0}; }
        struct B update(struct D *d, struct C c, struct A a, int dt_us)
        { return (struct B){d->x += 1e-6f * dt_us * c.k * a.u}; }""",
    "generated, over globals": """
        struct { double u; } pi_U; struct { double y; } pi_Y; struct { double k; } pi_P = {2};
        void pi_initialize(void) {}
        void pi_step(void) { pi_Y.y += 0.25 * pi_P.k * pi_U.u; }""",
}


@pytest.mark.filterwarnings("ignore:ctl keeps state")
@pytest.mark.parametrize("style", STYLES)
def test_other_styles(tmp_path, style):
    path = wrap(written(tmp_path, STYLES[style]), tmp_path / "a.fmu")
    for given, gain in (({}, 2), ({"k": 5}, 5)):
        result = run(path, set={"u": 3, **given}, step=0.25)
        assert [*result] == ["time", "y", "u"]
        assert result["y"].to_numpy() == pytest.approx(3 * gain * result["time"])


FLAT = """
typedef struct { float gain, measured, command, total; } Pid;
void init(Pid *p) {}
void step(Pid *p, float dt) { p->command = p->gain * (p->total += dt * p->measured); }
"""


def test_the_command_names_the_roles_in_a_flat_struct(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    roles = ["--inputs", "measured", "--outputs", "command,total", "--parameters", "gain"]
    assert main(["wrap", str(written(tmp_path, FLAT)), *roles]) == 0
    assert "All parameters of ctl start at 0: gain" in capsys.readouterr().err
    assert main(["wrap", "ctl.c", *roles, "--set", "gain=4"]) == 0
    assert ["gain", "parameter", "Real", "4.0"] in map(
        str.split, capsys.readouterr().out.splitlines()
    )
    last = run("ctl.fmu", set={"measured": 2}, step=0.5).iloc[-1]
    assert last[["command", "total"]].tolist() == [8, 2]


COUNTING = """
static const int STRIDE = 1;
void init(void) {}
int step(int by) { static int count; return count += by * STRIDE; }
"""


def test_globals_are_warned_of_and_never_silently_shared(tmp_path):
    with pytest.warns(UserWarning, match="keeps state outside its structs: count. So"):
        path = wrap(written(tmp_path, COUNTING), tmp_path / "a.fmu", period=0.25, set={"by": 1})
    with open_simulator(path, {}) as (simulator, _), Simulation(path) as other:
        other.advance(0.5)
        saved = other.save()
        for _ in range(2):
            assert simulate(simulator)["result"].tolist() == [0, 1, 2, 3, 4]
            other.advance(0.5)
            assert other["result"] == 4
            other.restore(saved)

    folder, description = fmpy.extract(path, tmp_path / "a"), fmpy.read_model_description(path)
    assert description.coSimulation.canBeInstantiatedOnlyOncePerProcess
    first, second = (
        FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier="ctl") for _ in "ab"
    )
    with ExitStack() as stack:
        # FMPy's own logger serves the whole process, and other tests replace it.
        lines, hooks = [], FmuLog({}).callbacks()
        hooks.componentEnvironment = stack.enter_context(hearing(lambda _, t: lines.append(t)))
        first.instantiate(callbacks=hooks)
        stack.callback(first.freeInstance)
        with pytest.raises(Exception, match="instantiate"):
            second.instantiate(callbacks=hooks)
        for _ in range(2):
            first.reset()
            first.enterInitializationMode()
            first.exitInitializationMode()
    said = b"".join(lines).decode()
    assert "another instance is using" in said
    assert said.count("globals (count) are as its last run left them") == 1


OUT = "typedef struct { double y; } Out; void init(void) {}\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (OUT + "void step(Out *o) { o->z = 1; }", {}, r"(?s)does not compile.*ctl\.c:2.*'z'"),
        (OUT, {}, "No function has 'step'.*are: init"),
        (OUT + "void a_step(Out *o) {} void b_step(Out *o) {}", {}, "may be a_step, b_step"),
        (OUT + "void step(Out *o) {}", {"step": "stpe"}, "Did you mean 'step'"),
        (OUT + "void step(Out *o, const double u[4]) {}", {}, "'u' of step .* size is unknown"),
        (OUT + "void step(Out *o, long dt) {}", {}, "End its name in _s, _ms or _us"),
        (OUT + "void hal(void); void step(Out *o) { hal(); }", {}, "undefined.*hal"),
        (OUT + "struct in { double *u; }; void step(Out *o, struct in i) {}", {}, "pointer.*i.u"),
        (OUT + "void step(Out *o, char c) {}", {"set": {"c": 300}}, "cannot hold"),
        (FLAT, {}, "no outputs.*p.gain, p.measured"),
        (FLAT, {"outputs": ["comand"]}, "Did you mean 'command'"),
        (FLAT.replace("Pid *p) {}", "Pid *p, float dt) {}"), {}, "Give --period"),
        (
            FLAT.replace("{}", "{ *(volatile int *)0 = 1; }"),
            {"outputs": "command", "parameters": "gain"},
            "failed as its parameters' defaults were read",
        ),
        (FLAT, {"platform": "source"}, "binaries only"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "",
)
def test_mistakes_are_named(tmp_path, text, options, message):
    with pytest.raises(RamairError, match=message):
        wrap(written(tmp_path, text), tmp_path / "a.fmu", **options)
    assert not (tmp_path / "a.fmu").exists()
