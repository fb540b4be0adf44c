"""Shares a study's runs out over a Dask cluster."""

import gc
import logging
import os
import signal
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from runtime.environment import debugging
from runtime.errors import InputError, RunError, describe, install_command

_CONNECT_TIMEOUT_S = 15

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")


@dataclass(frozen=True)
class Pool:
    """The workers of a Dask client or, with none, this process alone."""

    client: Any = None

    def run(
        self,
        work: Callable[..., T],
        jobs: Mapping[K, Sequence[Any]],
        if_lost: Callable[[str], T],
    ) -> Iterator[tuple[K, T]]:
        """What ``work`` gives for each job's arguments, as it comes.

        Dask gives a dead worker's job to another. One that kills them all gets ``if_lost``.
        """
        if self.client is None:
            yield from ((key, _tidily(work, *arguments)) for key, arguments in jobs.items())
            return
        from distributed import as_completed

        # Bound beforehand, as Dask would take an argument's lists and dicts apart.
        submit = self.client.submit
        waiting = {
            submit(partial(_tidily, work, *each), pure=False): key for key, each in jobs.items()
        }
        for future in as_completed(waiting):
            if future.status in ("cancelled", "lost"):
                raise RunError("the scheduler was lost")
            try:
                outcome = future.result()
            except Exception as error:
                outcome = if_lost(describe(error))
            yield waiting[future], outcome


def _tidily(work: Callable[..., T], *arguments: Any) -> T:
    """A solver's memory is outside Python, so the collector lets gigabytes of them pile up."""
    try:
        return work(*arguments)
    finally:
        gc.collect()


@contextmanager
def open_pool(
    scheduler: str | None, workers: int | None, say: Callable[[str], None]
) -> Iterator[Pool]:
    """On that scheduler or, with none, on a cluster on this machine's loopback."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        remedy = f'install the extra "campaign", with {install_command("campaign")}'
        if scheduler is not None or (workers or 1) > 1:
            raise InputError(f"several workers need Dask: {remedy}") from None
        say(f"Running one case at a time. To use every core, {remedy}.")
        yield Pool()
        return
    if scheduler is not None and workers is not None:
        say("warning: --workers has no effect with --scheduler, whose cluster has its own")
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
                    # With none, Dask serves HTTP on a fixed port, which two studies would share.
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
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
        yield Pool(client)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit this, and so leave it to us to stop them, without a traceback each."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
