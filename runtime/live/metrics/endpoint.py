"""A process's HTTP port: /metrics, /healthz, /readyz and /targets."""

import asyncio
import json
import re
import socket
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any, TypeVar
from urllib.parse import urlsplit

from prometheus_client import PROCESS_COLLECTOR, Metric, generate_latest

from runtime.errors import RunError

_LOOP_PATIENCE_S = 5.0
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"

T = TypeVar("T")


@dataclass
class Probes:
    """What a process can tell of itself. Each is called on its event loop."""

    collect: Callable[[], Iterable[Metric]]
    is_ready: Callable[[], bool]
    ports: Mapping[str, int] = field(default_factory=dict)
    """The metrics ports of the run's other processes, by name."""


@dataclass(frozen=True)
class _Collected:
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


class _Server(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self, host: str, port: int, name: str, probes: Probes) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.name, self.probes, self.loop = name, probes, asyncio.get_running_loop()
        super().__init__((host, port), _Handler)

    def server_bind(self) -> None:
        """HTTPServer's also looks up the host's name, which can take half a minute on macOS."""
        TCPServer.server_bind(self)
        self.server_port = self.socket.getsockname()[1]

    def on_loop(self, call: Callable[[], T]) -> T:
        """This sees one consistent state, and fails if the loop is stuck."""

        async def run() -> T:
            return call()

        return asyncio.run_coroutine_threadsafe(run(), self.loop).result(_LOOP_PATIENCE_S)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A scraper that hangs up is no news."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        try:
            status, kind, body = self._answer(urlsplit(self.path).path)
        except TimeoutError:
            status, kind, body = HTTPStatus.SERVICE_UNAVAILABLE, "text/plain", b"stuck\n"
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        pass

    def _answer(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        server, probes = self.server, self.server.probes
        if path == "/metrics":
            metrics = [
                *server.on_loop(lambda: list(probes.collect())),
                *PROCESS_COLLECTOR.collect(),
            ]
            return HTTPStatus.OK, _PROMETHEUS_TEXT, generate_latest(_Collected(metrics))
        if path == "/targets":
            host = re.sub(r":\d*$", "", self.headers.get("Host", "127.0.0.1"))
            ports = {server.name: server.server_port, **server.on_loop(lambda: dict(probes.ports))}
            groups = [
                {"targets": [f"{host}:{port}"], "labels": {"process": name}}
                for name, port in ports.items()
            ]
            return HTTPStatus.OK, "application/json", json.dumps(groups).encode()
        if path in ("/healthz", "/readyz"):
            if server.on_loop(probes.is_ready) or path == "/healthz":
                return HTTPStatus.OK, "text/plain", b"ok\n"
            return HTTPStatus.SERVICE_UNAVAILABLE, "text/plain", b"not ready\n"
        return HTTPStatus.NOT_FOUND, "text/plain", b"try /metrics, /healthz, /readyz or /targets\n"


@contextmanager
def serve_metrics(host: str, port: int, name: str, probes: Probes) -> Iterator[int]:
    """Serve from a thread while the block runs. Gives the port, which matters if 0 was asked."""
    try:
        server = _Server(host, port, name, probes)
    except OSError as error:
        reason = str(error.strerror).lower()
        raise RunError(f"cannot serve metrics on {host}:{port}: {reason}") from None
    threading.Thread(target=server.serve_forever, args=(0.1,), name="metrics", daemon=True).start()
    try:
        yield server.server_port
    finally:
        server.shutdown()
        with suppress(OSError):
            server.server_close()


def metrics_url(host: str, port: int) -> str:
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/metrics"
