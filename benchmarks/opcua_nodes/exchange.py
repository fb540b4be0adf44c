"""A lock-step cycle with 60 values out and 10 back: python -m benchmarks.opcua_nodes.exchange"""

import contextlib
import io
import multiprocessing
import socket
import time
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.wide import run_wide

OUT, BACK = 60, 10


def cycles_ms(cycle: Callable[[], object], count: int) -> np.ndarray:
    marks = [time.perf_counter()]
    for _ in range(count):
        cycle()
        marks.append(time.perf_counter())
    return np.diff(marks) * 1e3


def _answer(port: int) -> None:
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while connection.recv(8 * OUT, socket.MSG_WAITALL):
            connection.sendall(bytes(8 * BACK))


def raw_tcp_ms() -> np.ndarray:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        multiprocessing.Process(target=_answer, args=(listener.getsockname()[1],)).start()
        with listener.accept()[0] as peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return cycles_ms(lambda: (peer.sendall(bytes(8 * OUT)), peer.recv(8 * BACK)), 5000)


def _do_mpc(port: int) -> tuple[Any, Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from do_mpc import opcua
    entries = [opcua.NamespaceEntry("x", str(index)) for index in range(OUT + BACK)]
    address = f"opc.tcp://127.0.0.1:{port}"
    return opcua, address, opcua.Namespace("wide", entries)


def _serve_do_mpc(port: int, ready: Any, done: Any) -> None:
    opcua, address, namespace = _do_mpc(port)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        server = opcua.RTServer(opcua.ServerOpts("plant", address, port))
        owner = SimpleNamespace(namespace=namespace, add_namespace_url=lambda index: None)
        server.namespace_from_client(SimpleNamespace(client=owner))
        server.start()
        ready.set()
        done.wait()
        server.stop()


def do_mpc_ms() -> np.ndarray:
    """The controller's reads and writes alone. A do-mpc plant would make as many again."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    ready, done = multiprocessing.Event(), multiprocessing.Event()
    multiprocessing.Process(target=_serve_do_mpc, args=(port, ready, done)).start()
    try:
        opcua, address, namespace = _do_mpc(port)
        ready.wait(60)
        tags = [f"ns=2;s=x{index}" for index in range(OUT + BACK)]
        with contextlib.redirect_stdout(io.StringIO()):
            client = opcua.RTClient(opcua.ClientOpts("controller", address, port), namespace)
            client.connect()

            def cycle() -> None:
                values = [client.readData(tag) for tag in tags[:OUT]]
                for tag, value in zip(tags[OUT:], values, strict=False):
                    client.writeData(tag, value)

            times = cycles_ms(cycle, 100)
            client.disconnect()
        return times
    finally:
        done.set()


def main() -> None:
    ours = run_wide(5000)
    rows = {
        "raw TCP": raw_tcp_ms(),
        "do_mpc.opcua": do_mpc_ms(),
        "softplant, scan to scan": np.diff(ours.wall_s["Wide0"][100:]) * 1e3,
    }
    for name, times in rows.items():
        p50, p99 = np.percentile(times, [50, 99])
        ratio = np.median(rows["do_mpc.opcua"]) / p50
        print(f"{name}: p50 {p50:.3f} ms, p99 {p99:.3f} ms, {ratio:.0f} times do_mpc.opcua's speed")
    print(f"softplant, frame to commit: {ours.summary['latency_ms']}")


if __name__ == "__main__":
    main()
