"""Real softplant processes, and waiting for conditions."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import tomli_w

from runtime.studies.soak.launcher import interpreter

SUPPORT = Path(__file__).parent
TANK = str(SUPPORT / "tank.toml")
PLANTED = str(SUPPORT / "planted.toml")
PATIENCE_S = 90

posix_only = pytest.mark.skipif(psutil.WINDOWS, reason="needs POSIX signals, modes or a shell")


def wait_until(condition, describe=lambda: "", patience_s=PATIENCE_S):
    """The condition's first true value."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{describe()}"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def free_endpoint():
    return f"opc.tcp://127.0.0.1:{free_port()}"


def tanks(folder, names, duration_s=40, **unit):
    """A scenario file with a tank for each name."""
    table = {"plant": "tank:Tank", "controller": "tank:Integral"} | unit
    document = {"format": 1, "duration_s": duration_s, "units": dict.fromkeys(names, table)}
    path = folder / "tanks.toml"
    path.write_text(tomli_w.dumps(document))
    return str(path)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def _in_its_own_group():
    if psutil.WINDOWS:
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    # A shell starts background jobs, CI among them, deaf to Ctrl-C.
    return {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }


class Process:
    def __init__(self, command, folder, log, environment):
        self._log = log
        environment = os.environ | {"PYTHONPATH": str(SUPPORT)} | environment
        with log.open("w") as output:
            self.popen = subprocess.Popen(
                [str(part) for part in command],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                **_in_its_own_group(),
            )

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"ended without {pattern!r}:\n{self.output}"
            return match

        return wait_until(found, lambda: f"for {pattern!r} in:\n{self.output}")

    @property
    def endpoint(self):
        return self.wait_for(r"Serving \S+ at (\S+)\n")[1]

    @property
    def page_url(self):
        return self.wait_for(r"Operator's page at (\S+)\n")[1]

    @property
    def interpreter(self):
        return interpreter(self.popen.pid)

    def children(self):
        """Its descendants, less the launchers that Windows puts between them."""
        found = []
        for child in self.interpreter.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                found.append(interpreter(child.pid))
        return list(dict.fromkeys(found))

    def child(self, role):
        """Waits for a supervised process of this role."""

        def found():
            for each in self.children():
                with suppress(psutil.NoSuchProcess):
                    if each.cmdline()[-1:] == [role]:
                        return each
            return None

        return wait_until(found, lambda: self.output)

    def freeze(self):
        self.interpreter.suspend()

    def thaw(self):
        self.interpreter.resume()

    def press_ctrl_c(self):
        """For `posix_only` tests: Windows cannot send it to one group."""
        os.killpg(self.popen.pid, signal.SIGINT)  # noqa: TID251

    def finish(self, status=0):
        assert self.popen.wait(3 * PATIENCE_S) == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output

    def stop(self, status=0):
        # On Windows, terminate() is a kill.
        self.popen.send_signal(signal.CTRL_BREAK_EVENT if psutil.WINDOWS else signal.SIGTERM)
        return self.finish(status)

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Processes:
    """Starts commands in a folder, and leaves none of them running."""

    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.popen.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.popen.pid).children(recursive=True):
                        child.kill()
            process.kill()

    def spawn(self, *command, **environment):
        log = self.folder / f"process-{len(self._started)}.log"
        self._started.append(Process(command, self.folder, log, environment))
        return self._started[-1]

    def start(self, *arguments, **environment):
        return self.spawn(sys.executable, "-P", "-m", "runtime", *arguments, **environment)

    def run(self, *arguments, status=0, **environment):
        return self.start(*arguments, **environment).finish(status)

    def plant(self, scenario, *arguments, endpoint="opc.tcp://127.0.0.1:0"):
        return self.start("plant", scenario, "--endpoint", endpoint, *arguments)
