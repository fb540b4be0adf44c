"""Does harm to a run's own processes, one fault at a time, and times each recovery."""

import asyncio
import math
import random
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import psutil

from opcua_nodes.client.churn import churn
from runtime.processes.supervisor import PLANT, Supervisor, controller_of
from runtime.studies.soak.launcher import interpreter

# A server's restart costs every controller its estimates, so it is the rarest.
_DECK = ("kill", "freeze", "restart", "drop", "churn", "kill", "freeze", "churn")
_DEADLY = ("kill", "restart")
_AT_ONE_CONTROLLER = ("kill", "freeze")
# After this share of the time no process is killed, so that each lives long enough to be judged.
_DEADLY_SHARE = 0.5
_FREEZE_S = (1.0, 5.0)
_REST_S = (1.0, 4.0)
_CHURNED_CLIENTS = 20
_RESTART_ALLOWANCE_S = 90.0


@dataclass
class Blow:
    """``recovery_s`` is infinite until every unit struck has answered a sample again."""

    kind: str
    target: str
    wall_s: float
    recovery_s: float = math.inf


class Chaos:
    """The seed fixes the order of faults and their targets, though not their timing."""

    def __init__(
        self,
        supervisor: Supervisor,
        status: dict[str, Any],
        seed: int,
        longest_period_s: float,
        say: Callable[[str], None],
    ) -> None:
        """``status`` is kept current by the caller. The period is in wall time."""
        self._supervisor, self._status, self._say = supervisor, status, say
        self._random = random.Random(seed)
        self._patience_s = _RESTART_ALLOWANCE_S + 2 * longest_period_s
        self.blows: list[Blow] = []

    async def run(self, until: float) -> None:
        """Start faults until this monotonic time, and see the last one through."""
        began = time.monotonic()
        kinds, spares_from = self._kinds(), began + _DEADLY_SHARE * (until - began)
        while True:
            await asyncio.sleep(self._random.uniform(*_REST_S))
            if (now := time.monotonic()) >= until:
                return
            kind = next(each for each in kinds if each not in _DEADLY or now < spares_from)
            unit = self._random.choice(sorted(self._status))
            is_one = kind in _AT_ONE_CONTROLLER
            struck = [unit] if is_one else list(self._status)
            blow = Blow(kind, controller_of(unit) if is_one else PLANT, time.time())
            self.blows.append(blow)
            await self._strike(blow)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._answered_after(struck, time.time()), self._patience_s)
                blow.recovery_s = time.time() - blow.wall_s
            outcome = (
                f"recovered in {blow.recovery_s:.1f} s"
                if blow.recovery_s < math.inf
                else "NOT recovered"
            )
            self._say(f"chaos {len(self.blows)}: {kind} {blow.target}, {outcome}")

    def _kinds(self) -> Iterator[str]:
        """Dealt from a shuffled deck, so that a short run meets every kind."""
        while True:
            yield from self._random.sample(_DECK, len(_DECK))

    async def _strike(self, blow: Blow) -> None:
        child, frozen_s = self._supervisor.children[blow.target], self._random.uniform(*_FREEZE_S)
        with suppress(psutil.NoSuchProcess, ProcessLookupError):
            if blow.kind in _DEADLY:
                child.process.kill()
                await child.process.wait()
            elif blow.kind == "freeze":
                process = interpreter(child.process.pid)
                process.suspend()
                try:
                    await asyncio.sleep(frozen_s)
                finally:
                    process.resume()
            elif blow.kind == "drop":
                child.send({"close_sessions": True})
            else:
                assert self._supervisor.endpoint is not None
                await churn(self._supervisor.endpoint, list(self._status), _CHURNED_CLIENTS)
        # An answer already on its way is no sign of recovery.
        await asyncio.sleep(0.25)

    async def _answered_after(self, units: list[str], wall_s: float) -> None:
        while True:
            if all(self._status[unit]["answered_at"] > wall_s for unit in units):
                return
            await asyncio.sleep(0.05)
