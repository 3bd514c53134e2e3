"""The virtual rig without a browser: its JSON interface, its guards, rewinding and replaying."""

import io
import math
import runpy
import socket
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

from ramair.modelling import RamairError, SimulationError
from ramair.workbench import AccuracyWarning, Simulation, serve
from ramair.workbench.serving import clock

from .plants import altered
from .serving import eventually, fetch, replayed

EXAMPLES = Path(__file__).parents[2] / "examples" / "bleed_air"
ROUTES = [
    *((route, None) for route in ("", "panel.js", "model", "schematic", "replay", "nothing")),
    *((route, None) for route in ("result.csv", "actions.csv")),
    ("api", {"advance": 1}),
    ("charts", {"span": 1}),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def panel(room):
    with serve(room, block=False) as served:
        yield served


@pytest.fixture(scope="module")
def untouched(room):
    """For requests that must change nothing."""
    with serve(room, block=False) as served:
        served.request({"advance": 2})
        yield served


def assert_untouched(panel):
    answer = fetch(panel.address, "api", {"get": ["heat", "on"]})[1]
    assert (answer["time"], answer["running"]) == (2, False)
    assert answer["values"] == {"heat": 1000, "on": True}


def warmed(power, time):
    return power / 50 * (1 - math.exp(-time / 100))


def assert_replays(panel, columns=slice(None)):
    Path("actions.csv").write_bytes(fetch(panel.address, "actions.csv")[1])
    replay = fetch(panel.address, "replay")[1]
    assert replay["doubts"] == []
    result = pd.read_csv(io.BytesIO(fetch(panel.address, "result.csv")[1]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        again = replayed(replay["command"])
    again = again.tail(len(result)).reset_index(drop=True)
    pd.testing.assert_frame_equal(again.loc[:, columns], result.loc[:, columns], rtol=1e-13)
    return result


def test_a_request_sets_steps_and_reads(panel):
    pulse = {"time": "30.5 s", "set": {"on": False}}
    request = {"set": {"heat": "2 kW"}, "at": [pulse], "advance": "1 min", "get": ["T", "on"]}
    status, answer = fetch(panel.address, "api", request)
    assert (status, answer["time"], answer["values"]["on"]) == (200, 60, False)
    expected = 280 + warmed(2000, 30.5) * math.exp(-0.295)
    assert answer["values"]["T"] == pytest.approx(expected, abs=1e-4)
    doubts = " ".join(fetch(panel.address, "replay")[1]["doubts"])
    assert "between rows" in doubts
    assert "very start" in doubts


def test_the_model_is_described(untouched):
    model = fetch(untouched.address, "model")[1]
    found = {variable["name"]: variable for variable in model["variables"]}
    assert (model["version"], model["step"], model["schematics"]) == (1, 1, [])
    assert found["T"]["display"] == {"unit": "°C", "factor": 1, "offset": pytest.approx(-273.15)}
    assert [found[name]["settable"] for name in ("heat", "T", "solver.step")] == [
        True,
        False,
        False,
    ]


@pytest.mark.slow
def test_a_controller_in_a_second_process_gives_exactly_the_result_that_it_gives_in_process():
    example = runpy.run_path(str(EXAMPLES / "python_controller.py"))
    with Simulation("bleed-air-plant", step="20 ms", signals=example["SIGNALS"]) as plant:
        plant.control(example["Controller"](1), period="20 ms")
        plant.at("20 s", {"ice_protection": True})
        plant.advance("32 s")
    with serve("bleed-air-plant", step="20 ms", block=False) as panel:
        command = [sys.executable, "-B", EXAMPLES / "remote_controller.py", panel.address, "32"]
        subprocess.run(command, check=True, timeout=300)
    assert panel.result["m_ice"].iloc[-1] > 0.1
    pd.testing.assert_frame_equal(
        panel.result, plant.result[panel.result.columns], check_exact=True
    )


@pytest.mark.parametrize(("route", "body"), ROUTES)
def test_every_route_needs_the_token_the_origin_and_the_host(untouched, route, body):
    parts = urlsplit(untouched.address)
    for path in (f"/{route}", f"/{'0' * 32}/{route}", f"{parts.path[:-2]}/{route}"):
        status, answer = fetch(untouched.address, path, body)
        assert (status, "token" in answer["error"]) == (403, True)
    for origin in (
        "http://example.invalid",
        "null",
        "http://127.0.0.1:1",
        f"https://{parts.netloc}",
    ):
        status, answer = fetch(untouched.address, route, body, {"Origin": origin})
        assert (status, "origin" in answer["error"]) == (403, True)
    for host in (f"example.invalid:{parts.port}", "localhost.example.invalid"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        status, answer = fetch(untouched.address, route, body, headers)
        assert (status, "host" in answer["error"]) == (403, True)
    assert_untouched(untouched)


def test_it_listens_on_loopback_and_answers_to_localhost(untouched):
    parts = urlsplit(untouched.address)
    assert parts.hostname == "127.0.0.1"
    host = f"localhost:{parts.port}"
    assert fetch(untouched.address, "api", {}, {"Host": host, "Origin": f"http://{host}"})[0] == 200


@pytest.mark.parametrize("route", ["../web.py", "%2e%2e/web.py", "page/panel.js", __file__[1:]])
def test_no_request_names_a_file(untouched, route):
    assert fetch(untouched.address, route)[0] == 404
    assert fetch(untouched.address, f"schematic?part={route}")[0] == 400


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "not valid JSON"),
        (b'{"set": {"heat": NaN}}', "not valid JSON"),
        (b"\xff\xfe{}", "not valid JSON"),
        pytest.param(b"[" * 100_000, "not valid JSON", id="deep"),
        ([], "must be an object"),
        ({"advanse": 1}, "Did you mean 'advance'"),
        ({"input": "table.csv"}, "has no key 'input'"),
        ({"version": 2}, "version 1"),
        ({"set": [1]}, "set must be an object"),
        ({"set": {"heat": None}}, "heat must be a number"),
        ({"set": {"heat": "print(1)"}}, "is not a number"),
        ({"set": {"heat": "1" + " " * 500_000 + "x"}}, "over the limit"),
        ({"set": {"heat": "3 bar"}}, "dimensions differ"),
        ({"set": {"on": False, "heat": -1}, "advance": 1}, "its minimum is 0 W"),
        ({"set": {"on": 2}}, "neither true nor false"),
        ({"set": {"T": 300}}, "calculated by the model"),
        ({"set": {"solver.step": 1}}, "fixed once the run has started"),
        ({"set": {"on": False}, "get": ["TT"]}, "no variable 'TT'"),
        ({"get": [["T"]]}, "must be text"),
        ({"set": {"on": False}, "at": [{"time": 1, "set": {}}]}, "has passed"),
        ({"rewind": 0, "at": [{"time": 3, "set": {"heat": -1}}]}, "its minimum"),
        ({"at": [{"time": 3}]}, "needs both"),
        ({"advance": -1}, "use rewind"),
        ({"advance": True}, "must be a time"),
        ({"advance": 1e300}, "more steps"),
        ({"rewind": 3}, "the run is from 0 s to 2 s"),
        ({"running": True, "speed": 0}, "speed must be from"),
        ({"running": "yes"}, "true or false"),
    ],
)
def test_a_malformed_request_or_a_value_out_of_range_changes_nothing(untouched, body, cause):
    status, answer = fetch(untouched.address, "api", body)
    assert status == 400
    assert cause in answer["error"]
    assert_untouched(untouched)


def connected(panel, route, *lines, method="POST"):
    """A socket on which the head of a request has been sent."""
    parts, client = urlsplit(panel.address), socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.settimeout(60)
    client.connect((parts.hostname, parts.port))
    head = [f"{method} {parts.path}{route} HTTP/1.1", f"Host: {parts.netloc}", *lines, "", ""]
    client.sendall("\r\n".join(head).encode())
    return client


def test_an_oversized_request_is_refused_unread(untouched):
    with connected(untouched, "api", f"Content-Length: {2**20 + 1}") as client:
        assert client.recv(12) == b"HTTP/1.1 413"
    with connected(untouched, "api", "Transfer-Encoding: chunked") as client:
        client.sendall(b"100001\r\n")
        assert client.recv(12) == b"HTTP/1.1 400"
    assert_untouched(untouched)


def test_clients_that_stop_reading_or_writing_hold_nobody_up(room):
    with serve(room, block=False, record=["*"], step=0.1, speed=100) as panel:
        panel.request({"advance": 2500, "running": True})
        with (
            connected(panel, "result.csv", method="GET") as reader,
            connected(panel, "api", "Content-Length: 10"),
        ):
            assert reader.recv(12) == b"HTTP/1.1 200"
            assert len(fetch(panel.address, "result.csv")[1]) > 5e6  # more than sockets hold
            now = panel.request({})["time"]
            eventually(lambda: fetch(panel.address, "api", {})[1]["time"] > now + 5)


def test_a_long_advance_can_be_watched_and_paused(panel):
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(fetch, panel.address, "api", {"advance": "1000 year"})
        eventually(lambda: panel.request({})["time"] > 0)
        assert not panel.request({"running": False})["running"]
        assert asked.result()[0] == 409


def test_the_clock_counts_overruns_and_does_not_drift(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    paced = clock.Clock(speed=2)
    paced.restart()
    for cost in [0.001] * 50 + [0.035] + [0.001] * 149:  # each step has 10 ms
        now[0] = max(now[0], paced.due + 0.00025)
        paced.begin_step()
        now[0] += cost
        paced.end_step(0.02)
    assert (paced.due, paced.overruns, paced.pace) == pytest.approx((102, 3, 2), abs=1e-3)
    expected = {"steps": 200, "median": 0.0003, "p99": 0.0073, "worst": 0.02525}
    assert paced.timing() == pytest.approx(expected)


def test_a_model_that_is_too_slow_overruns_and_still_answers(room):
    with serve(room, block=False, step=0.01, speed=1e6, running=True) as panel:
        status = eventually(lambda: (found := panel.request({}))["overruns"] > 3 and found)
        assert status["running"]


def test_rewinding_gives_the_state_of_that_moment_and_forgets_what_came_after(panel, monkeypatch):
    monkeypatch.setattr("ramair.workbench.serving.rig._CHECKPOINT", 0)  # one for each slice
    seen = {}
    for second in range(1, 61):
        seen[second] = panel.request({"advance": 1, "get": ["T", "heat", "wall.G"]})["values"]
        panel.request({"set": {"heat": 100 * second, "wall.G": 50 + second // 7}})
    for moment in (60, 59, 41, 40.7, 7, 2):
        answer = panel.request({"rewind": moment, "get": ["T", "heat", "wall.G"]})
        assert (answer["time"], answer["values"]) == (int(moment), seen[int(moment)])
    panel.request({"advance": 8})
    assert assert_replays(panel)["heat [W]"].tolist() == [1000] + [100] * 10
    assert panel.request({"rewind": 0, "advance": 3, "get": ["heat"]})["values"] == {"heat": 1000}


def test_the_actions_replay_with_tables_settings_and_a_short_history(room):
    ramp = {"heat": [(5, 0), (15, 3000), (15, 500), (60, 700)], "outside.T": [(0, 280), (9, 270)]}
    options = {"set": {"wall.G": "0.07 kW/K", "air.C": 4000}, "input": ramp, "history": 30}
    with serve(room, block=False, step=0.3, start=1, signals={"lamp": False}, **options) as panel:
        for values in ({"on": False}, {"on": True, "people": 2}, {"heat": math.pi}, {"heat": 0}):
            panel.request({"advance": 9.9})
            panel.request({"set": values})
        panel.request({"set": {"wall.G": 1, "lamp": True}})
        panel.request({"set": {"wall.G": 200}, "at": [{"time": 46, "set": {"heat": 99}}]})
        assert panel.request({"advance": 9.3})["kept_from"] == pytest.approx(19.9)
        Path("actions.csv").write_bytes(fetch(panel.address, "actions.csv")[1])
        again = replayed(fetch(panel.address, "replay")[1]["command"])
    assert (len(again), len(panel.result)) == (164, 101)
    assert "between_rows" not in panel.result.attrs
    assert again.tail(101).to_numpy() == pytest.approx(panel.result.to_numpy(float)[:, :-1], 1e-13)


def test_a_failed_step_is_reported_and_the_run_goes_on_when_it_is_mended(panel):
    panel.request({"advance": 1})
    panel.request({"set": {"heat": "50 kW"}, "speed": 1000, "running": True})
    status = eventually(lambda: (found := panel.request({}))["failure"] and found)
    assert ("hot" in status["failure"], status["running"], status["time"]) == (True, False, 13)
    code, answer = fetch(panel.address, "api", {"advance": 1})
    assert (code, answer["error"]) == (409, status["failure"])
    assert panel.request({"set": {"heat": 0}, "advance": 5})["failure"] is None
    assert len(assert_replays(panel)) == 19


def test_a_chart_keeps_each_peak_and_gets_only_new_points(panel):
    def points(**more):
        return fetch(
            panel.address, "charts", {"plot": ["power", "wall.a.Q"], "span": 6000, **more}
        )[1]

    panel.request({"at": [{"time": t, "set": {"heat": q}} for t, q in ((503, 4000), (504, 0))]})
    panel.request({"advance": 995})
    first = points()
    assert (len(first["points"]["power"][0]), max(first["points"]["power"][1])) == (200, 4000)
    panel.request({"advance": 7})
    assert points(**first["next"])["points"]["power"][0] == [990, 999, 1000, 1002]
    result = panel.result.set_index("time")
    assert result["wall.a.Q"].first_valid_index() == 995
    assert result["wall.a.Q"].iloc[-8:].tolist() == pytest.approx(
        50 * (result["T"].iloc[-8:] - 280)
    )
    panel.request({"rewind": 100})
    again = points(**first["next"])
    assert (again["since"], again["points"]["power"][0][-1]) == (None, 100)


def test_another_tool_s_fmu_warns_ends_rewinds_and_replays(foreign):
    fixed = altered(foreign, Path("fixed.fmu"), lambda _, c: c.replace(b'Size="true"', b'Size="0"'))
    with serve(fixed, block=False, set={"end": 8, "warn_from": 2}) as panel:
        with pytest.raises(RamairError, match="only steps of 1 s"):
            panel.request({"set": {"u": 1}, "advance": 0.5})
        panel.request({"advance": 1})
        with pytest.warns(AccuracyWarning):
            assert panel.request({"set": {"u": 3}, "advance": 3})["warnings"]
        with warnings.catch_warnings(action="ignore"):
            with pytest.raises(SimulationError, match="ended its run"):
                panel.request({"advance": 10})
            assert panel.request({"rewind": 2, "get": ["u"]})["values"] == {"u": 3}
        assert assert_replays(panel, ["clock", "u [Nm]"])["u [Nm]"].tolist() == [0, 3, 3]


def test_a_setup_is_served_and_replayed(room):
    member = {"target": room, "step": 0.5}
    setup = {"step": 1, "models": {"a": member, "b": member}, "wires": {"b.heat": "a.power"}}
    with serve(setup, block=False) as panel:
        with pytest.raises(RamairError, match=r"wired to a\.power"):
            panel.request({"set": {"b.heat": 1}})
        panel.request({"advance": 4})
        panel.request({"set": {"heat": 0, "b.wall.G": 70}, "advance": 9})
        panel.request({"rewind": 8, "set": {"a.heat": 300}, "advance": 4})
        Path("actions.csv").write_bytes(fetch(panel.address, "actions.csv")[1])
    with Simulation(setup, input="actions.csv") as again:
        again.advance(12)
    pd.testing.assert_frame_equal(again.result, panel.result, check_exact=True)
    assert np.unique(panel.result["b.heat"]).tolist() == [0, 300, 1000]


def test_closing_frees_the_port_and_the_threads(room):
    before = threading.active_count()
    with serve(room, block=False, running=True, token="x" * 16) as panel:
        port = urlsplit(panel.address).port
        assert panel.address == f"http://127.0.0.1:{port}/{'x' * 16}/"
        with pytest.raises(RamairError, match=f"Cannot listen on port {port}"):
            serve(room, port=port)
    assert threading.active_count() <= before
    with pytest.raises(RamairError, match="closed"):
        panel.request({})
    with pytest.raises(RamairError, match="no variable 'nothing'"):
        serve(room, port=port, set={"nothing": 1})
    serve(room, port=port, block=False).close()


@pytest.mark.slow
def test_the_command_prints_its_address_and_ends_on_a_signal(room):
    command = [sys.executable, "-m", "ramair.cli", "serve", room, "--signal", "lamp=true"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            answer = fetch(server.stdout.readline().strip(), "api", {"get": ["lamp"]})[1]
        finally:
            server.terminate()
    assert (answer["values"]["lamp"] is True, server.returncode) == (True, 0)
