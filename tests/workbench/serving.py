"""Talk to a panel as another program would, and replay what it has recorded."""

import json
import shlex
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd

from ramair.cli import main


def fetch(address, route="", body=None, headers=None):
    """The status and the content. A `route` that starts with / lacks the token."""
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=60)
    data = json.dumps(body).encode() if isinstance(body, dict | list) else body
    path = route if route.startswith("/") else parts.path + route
    try:
        connection.request("GET" if body is None else "POST", path, data, headers or {})
        response = connection.getresponse()
        content = response.read()
    finally:
        connection.close()
    is_json = "json" in response.headers.get("Content-Type", "")
    return response.status, json.loads(content) if is_json else content


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def replayed(command):
    """The result of a command that the panel has given, with actions.csv in the present folder."""
    assert main([*shlex.split(command)[1:], "-o", "replay.csv"]) == 0
    return pd.read_csv("replay.csv")
