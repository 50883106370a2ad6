"""The console's server and its process: whom it answers, and that no fleet depends on it."""

import asyncio
import http.client
import importlib.util
import json
import os
import signal
import socket
import time
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest

from agreement_2dof.console.address import open_address
from agreement_2dof.console.guard import Guard
from support.browsers import console_address
from support.lab import children_of, is_alive

CONSOLE = "agreement_2dof.console.main"
STOP = json.dumps({"action": "stop"})


def ask(url, target, body=None, method=None, **headers):
    connection = http.client.HTTPConnection(url.hostname, url.port, timeout=60)
    try:
        connection.request(method or ("POST" if body else "GET"), target, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("bound", "host", "origin", "taken"),
    [
        ("127.0.0.1", "127.0.0.1:80", "http://127.0.0.1:80", True),
        ("127.0.0.1", "localhost:9000", "http://localhost:9000", True),
        ("127.0.0.1", "[::1]:9000", None, True),
        ("127.0.0.1", "127.0.0.1:80", "http://127.0.0.1:81", False),
        ("127.0.0.1", "127.0.0.1:80", "null", False),
        ("127.0.0.1", "127.0.0.1.other.example", None, False),
        ("127.0.0.1", "other.example@127.0.0.1", None, False),
        ("127.0.0.1", "192.0.2.7:80", None, False),
        ("127.0.0.1", "", None, False),
        ("0.0.0.0", "192.0.2.7:80", "http://192.0.2.7:80", True),
        ("0.0.0.0", f"{socket.gethostname()}.local:80", None, True),
        ("0.0.0.0", "other.example:80", "http://other.example:80", False),
    ],
)
def test_a_request_has_to_name_this_machine_and_come_from_its_page(bound, host, origin, taken):
    address = open_address(bound, None)
    with address.listening:
        guard = Guard(address)
    assert (guard.refusal(address.token, host, origin) is None) == taken
    for token in "", address.token[:-1], f"{address.token}é":
        assert guard.refusal(token, host, origin)


@pytest.mark.parametrize("host", [None, "0.0.0.0"])
def test_the_address_is_printed_with_a_warning_if_the_network_can_reach_it(host, capsys):
    address = open_address(host, None)
    with address.listening:
        address.announce()
        bound, port = address.listening.getsockname()
    out, err = capsys.readouterr()
    assert f"http://127.0.0.1:{port}/?token={address.token}\n" in out
    assert (bound, "plain HTTP" in err) == (host or "127.0.0.1", bool(host))


@pytest.mark.ros
def test_a_console_that_cannot_be_served_is_refused_before_any_node_starts(
    agreement, monkeypatch, tmp_path
):
    pytest.importorskip("rclpy", reason="rclpy is not installed; see the extra [ros]")
    run = "run", "nominal", "--duration", 1, "--csv", tmp_path / "run.csv"
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        for command in ("watch",), (*run, "--watch"):
            status, out, err = agreement(*command, "--port", port)
            assert (status, out) == (1, "")
            assert f"port {port} is in use" in err
    assert agreement(*run, "--port", 0)[0] == 2
    status, _, err = agreement("watch", "--host", "no..name")
    assert (status, "no address of this machine" in err) == (2, True)
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "aiohttp" else find(name)
    )
    status, _, err = agreement(*run, "--watch")
    assert (status, "python3-aiohttp" in err) == (1, True)
    assert not (tmp_path / "run.csv").exists()


@pytest.mark.ros
def test_no_stranger_and_no_stalled_browser_and_no_dead_console_changes_a_run(lab):
    run = lab.agreement("run", "five_integrators", "--duration", 500, "--watch")
    url = urlsplit(console_address(lab))
    lab.wait(lambda: lab.status("a1")["running"])
    command, frames = f"/command?{url.query}", f"/frames?{url.query}"
    before = lab.latest("/coordinator/run", latched=True)["revision"]

    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    refused = [
        *(ask(url, path) for path in ("/", "/favicon.ico", "/drawing.js", "/?token=", "/x/y")),
        *(ask(url, "/", method=method) for method in ("HEAD", "OPTIONS", "PUT")),
        ask(url, "/frames", **upgrade),
        ask(url, frames, **upgrade, Origin="http://other.example"),
        ask(url, "/command", STOP),
        ask(url, "/command", STOP, Expect="something"),
        ask(url, "/command?token=%ff", STOP),
        ask(url, command, STOP, Origin="http://other.example"),
        ask(url, command, STOP, Host="other.example", Origin="http://other.example"),
    ]
    assert {status for status, _, _ in refused} == {403}
    for body in "{", "[]", '{"action": "start"}', '{"action": "status", "seen": 0}':
        assert ask(url, command, body)[0] == 400
    late = {"action": "set", "argument": {"noise.intensity": 1}, "seen": time.monotonic() - 10}
    assert "out of date" in ask(url, command, json.dumps(late))[1]
    status, page, headers = ask(url, f"/?{url.query}")
    assert (status, "http:" in page, "https:" in page) == (200, False, False)
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert (headers["Cache-Control"], headers["Referrer-Policy"]) == ("no-store", "no-referrer")

    async def beside_a_stalled_browser():
        address = f"http://{url.netloc}{frames}"
        async with aiohttp.ClientSession() as session:
            stalled, gone, lively = [await session.ws_connect(address) for _ in range(3)]
            await gone.send_str("next")
            await gone.close()
            await stalled.send_str("next")
            rows = []
            while len(rows) < 30 or rows[-1][0] < rows[0][0] + 3:
                await lively.send_str("next")
                rows += (last := await lively.receive_json())["rows"]
            await stalled.receive_json()
            await stalled.send_str("next")
            assert (await stalled.receive_json())["now"] > last["now"]  # nothing had queued
            return last["now"]

    seen = asyncio.run(beside_a_stalled_browser())
    assert lab.latest("/coordinator/run", latched=True)["revision"] == before
    assert lab.status("a1")["running"]

    lab.wait(lambda: json.loads(ask(url, command, STOP)[1])["success"])
    lab.wait(lambda: not lab.status("a1")["running"])
    overtaken = json.loads(ask(url, command, json.dumps({"action": "start", "seen": seen}))[1])
    assert overtaken["message"].startswith("not sent")
    lab.start_fleet()

    console = lab.child_of(run, CONSOLE)
    assert "RANGE=LOCALHOST" in Path(f"/proc/{console}/environ").read_text()
    assert "numpy" not in Path(f"/proc/{run.pid}/maps").read_text()
    os.kill(console, signal.SIGKILL)
    lab.wait(lambda: "the console has ended" in lab.log)
    ticks = lab.status("a1")["ticks"]
    lab.wait(lambda: lab.status("a1")["ticks"] > ticks + 100)
    run.send_signal(signal.SIGINT)
    assert lab.status_of(run) == 0
    assert lab.log.count(url.query) == 1


@pytest.mark.ros
@pytest.mark.parametrize("killed", [False, True])
def test_the_console_ends_with_its_run(lab, killed):
    run = lab.agreement("run", "nominal", "--duration", 500 if killed else 1, "--watch")
    url = urlsplit(console_address(lab))
    console = lab.child_of(run, CONSOLE)
    if killed:
        assert ask(url, f"/?{url.query}")[0] == 200
        children = children_of(run.pid)
        run.kill()
        lab.wait(lambda: not any(map(is_alive, children)))
    else:
        assert lab.status_of(run) == 0
    assert not is_alive(console)
    assert "the console has ended" not in lab.log
