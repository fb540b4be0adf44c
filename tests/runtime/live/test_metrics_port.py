import asyncio
import json
import socket
from contextlib import closing
from http.client import HTTPConnection

import pytest

from runtime.live.metrics.endpoint import Probes, serve_metrics
from tests.deploy.loopback import get


async def test_it_serves_without_looking_up_the_hosts_name(monkeypatch):
    for name in ("getfqdn", "gethostbyaddr"):
        monkeypatch.setattr(socket, name, lambda *_: pytest.fail("a look-up blocks the loop"))
    with serve_metrics("127.0.0.1", 0, "plant", Probes(list, lambda: True)) as port:
        (group,) = json.loads(await asyncio.to_thread(get, f"127.0.0.1:{port}", "/targets"))
    assert group["targets"] == [f"127.0.0.1:{port}"]


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
@pytest.mark.parametrize("stated_port", ["", ":80"])
async def test_targets_keep_the_host_when_the_scraper_states_no_port(host, stated_port):
    def targets(port):
        with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
            connection.request("GET", "/targets", headers={"Host": host + stated_port})
            return json.load(connection.getresponse())

    with serve_metrics("127.0.0.1", 0, "plant", Probes(list, lambda: True)) as port:
        (group,) = await asyncio.to_thread(targets, port)
    assert group["targets"] == [f"{host}:{port}"]
