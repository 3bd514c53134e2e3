"""Open a target, and put a rig, a CAN bus and a server around it."""

from __future__ import annotations

import importlib
import ipaddress
import os
import re
import secrets
import socket
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import Any, Self

import pandas as pd

from ...modelling.errors import RamairError
from ...modelling.units import conversion
from ..simulation.opening import Subject
from .opening import Plant
from .protocol import checked_speed, read_request
from .rig import Rig
from .schematics import Schematics

_EXTRAS = {"panel": ("tornado",), "can": ("can", "cantools")}
_SWITCH = 0.0005  # s; the rig waits this long for each of its turns, while another thread computes


class Panel:
    """A virtual rig that is being served. Use it in a `with` block, or `close` it.

    Attributes:
        address: Of the page, with the token. The JSON interface is at `address + "api"`.
        messages: A sentence on each CAN message that is sent or received.
    """

    def __init__(self, address: str, messages: list[str], rig: Rig, stack: ExitStack) -> None:
        self.address, self.messages, self._rig, self._stack = address, messages, rig, stack
        self._closed = threading.Event()

    def request(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """The answer to a request of the JSON interface, without HTTP."""
        return self._rig.request(read_request(dict(request))).result()

    @property
    def result(self) -> pd.DataFrame:
        """The rows that are kept, as `run` returns them; also after `close`."""
        if self._closed.is_set():
            return self._rig.timeline.simulation.result
        return self._rig.submit(self._rig.traces.result).result()

    def wait(self) -> None:
        """Until Ctrl-C, or until another thread closes it."""
        with suppress(KeyboardInterrupt):
            while not self._closed.wait(0.2):  # on Windows, a wait without an end is deaf
                pass

    def close(self) -> None:
        self._stack.close()
        self._closed.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def serve(
    target: Subject,
    *,
    port: int = 0,
    host: str = "127.0.0.1",
    token: str | None = None,
    running: bool | None = None,
    speed: float = 1.0,
    dbc: str | os.PathLike[str] | None = None,
    can: str | None = None,
    bitrate: int | None = None,
    map: Mapping[str, str | None] | None = None,
    map_file: str | os.PathLike[str] | None = None,
    nodes: Sequence[str] = (),
    block: bool = True,
    **options: Any,
) -> Panel:
    """Serve a live panel and a JSON interface for a model, an FMU or a co-simulation's setup.

    Args:
        port: By default any free one.
        host: The address to listen on.
        token: What every address must begin with; by default a random one.
        running: Whether the clock runs from the start; by default only with a CAN bus.
        speed: Simulated time over the clock's.
        dbc, can, bitrate: A DBC file, and python-can's "INTERFACE:CHANNEL" for its messages.
        map: For a "SIGNAL" or "MESSAGE.SIGNAL", its "NAME" or "NAME [unit]"; None leaves it out.
        map_file: A TOML file of such entries, which `map` overrides.
        nodes: The DBC's nodes whose messages the plant sends.
        block: Print the address, and serve until Ctrl-C. Otherwise return at once.
        options: Those of a `Simulation`. By default `history` is about ten minutes, and
            `between_rows` is false.
    """
    _need("panel", *["can"] * (dbc is not None))
    from .web import Server, Site, listen

    speed, token, match, bus = checked_speed(speed), _checked_token(token), None, None
    with ExitStack() as stack:
        sockets = [stack.enter_context(each) for each in listen(host, port)]
        address = f"{_origin(sockets[0])}/{token}/"
        if dbc is not None and can is not None:
            from .can_bus import open_bus
            from .dbc import read_dbc, read_map, routes

            mapping = (read_map(map_file) if map_file else {}) | dict(map or {})
            senders = [nodes] if isinstance(nodes, str) else nodes
            match = partial(routes, read_dbc(dbc), mapping, senders)
            bus = stack.enter_context(open_bus(can, bitrate))
        elif any((dbc, can, map, map_file, nodes, bitrate)):
            raise RamairError("A CAN bus needs both --dbc FILE and --can INTERFACE:CHANNEL.")
        conversion("km", "m")  # else the first value with a unit would stop the run to load pint
        plant = Plant(target, {"between_rows": False, **options}, match)
        with ExitStack() as opened:  # until the rig has it
            opened.enter_context(plant.simulation)
            rig = Rig(plant.simulation, plant.history, speed, plant.wires)
            if bus is not None:
                from .can_bus import CanBus

                rig.bus = CanBus(bus, plant.routes, rig.timeline)
            schematics = stack.enter_context(closing(Schematics(plant.models())))
            model = plant.description(schematics.parts)
            server = Server(Site(rig, plant.recipe(), schematics, model, token, host), sockets)
            opened.pop_all()
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH)
        rig.start(bus is not None if running is None else running)
        stack.callback(server.close)
        stack.callback(rig.close)
        panel = Panel(address, [str(route) for route in plant.routes], rig, stack.pop_all())
    if block:
        with panel:
            print(*panel.messages, address, sep="\n", flush=True)
            panel.wait()
    return panel


def _need(*extras: str) -> None:
    for module in (module for extra in extras for module in _EXTRAS[extra]):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise RamairError(
                f"This needs {module}, which cannot be imported ({error}). Install it with: "
                f"pip install 'ramair[{','.join(extras)}]'."
            ) from None


def _checked_token(token: str | None) -> str:
    if token is not None and not re.fullmatch(r"[A-Za-z0-9_-]{16,200}", token):
        raise RamairError("A token must have 16 to 200 letters, digits, _ and -.")
    return token or secrets.token_hex(16)


def _origin(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    if not address.is_loopback:
        warnings.warn(
            f"The panel listens on {host}, without encryption. Whoever can read the network's "
            "traffic can read the token, and work the plant.",
            stacklevel=3,
        )
    if address.is_unspecified:
        return f"http://{socket.gethostname()}:{port}"
    return f"http://[{host}]:{port}" if address.version == 6 else f"http://{host}:{port}"
