"""The page's server, with no browser."""

import json
import socket
import ssl
import struct
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlsplit

import pytest

from opcua_nodes.security import SecurityFolder
from tests.support.processes import TANK, free_endpoint, is_gone, wait_until

JSON = {"Content-Type": "application/json"}


def ask(url, path, body=None, **headers):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    content = body if isinstance(body, bytes | None) else json.dumps(body)
    headers = JSON | {key.replace("_", "-"): value for key, value in headers.items()}
    try:
        connection.request("GET" if body is None else "POST", path, content, headers)
        answer = connection.getresponse()
        return answer.status, answer.read()
    finally:
        connection.close()


def refusal(url, **order):
    return json.loads(ask(url, "/api/command", order)[1])["refused"]


@pytest.fixture(scope="module")
def page(module_processes):
    plant = module_processes.plant(TANK, "--speed", 5, "--hmi-port", 0)
    yield plant.page_url
    children = plant.children()
    assert "Pause" not in plant.stop()
    assert children
    assert all(map(is_gone, children))


def test_the_page_and_the_plant_are_served(page):
    assert b"js/main.js" in ask(page, "/")[1]
    assert json.loads(ask(page, "/api/plant")[1])["units"][0]["name"] == "Tank"

    def past():
        series = ask(page, "/api/trend", {"unit": "Tank", "tags": ["Truth.Volume"]})[1]
        rows = len(series) // 12
        return rows > 3 and struct.unpack(f"<{rows}d{rows}f", series)

    numbers = wait_until(past)
    assert numbers[:3] == (0, 0.5, 1)
    assert numbers[len(numbers) // 2] == pytest.approx(3)


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ({"do": "Write", "name": "Valve", "value": 3}, "3 is outside 0 to 1"),
        ({"do": "Write", "name": "Level", "value": 1}, "that is read-only"),
        ({"do": "Write", "name": "Nothing", "value": 1}, "there is no such node"),
        ({"do": "InjectFault", "tag": "Valve", "kind": "bad"}, "no sensor matches 'Valve'"),
        ({"do": "InjectFault", "kind": "drop", "size": 2}, "is a share, from 0 to 1"),
        ({"do": "SetDisturbance", "name": "gain", "value": 1}, "these can: leak"),
        ({"do": "SetSpeed", "value": -1}, "out of range"),
        ({"do": "Acknowledge", "name": "BadSensor", "event_id": "00"}, "has changed"),
    ],
)
def test_a_refusal_has_its_reason(page, order, reason):
    assert reason in refusal(page, unit="Tank", **order)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example:8080"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
        {"Content_Type": "text/plain"},
    ],
)
def test_a_request_that_another_site_could_make_is_refused(page, headers):
    assert ask(page, "/api/command", {"do": "Pause"}, **headers)[0] == 403


@pytest.mark.parametrize(
    "body", [b"", b"[" * 9999, b"\xff", [], {"do": "Claim"}, {"do": "Pause", "x": 1}, b"1" * 30_000]
)
def test_a_malformed_request_is_refused(page, body):
    assert ask(page, "/api/command", body)[0] in (400, 413)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "0.0.0.0"], "give --security DIR and --tls-cert FILE"),
        (["--host", "0.0.0.0", "--security", "pki"], "in the clear"),
        (["--security", "pik"], "pik is not a folder"),
        (["--tls-key", "key.pem"], "--tls-key needs --tls-cert"),
        (["--tls-cert", "none.pem"], "no such file"),
        (["--tls-cert", TANK], "in PEM"),
        (["--port", "0", "--name", "plant.example.org:8080"], "give a name alone"),
    ],
)
def test_flags_that_cannot_be_served_safely_are_refused(processes, flags, words):
    assert words in processes.run("hmi", "--endpoint", free_endpoint(), *flags, status=2)


def test_a_port_in_use_is_told_before_anything_starts(processes, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        output = processes.run("run", TANK, "--hmi-port", taken.getsockname()[1], status=1)
    assert "choose another port with --hmi-port" in output
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_a_secure_plant_is_served_over_tls_to_its_users_alone(processes, tmp_path):
    folder = SecurityFolder(tmp_path / "pki")
    folder.set_user("otto", "operator", "turning knobs")
    endpoint = processes.plant(TANK, "--security", "pki").endpoint
    assert "needs security" in processes.run("hmi", "--endpoint", endpoint, "--port", 0, status=2)
    flags = ("--security", "pki", "--tls-cert", "pki/own/server.pem")
    url = processes.start("hmi", "--endpoint", endpoint, "--port", 0, *flags).page_url
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    connection = HTTPSConnection(urlsplit(url).netloc, timeout=60, context=context)

    def post(path, token="", **body):
        connection.request("POST", path, json.dumps(body), JSON | {"Authorization": token})
        answer = connection.getresponse()
        content = answer.read()
        return json.loads(content) if answer.status == 200 else answer.status

    assert post("/api/command", do="Pause") == 401
    # The page's own certificate is an operator's, so a login with no name must never be tried.
    assert "token" not in post("/api/login", user="", password="anything")
    token = "Bearer " + post("/api/login", user="otto", password="turning knobs")["token"]
    assert post("/api/command", token, do="Pause") == {"refused": ""}
    post("/api/logout", token)
    assert post("/api/command", token, do="Resume") == 401
    connection.close()


@pytest.mark.slow
def test_a_page_that_is_killed_comes_back_at_the_same_port(processes):
    plant = processes.plant(TANK, "--hmi-port", 0)
    url = plant.page_url
    (child,) = plant.children()
    child.kill()
    wait_until(lambda: plant.output.count(url) == 2)
    assert ask(url, "/")[0] == 200
