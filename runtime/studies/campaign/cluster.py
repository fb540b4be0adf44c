"""Shares cases out over a Dask cluster."""

import logging
import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from runtime.errors import InputError, RunError, describe
from runtime.processes.environment import debugging
from runtime.scenarios.scenario import Scenario
from runtime.studies.campaign.cases import Case, run_case

_CONNECT_TIMEOUT_S = 15


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """A client of that scheduler or, with none, of a cluster on this machine's loopback."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            'campaigns need Dask: install softplant with the extra "campaign"'
        ) from None
    level = logging.WARNING if debugging() else logging.CRITICAL
    logging.getLogger("distributed").setLevel(level)
    with ExitStack() as stack:
        address: Any = scheduler
        if scheduler is None:
            with _deaf_to_ctrl_c():
                # One thread each: the solvers hold the interpreter, and casadi is not thread-safe.
                cluster = LocalCluster(
                    n_workers=workers or os.cpu_count(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    memory_limit=0,
                    silence_logs=level,
                )
                address = stack.enter_context(cluster)
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_TIMEOUT_S))
        except ValueError as error:
            raise InputError(f"--scheduler {scheduler}: {error}") from None
        except OSError:
            raise RunError(f"no Dask scheduler answers at {scheduler}") from None
        yield client


def run_cases(
    client: Any, scenario: Scenario, cases: Sequence[Case]
) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Outcomes as they come. Dask gives a dead worker's case to another."""
    from distributed import as_completed

    shared = (scenario.name, dict(scenario.document), scenario.folder)
    waiting = {client.submit(run_case, case, *shared, pure=False): case for case in cases}
    for future in as_completed(waiting):
        if future.status in ("cancelled", "lost"):
            raise RunError("the scheduler was lost; the same command carries on from here")
        try:
            outcome = future.result()
        except Exception as error:
            outcome = {"error": describe(error)}
        yield waiting[future], outcome


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit this, and so leave it to us to stop them, without a traceback each."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
