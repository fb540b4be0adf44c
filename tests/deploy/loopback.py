"""Moves a deployment's hosts, ports and paths to this machine, and asks its servers."""

import json
import re
import sysconfig
from collections import defaultdict
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import free_port

SOFTPLANT = str(Path(sysconfig.get_path("scripts")) / "softplant")
_PORT = r"(?:4840|984\d|9090)"
_PATH = r"(?<![^=])/(?:pki|data|prometheus|etc/prometheus|var/lib/softplant)\b"


class Loopback:
    """Each port of each host becomes a free port of 127.0.0.1."""

    def __init__(self, folder):
        self.folder = folder
        self._ports = defaultdict(free_port)

    def address(self, host, port):
        return f"127.0.0.1:{self._ports[host, int(port)]}"

    def text(self, text, host):
        """``text`` as read on ``host``."""

        def moved(match):
            is_own = match[1] in ("0.0.0.0", "127.0.0.1")
            return self.address(host if is_own else match[1], match[2])

        return re.sub(rf"([\w.-]+):({_PORT})\b", moved, text)

    def command(self, words, host, root=None):
        """``root`` stands for the root of the host's file system."""
        return [self._word(word, host, root or self.folder) for word in words]

    def _word(self, word, host, root):
        if word in ("softplant", "/opt/softplant/bin/softplant"):
            return SOFTPLANT
        if word == "0.0.0.0":
            return "127.0.0.1"
        if re.fullmatch(_PORT, word):
            return self.address(host, word).partition(":")[2]
        return re.sub(_PATH, lambda path: f"{root}{path[0]}", self.text(word, host))


def get(address, path):
    """The body, or None unless the answer is a success."""
    try:
        with build_opener(ProxyHandler({})).open(f"http://{address}{path}", timeout=10) as answer:
            return answer.read().decode()
    except OSError as error:
        if hasattr(error, "close"):
            error.close()
        return None


def units_with(address, metric):
    """The units for which a process reports the metric as above 0."""
    families = text_string_to_metric_families(get(address, "/metrics") or "")
    samples = (sample for family in families for sample in family.samples)
    return {each.labels["unit"] for each in samples if each.name == metric and each.value > 0}


def query(address, expression):
    """Prometheus's series for an expression, now."""
    body = get(address, "/api/v1/query?" + urlencode({"query": expression}))
    return json.loads(body)["data"]["result"] if body else []


def outputs(started):
    return lambda: "\n".join(process.output[-1500:] for process in started)
