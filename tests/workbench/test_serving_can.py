"""The virtual rig on python-can's virtual bus. Frames are packed here by hand, without cantools."""

import runpy
import struct
import uuid
import warnings
from contextlib import ExitStack
from pathlib import Path

import can
import pytest

from ramair.modelling import RamairError
from ramair.workbench import serve

from .serving import eventually

TESTS = Path(__file__).parents[1]
EXAMPLES = TESTS.parent / "examples" / "bleed_air"
DBC = """VERSION ""
BU_: Room Ecu
BO_ 16 Climate: 4 Room
 SG_ T : 0|16@1- (0.01,0) [0|0] "°C" Ecu
 SG_ Wall_A_Q : 16|8@1+ (1,0) [0|200] "W" Ecu
 SG_ Spare : 24|8@1+ (1,0) [0|0] "" Ecu
BO_ 2147483665 Meter: 4 Room
 SG_ power : 7|32@0- (1,0) [0|0] "kW" Ecu
BO_ 32 Demand: 3 Ecu
 SG_ heat : 0|16@1- (0.001,0) [-10|30] "kW" Room
 SG_ on : 16|2@1+ (1,0) [0|3] "" Room
BO_ 33 Other: 1 Ecu
 SG_ Unknown : 0|16@1+ (1,0) [0|0] "" Room
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_DEF_ SG_ "GenSigStartValue" INT 0 255;
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_ "GenMsgCycleTime" BO_ 16 100;
BA_ "GenMsgCycleTime" BO_ 2147483665 250;
BA_ "GenMsgCycleTime" BO_ 32 100;
BA_ "GenSigStartValue" SG_ 16 Spare 7;
SIG_VALTYPE_ 2147483665 power : 1;
"""


@pytest.fixture
def desk(room, tmp_path):
    """`desk(dbc)` gives a paused panel, and a bus beside it."""
    with ExitStack() as stack:

        def served(text=DBC, encoding="cp1252", **options):
            path, channel = tmp_path / "room.dbc", uuid.uuid4().hex
            path.write_text(text, encoding=encoding)
            bus = stack.enter_context(can.Bus(channel, "virtual"))
            options = {"dbc": path, "can": f"virtual:{channel}", "running": False, **options}
            return stack.enter_context(serve(room, block=False, **options)), bus

        yield served


def frames(bus):
    return list(iter(lambda: bus.recv(0), None))


def demand(bus, watts, on=1):
    data = struct.pack("<hB", watts, on)
    bus.send(can.Message(arbitration_id=32, is_extended_id=False, data=data))


def inputs(panel):
    answer = panel.request({"advance": 0.1, "get": ["heat", "on"]})
    return *answer["values"].values(), " ".join(answer["warnings"])


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_outputs_are_sent_at_their_cycle_times_in_the_dbc_s_units(desk, encoding):
    panel, bus = desk(encoding=encoding)
    assert panel.messages[0] == "Sends Climate every 100 ms: T, Wall_A_Q=wall.a.Q"
    heard = []
    for tick in range(20):
        panel.request({"advance": 0.05})
        heard += [(50 * tick, frame) for frame in frames(bus)]
    climate = {ms: struct.unpack("<hBB", f.data) for ms, f in heard if f.arbitration_id == 16}
    meter = {ms: struct.unpack(">f", f.data) for ms, f in heard if f.is_extended_id}
    assert list(climate) == list(range(0, 1000, 100))
    assert (climate[0], climate[900]) == ((685, 0, 7), (703, 9, 7))  # 20 K (1 - exp(-0.009))
    assert meter == dict.fromkeys([0, 250, 500, 750], (1.0,))
    panel.request({"advance": 2})
    assert len(frames(bus)) == 20 + 8


def test_inputs_are_taken_from_frames_and_bad_ones_are_reported(desk):
    panel, bus = desk()
    demand(bus, 2500, on=0)
    assert inputs(panel) == (2500, False, "")
    for send, cause in [
        (lambda: demand(bus, -5, 0), "its minimum is 0 W"),
        (lambda: demand(bus, 32767, 0), "outside the DBC's range"),
        (lambda: demand(bus, 2500, 3), "neither true nor false"),
        (lambda: bus.send(can.Message(0, 32, False, data=b"1")), "frame of Demand is ignored"),
    ]:
        with pytest.warns(UserWarning, match=cause):
            send()
            *values, said = inputs(panel)
        assert (values, cause in said) == ([2500, False], True)
        demand(bus, 2500, on=0)
        assert inputs(panel) == (2500, False, "")
    bus.send(can.Message(arbitration_id=32, is_extended_id=True, data=b"111"))
    assert inputs(panel) == (2500, False, "")


