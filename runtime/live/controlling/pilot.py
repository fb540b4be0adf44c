"""Keeps one controller on one unit: connects, claims, answers each frame and reconnects."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass

from prometheus_client import Metric

from controllers import Sample
from controllers.guard import Guard
from opcua_nodes.client import LinkLostError, MismatchError
from opcua_nodes.client.step_link import StepLink
from opcua_nodes.endpoint import Endpoint
from opcua_nodes.protocol import Frame, Refusal
from opcua_nodes.security import Credentials
from plant_sim.tags import visible_to_controllers
from runtime.errors import InputError
from runtime.live.controlling.link import Link
from runtime.live.controlling.reconnecting import MapError, Retries
from runtime.live.controlling.solver import Solver
from runtime.live.metrics.endpoint import Probes
from runtime.live.metrics.families import counter, gauge
from runtime.loop.alarms import controllers_alarms
from runtime.scenarios.scenario import Unit

_IDLE_CHECK_S = 0.5
# The rest of the period is for the fallback and the way back to the server.
_SOLVE_SHARE_OF_PERIOD = 0.8
# A standby that has never seen an owner leaves it this long to turn up.
_STANDBY_GRACE_S = 30.0
# With more wall time than this in a period, a controller is built again in time for its sample.
_STAND_IN_PERIOD_S = 10.0


@dataclass(frozen=True)
class PilotOptions:
    """Where a controller connects, and how it behaves there."""

    endpoint: Endpoint
    standby: bool = False
    first_contact_s: float = math.inf
    """How long to try for the first connection. Later ones are tried for ever."""
    credentials: Credentials | None = None
    open_link: (
        Callable[[Endpoint, Credentials | None], AbstractAsyncContextManager[Link]] | None
    ) = None
    """For a server that is not a soft plant."""
    stands_in_for: str = ""
    """The controller that is being built. Where the plant loses nothing by waiting, it waits."""


class Pilot:
    """Tells ``say`` of each change of state, once."""

    def __init__(self, unit: Unit, say: Callable[[str], None]) -> None:
        self._unit = unit
        self._say = say
        self._said = ""
        self._names = [tag.name for tag in visible_to_controllers(unit.tags)]
        self._solver = Solver(Guard(controller := unit.build_controller()))
        self.description = [f"{unit.name}: {line}" for line in controller.describe()]
        """What the controller chose as it was built."""
        self._epoch: int | None = None
        self._seen_sequence = 0
        self._alarms: frozenset[str] = frozenset()
        """As the server has them."""
        self._in_control = self._connected = False
        self._connections = 0
        self._defers_until = 0.0
        self._stands_in = False

    def probes(self) -> Probes:
        """A standby too is ready, once it is connected."""
        return Probes(self._metrics, lambda: self._connected)

    async def run(self, options: PilotOptions) -> None:
        """Control until cancelled, then give the unit back."""
        unit, endpoint = self._unit, options.endpoint
        name = unit.controller_name() + (" (standby)" if options.standby else "")
        if options.stands_in_for:
            name += f" (until {options.stands_in_for} is ready)"
        self._stands_in = bool(options.stands_in_for)
        retries = Retries(options.first_contact_s, self._announce)
        try:
            while True:
                try:
                    async with self._open(options) as link:
                        retries.succeeded()
                        self._connected, self._connections = True, self._connections + 1
                        self._announce(f"connected to {endpoint}")
                        self._defers_until = time.monotonic() + _STANDBY_GRACE_S * options.standby
                        await self._follow(link, name)
                except MismatchError as error:
                    raise InputError(f"{endpoint} {error}") from None
                except (LinkLostError, MapError) as error:
                    self._in_control = self._connected = False
                    await retries.failed(endpoint, error)
        finally:
            self._solver.close()

    def _metrics(self) -> Iterator[Metric]:
        unit, reconnects = [self._unit.name], max(self._connections - 1, 0)
        yield gauge("controller_connected", "1 with a session", ["unit"], [(unit, self._connected)])
        yield gauge(
            "controller_in_control", "1 with the lease", ["unit"], [(unit, self._in_control)]
        )
        yield counter(
            "controller_reconnects", "Sessions after the first", ["unit"], [(unit, reconnects)]
        )

    def _open(self, options: PilotOptions) -> AbstractAsyncContextManager[Link]:
        if options.open_link is not None:
            return options.open_link(options.endpoint, options.credentials)
        unit = self._unit
        return StepLink.open(
            options.endpoint, unit.name, unit.tags, unit.period_s, options.credentials
        )

    async def _follow(self, link: Link, name: str) -> None:
        self._lose_ownership()
        unanswered: Frame | None = None
        try:
            while True:
                frame = await link.next_frame(_IDLE_CHECK_S) or unanswered
                if frame is None:
                    continue
                if frame.epoch != self._epoch:
                    self._begin_epoch(frame.epoch)
                self._in_control = self._in_control or await self._claim(link, name)
                if self._in_control:
                    await self._answer(link, frame)
                else:
                    await self._track(frame)
                # In lock-step no new frame comes until this one is answered, by us if need be.
                unanswered = None if self._in_control or link.speed else frame
        except asyncio.CancelledError:
            if self._in_control:
                with suppress(LinkLostError, TimeoutError):
                    await asyncio.wait_for(link.release(), _IDLE_CHECK_S)
            raise

    def _begin_epoch(self, epoch: int) -> None:
        if self._epoch is not None:
            self._announce("the server has restarted or been reset; starting over")
            self._solver.forget()
        self._epoch, self._seen_sequence = epoch, 0

    async def _claim(self, link: Link, name: str) -> bool:
        if self._stands_in and self._unit.period_s > _STAND_IN_PERIOD_S * link.speed:
            return False
        if link.has_had_owner:
            self._defers_until = 0.0
        if time.monotonic() >= self._defers_until and await link.claim(name):
            self._announce(f"{name} is in control")
            return True
        self._announce(f"standing by for {link.owner}" if link.owner else "standing by")
        return False

    async def _answer(self, link: Link, frame: Frame) -> None:
        self._seen_sequence = frame.sequence
        budget_s = None
        if link.speed:
            age_s = asyncio.get_running_loop().time() - link.arrived_at
            budget_s = max(_SOLVE_SHARE_OF_PERIOD * self._unit.period_s / link.speed - age_s, 0.0)
        decision = await self._solver.decide(self._sample(frame), budget_s)
        if decision.fallback:
            self._announce(f"fallback: {decision.fallback}")
        if decision.alarms != self._alarms:
            await self._tell_alarms(link, decision.alarms)
        refusal = await link.commit(
            frame, decision.moves, decision.estimates, decision.solve_s, decision.fallback
        )
        if refusal is Refusal.NOT_THE_OWNER:
            self._announce("the lease has lapsed")
            self._lose_ownership()
        elif refusal is Refusal.STALE:
            self._solver.stand_down()
        elif refusal is not None:
            raise InputError(
                f"the server refused a move ({refusal.value}): its limits are not this scenario's"
            )

    async def _tell_alarms(self, link: Link, alarms: frozenset[str]) -> None:
        """They are said here too, as not every server can show them."""
        self._alarms = alarms
        await link.set_alarms(alarms)
        self._announce(
            "; ".join(controllers_alarms(self._unit.tags, alarms).values()) or "no alarms"
        )

    async def _track(self, frame: Frame) -> None:
        if frame.sequence > self._seen_sequence:
            self._seen_sequence = frame.sequence
            if failure := await self._solver.track(self._sample(frame)):
                self._announce(f"the estimator failed: {failure}")

    def _sample(self, frame: Frame) -> Sample:
        return Sample(
            frame.time_s,
            dict(zip(self._names, frame.values, strict=True)),
            dict(zip(self._names, frame.qualities, strict=True)),
        )

    def _lose_ownership(self) -> None:
        self._in_control, self._alarms = False, frozenset()
        self._solver.stand_down()

    def _announce(self, message: str) -> None:
        if message != self._said:
            self._said = message
            self._say(f"{self._unit.name}: {message}")
