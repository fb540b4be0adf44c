"""The controller's thread, which must never hold up its event loop for long."""

import asyncio
import threading
from contextlib import closing

import pytest

from runtime.live.controlling.worker import Worker
from tests.support.processes import PATIENCE_S


async def test_the_loop_runs_on_during_a_slow_job():
    gate = threading.Event()
    with closing(Worker("test")) as worker:
        job = worker.start(lambda: gate.wait(PATIENCE_S))
        assert not await job.wait(0)
        assert not await job.wait(0.01)
        # Only a turn of the loop opens it.
        asyncio.get_running_loop().call_soon(gate.set)
        assert await job.wait()
        assert job.result() is True


async def test_jobs_are_done_in_order_and_one_that_fails_stops_no_other():
    done = []
    with closing(Worker("test")) as worker:
        failing = worker.start(lambda: done.append("first") or 1 / 0)
        assert await worker.start(lambda: done.append("second")).wait()
    assert done == ["first", "second"]
    with pytest.raises(ZeroDivisionError):
        failing.result()