def test_a_value_that_a_signal_cannot_carry_is_sent_at_its_limit_and_reported(desk):
    panel, bus = desk()
    with warnings.catch_warnings(action="ignore"):
        said = panel.request({"advance": 30})["warnings"]
    assert any("Climate.Wall_A_Q cannot carry" in text for text in said)
    assert [frame.data[2] for frame in frames(bus) if frame.arbitration_id == 16][-1] == 200


def test_a_silent_sender_is_reported_until_it_is_heard(desk):
    with pytest.warns(UserWarning, match="Ecu is silent: no Demand since t = 0 s"):
        panel, bus = desk(running=None)
        eventually(lambda: panel.request({})["warnings"])
    panel.request({"running": False})
    demand(bus, 10)
    assert inputs(panel) == (10, True, "")


def test_a_map_names_variables_and_units(desk):
    text = DBC.replace("SG_ heat", "SG_ HeatReq").replace("SG_ T ", "SG_ Temp ")
    panel, bus = desk(text, map_file=TESTS / "compatibility" / "samples" / "can_map_v1.toml")
    assert panel.messages[-1] == "Receives Demand every 100 ms: HeatReq=heat"
    demand(bus, 2000, on=0)
    assert inputs(panel) == (2, True, "")
    assert frames(bus)[0].data[:2] == struct.pack("<h", 685)


def test_the_plant_s_node_may_send_inputs_and_ignores_echoes(desk):
    mapping = {"Spare": "people", "Demand.on": "T [K]"}
    with pytest.raises(RamairError, match="Name the plant's node with --node"):
        desk(map=mapping)
    panel, bus = desk(map=mapping, nodes=["Room"])
    panel.request({"set": {"people": 3}, "advance": 0.05})
    assert (frames(bus)[0].data[3], panel.messages[-1][-6:]) == (3, ": heat")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"text": "BO_ x"}, "not a valid DBC file"),
        ({"text": 'VERSION ""\n'}, "No signal of the DBC"),
        ({"text": DBC.replace("°C", "bar")}, r"Climate\.T: .*dimensions differ"),
        ({"text": DBC.replace("16|8@1", "12|8@1")}, "Climate is faulty"),
        ({"dbc": "missing.dbc"}, "Cannot read missing.dbc"),
        ({"dbc": None}, "needs both"),
        ({"can": "virtual"}, "INTERFACE:CHANNEL"),
        ({"map": {"Heat": "heat"}}, "no signal 'Heat'. Did you mean 'heat'"),
        ({"map": {"heat": "head"}}, "no variable 'head'"),
        ({"map": {"on": "heat [W]"}}, "Both Demand.heat and Demand.on would set heat"),
        ({"nodes": ["Rom"]}, "no sender 'Rom'"),
    ],
)
def test_a_mistake_is_named(desk, options, cause):
    with pytest.raises(RamairError, match=cause):
        desk(**options)


def test_what_is_assumed_is_warned_of(desk):
    text = DBC.replace("°C", "").replace("BO_ 16 100", "BO_ 16 0")
    with pytest.warns(UserWarning) as caught:
        desk(text, step=0.5)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("taken as K", "no cycle time", "--step of 0.05 s"))


@pytest.mark.slow
def test_the_example_controller_holds_the_plant_in_its_bands(monkeypatch):
    """In turns with the plant, so that a busy machine cannot delay its frames."""
    monkeypatch.syspath_prepend(EXAMPLES)
    example, channel = runpy.run_path(str(EXAMPLES / "can_controller.py")), uuid.uuid4().hex
    with can.Bus(channel, "virtual") as bus, example["plant_on"](channel, running=False) as plant:
        node = example["Node"](bus)
        for _ in range(6000):
            answer = plant.request({"advance": 0.01})
            assert answer["warnings"] == []
            for frame in frames(bus):
                node.hear(frame)
    for verdict in example["verdicts"](plant.result):
        assert verdict
