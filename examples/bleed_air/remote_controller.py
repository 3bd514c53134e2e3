"""The controller of python_controller.py in a process of its own, in lock step with the plant.

    ramair serve bleed-air-plant --step 20ms     # prints its address
    python remote_controller.py ADDRESS [SECONDS]

It needs only HTTP and JSON, and sends one request in each cycle.
"""

import json
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

from python_controller import PERIOD, SIGNALS, Controller

SENSORS = ["T_supply_sensed", "p_ambient_sensed", "p_ice_sensed"]


class RemotePlant:
    """Gathers what a controller does in a cycle, and sends it with the next `advance`."""

    def __init__(self, address):
        parts = urlsplit(address)
        self.connection, self.path = HTTPConnection(parts.netloc), f"{parts.path}api"
        self.values, self.commands, self.pulses = dict(SIGNALS), {}, []
        self.advance(0)

    def __getitem__(self, name):
        return self.values[name]

    def __setitem__(self, name, value):
        (self.values if name in SIGNALS else self.commands)[name] = value

    def at(self, time, values):
        self.pulses.append({"time": time, "set": values})

    def advance(self, duration):
        request = {"set": self.commands, "at": self.pulses, "advance": duration, "get": SENSORS}
        self.connection.request("POST", self.path, json.dumps(request).encode())
        answer = json.load(self.connection.getresponse())
        if "error" in answer:
            sys.exit(answer["error"])
        self.time, self.commands, self.pulses = answer["time"], {}, []
        self.values |= answer["values"]
        self.warnings = answer["warnings"]


if __name__ == "__main__":
    plant, controller = RemotePlant(sys.argv[1]), Controller(algorithm=1)
    for cycle in range(round(float(sys.argv[2] if sys.argv[2:] else 60) / PERIOD)):
        plant["ice_protection"] = cycle >= round(20 / PERIOD)
        controller(plant)
        plant.advance(PERIOD)
    print(f"Stopped at t = {plant.time:g} s.", *plant.warnings, sep="\n")
