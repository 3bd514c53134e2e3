"""The controller of python_controller.py as a node on a CAN bus. It sees the plant only in frames.

    python can_controller.py    # one minute in real time; open the address that it prints

python-can's virtual bus stays within one process, so this script serves the plant too. With a
controller on a real bus, that part is:

    ramair serve bleed-air-plant --no-experiment --dbc bleed_air.dbc --can socketcan:can0 \
        --node Plant --signal ice_protection=false --signal tripped=false --signal ice_warning=false
"""

from pathlib import Path

import can
import cantools
from python_controller import PERIOD, SIGNALS, Controller

from ramair.workbench import reaches, serve, stays

DBC = Path(__file__).with_name("bleed_air.dbc")
CYCLE = 0.01  # s, of the sensors' frames, which are the node's clock
TO_SI = {"degC": (1, 273.15), "bar": (1e5, 0), "kPa": (1e3, 0), "hPa": (100, 0), None: (1, 0)}


class Node(dict):
    """Holds each signal's latest value, and answers each frame of the sensors with its commands."""

    def __init__(self, bus, algorithm=1):
        super().__init__(SIGNALS)
        self.bus, self.database = bus, cantools.database.load_file(DBC)
        self.controller, self.frames, self.pulse_ends = Controller(algorithm), 0, {}

    @property
    def time(self):
        return self.frames * CYCLE

    def at(self, time, values):
        """A pulse lasts for a whole number of frames."""
        end = max(round(time / CYCLE), self.frames + 1)
        self.pulse_ends.setdefault(end, {}).update(values)

    def hear(self, frame):
        message = self.database.get_message_by_frame_id(frame.arbitration_id)
        for name, value in message.decode(frame.data).items():
            factor, offset = TO_SI[message.get_signal_by_name(name).unit or None]
            self[name] = factor * value + offset
        if message.name == "Sensors":
            self.update(self.pulse_ends.pop(self.frames, {}))
            if self.frames % round(PERIOD / CYCLE) == 0:
                self.controller(self)
            self.frames += 1
            answer = self.database.get_message_by_name("Commands")
            data = answer.encode({signal.name: int(self[signal.name]) for signal in answer.signals})
            self.bus.send(
                can.Message(arbitration_id=answer.frame_id, data=data, is_extended_id=False)
            )


def plant_on(channel, **options):
    """Its crew switches on ice protection at 20 s."""
    bus = {"dbc": DBC, "can": f"virtual:{channel}", "nodes": ["Plant"]}
    options |= {"experiment": False, "signals": SIGNALS, "between_rows": True}
    plant = serve("bleed-air-plant", block=False, **bus, **options)
    plant.request({"at": [{"time": "20 s", "set": {"ice_protection": True}}]})
    return plant


def verdicts(result):
    return [
        stays(result, "T_supply", above="170 degC", below="190 degC", until="20 s"),
        stays(result, "T_supply", below="260 degC"),
        stays(result, "T_supply", above="220 degC", below="240 degC", after="55 s"),
        reaches(result, "p_ice", above="1.6 bar", by="50 s"),
        stays(result, "p_ice", below="1.9 bar"),
        stays(result, "tripped", equals=False),
        stays(result, "ice_warning", equals=False),
    ]


if __name__ == "__main__":
    with can.Bus("desk", "virtual") as bus, plant_on("desk") as plant:
        print(*plant.messages, plant.address, sep="\n", flush=True)
        node = Node(bus)
        while node.time < 60.1:
            node.hear(bus.recv())
    print(*verdicts(plant.result), sep="\n")
