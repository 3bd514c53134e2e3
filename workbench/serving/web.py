"""The HTTP server. One handler takes every request, so that none can pass its checks by."""

from __future__ import annotations

import asyncio
import hmac
import ipaddress
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson
import pandas as pd
from tornado import httpserver, httputil, iostream, netutil, web

from ...modelling.errors import RamairError, SimulationError
from ..tables.writing import header, number_lines, text_line
from .protocol import read_chart_request, read_request
from .replay import FILE, Recipe, Replay
from .rig import Rig
from .schematics import Schematics

MOST_BYTES = 2**20  # of a request
_PATIENCE = 30  # s, with a client that stops sending or reading
_BLOCK = 500  # rows
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # The schematic needs inline styles. No inline script can run.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Site:
    """What is served. `host` is the name on which it was told to listen."""

    rig: Rig
    recipe: Recipe
    schematics: Schematics
    model: Mapping[str, Any]
    token: str
    host: str


def listen(host: str, port: int) -> list[socket.socket]:
    try:
        return netutil.bind_sockets(port, host)
    except (OSError, OverflowError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise RamairError(f"Cannot listen on port {port} of {host}: {cause}.") from None


def _files() -> dict[str, tuple[str, bytes]]:
    """All that can be asked for by name, read once."""
    paths = [path for path in (Path(__file__).parent / "page").iterdir() if path.suffix in _TYPES]
    return {path.name: (_TYPES[path.suffix], path.read_bytes()) for path in paths}


class Server:
    """Runs in a thread of its own."""

    def __init__(self, site: Site, sockets: Sequence[socket.socket]) -> None:
        routes: Any = [(r".*", _Handler, {"site": site, "files": _files()})]
        application = web.Application(routes, log_function=lambda _: None)  # a path has the token
        self._stop: Future[Callable[[], object]] = Future()

        async def run() -> None:
            server = httpserver.HTTPServer(
                application, max_body_size=MOST_BYTES, body_timeout=_PATIENCE
            )
            server.add_sockets(sockets)
            loop, stopped = asyncio.get_running_loop(), asyncio.Event()
            self._stop.set_result(lambda: loop.call_soon_threadsafe(stopped.set))
            await stopped.wait()
            server.stop()
            await server.close_all_connections()

        self._thread = threading.Thread(target=asyncio.run, args=(run(),), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.result(5)()
        self._thread.join(5)


@web.stream_request_body  # so that a stranger's body is never read
class _Handler(web.RequestHandler):
    def initialize(self, site: Site, files: Mapping[str, tuple[str, bytes]]) -> None:
        self._site, self._files, self._body = site, files, bytearray()
        self._token, _, self._route = self.request.path[1:].partition("/")

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        return None

    def log_exception(self, typ: Any, value: Any, tb: Any) -> None:
        if not isinstance(value, web.HTTPError):
            super().log_exception(typ, value, tb)

    def prepare(self) -> None:
        headers = self.request.headers
        host, length = headers.get("Host", ""), headers.get("Content-Length", "")
        if not self._is_own(httputil.split_host_and_port(host)[0].strip("[]").lower()):
            self._refuse(403, "This host is not the panel's. Use the address that was printed.")
        elif headers.get("Origin", f"http://{host}") != f"http://{host}":
            self._refuse(403, "Requests from another origin are refused.")
        elif not hmac.compare_digest(self._token.encode(), self._site.token.encode()):
            self._refuse(403, "The token is wrong. Use the whole address that was printed.")
        elif length.isascii() and length.isdigit() and float(length) > MOST_BYTES:
            self._refuse(413, f"A request may have {MOST_BYTES >> 20} MiB at most.")

    def _is_own(self, host: str) -> bool:
        """Any other name could be an attacker's, which has been pointed at this machine."""
        connection: Any = self.request.connection
        local = connection.stream.socket.getsockname()[0]
        is_loopback = ipaddress.ip_address(local).is_loopback
        names = ("localhost",) if is_loopback else (socket.gethostname().lower(),)
        return host in (local, self._site.host.lower(), *names)

    def data_received(self, chunk: bytes) -> None:
        self._body += chunk

    def _send(self, kind: str, content: bytes) -> None:
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.finish(content)

    def _reply(self, content: object) -> None:
        self._send("application/json", orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY))

    def _refuse(self, status: int, cause: str) -> None:
        self.set_status(status)
        self._reply({"error": cause})

    async def _from_rig(self, function: Callable[[], Any]) -> Any:
        return await asyncio.wrap_future(self._site.rig.submit(function))

    async def _answer(self, routes: Mapping[str, Callable[[], Any]]) -> None:
        if self._route not in routes:
            return self._refuse(404, f"There is no such address for {self.request.method}.")
        try:
            return await routes[self._route]()
        except RamairError as error:
            return self._refuse(409 if isinstance(error, SimulationError) else 400, str(error))

    async def get(self) -> None:
        if self.request.path.count("/") == 1:  # the page's links are relative
            self.redirect(f"/{self._site.token}/")
        elif file := self._files.get(self._route or "index.html"):
            self._send(*file)
        elif self._route == "model":
            self._reply(self._site.model)
        else:
            downloads = {"result.csv": self._result, FILE: self._actions}
            await self._answer({"replay": self._replay, "schematic": self._schematic, **downloads})

    async def post(self) -> None:
        await self._answer({"api": self._api, "charts": self._charts})

    def _json(self) -> object:
        try:
            return orjson.loads(self._body)
        except orjson.JSONDecodeError as error:
            raise RamairError(f"The request is not valid JSON: {error}.") from None

    async def _api(self) -> None:
        self._reply(await asyncio.wrap_future(self._site.rig.request(read_request(self._json()))))

    async def _charts(self) -> None:
        request = read_chart_request(self._json())
        self._reply(await self._from_rig(lambda: self._site.rig.charts(request)))

    async def _schematic(self) -> None:
        drawing = self._site.schematics.drawing(self.get_query_argument("part", ""))
        self._reply(await asyncio.shield(asyncio.wrap_future(drawing)))

    async def _replayed(self) -> Replay:
        return await self._from_rig(lambda: Replay(self._site.rig.timeline, self._site.recipe))

    async def _replay(self) -> None:
        replay = await self._replayed()
        self._reply({"command": replay.command(), "doubts": replay.doubts()})

    async def _actions(self) -> None:
        await self._download((await self._replayed()).lines())

    async def _result(self) -> None:
        await self._download(_lines(await self._from_rig(self._site.rig.traces.result)))

    async def _download(self, blocks: Iterator[bytes]) -> None:
        block = next(blocks)  # which may still refuse
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", f'attachment; filename="{self._route}"')
        with suppress(TimeoutError, iostream.StreamClosedError):
            while block:
                self.write(block)
                await asyncio.wait_for(self.flush(), _PATIENCE)
                block = await asyncio.to_thread(next, blocks, b"")
            return
        connection: Any = self.request.connection
        connection.close()


def _lines(result: pd.DataFrame) -> Iterator[bytes]:
    yield text_line(header(str(name), result.attrs["units"][name]) for name in result)
    for first in range(0, len(result), _BLOCK):
        yield number_lines(result.iloc[first : first + _BLOCK].to_numpy(float))
