"""Who may move a unit's actuators, and when: a state machine with no I/O.

Clients' requests and the clock's ticks go in as calls. A request that is not allowed raises
`RefusedError`, and moves nothing. What has changed comes out of `Authority.changes`. The
modes and the transitions between them are the table in `runtime.loop.modes`.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from opcua_nodes.protocol import Caller, Frame, Refusal, RefusedError, in_range
from plant_sim import Role
from runtime.loop.changes import (
    Acknowledged,
    AlarmsSet,
    Change,
    Control,
    Pace,
    Reported,
    SampleAnswered,
    SampleOpened,
    Written,
)
from runtime.loop.modes import TRANSITIONS, Mode, Trigger
from runtime.loop.records import Exchange, State
from runtime.loop.simulation import Simulation

LAPSE_AFTER_MISSED_SAMPLES = 3
HOLD_PERIODS = 3
# In lock-step no sample is ever missed, so there a lease is judged by the wall clock.
LOCK_STEP_PATIENCE_S = 10.0
_LOST = (Mode.HOLDING, Mode.GOING_SAFE)
_EXPECTS_A_CONTROLLER = (Mode.OWNED, *_LOST)


class Answer(Enum):
    """Where the latest sample stands. Each opens as one of the first two."""

    AWAITED = auto()
    NOT_AWAITED = auto()
    """Its frame reached no one, or the watchdog has tripped, so lock-step goes on without."""
    GIVEN = auto()


class Authority:
    """The lease, the open sample, manual, pause and going safe, for one unit."""

    def __init__(
        self,
        simulation: Simulation,
        *,
        speed: float | None,
        await_first_answer: bool,
        first_epoch: int,
        now_s: Callable[[], float],
        on_exchange: Callable[[Exchange], None],
        watchdog_s: float | None = None,
    ) -> None:
        """``now_s`` tells wall time. ``on_exchange`` gets each sample once it has closed."""
        self.watchdog_s = watchdog_s
        """For how much wall time a client that writes plain values may be silent."""
        self._simulation = simulation
        self._tags = {tag.name: tag for tag in simulation.unit.tags}
        self._first_epoch, self._now_s, self._on_exchange = first_epoch, now_s, on_exchange
        self._mode = Mode.FREE
        self._holder: Caller | None = None
        self._writer: Caller | None = None
        self._heard_at_s = 0.0
        """When the writer last wrote or, if that is later, when it was first expected to."""
        self._watchdog_has_tripped = False
        self._control = Control(owner="", in_manual=False, loss="")
        self._silent_periods = 0
        """Since the owner's last answer or, once it is lost, since then."""
        self._exchange: Exchange | None = None
        self._answer = Answer.AWAITED
        self._waiting_since_s = 0.0
        self._speed, self._is_starting = speed, await_first_answer
        self._changes: deque[Change] = deque()
        self._set_pace(paused=False)

    # What can be seen of it.

    @property
    def mode(self) -> Mode:
        return self._mode

    @property
    def control(self) -> Control:
        return self._control

    @property
    def pace(self) -> Pace:
        """A new object each time that it is set."""
        return self._pace

    @property
    def epoch(self) -> int:
        """A reset is a restart, as far as a controller can tell."""
        return self._first_epoch + self._simulation.resets

    @property
    def must_wait(self) -> bool:
        """Whether time stands still: for a pause, or in lock-step for an answer."""
        awaits = self._answer is Answer.AWAITED and not self._simulation.reset_is_pending
        return self._pace.paused or (self._pace.speed is None and awaits)

    @property
    def is_starting(self) -> bool:
        """Whether it is in lock-step until `start_pacing`, so that no first solve is late."""
        return self._is_starting

    def changes(self) -> Iterator[Change]:
        """Those not yet taken, oldest first."""
        while self._changes:
            yield self._changes.popleft()

    # A controller's requests.

    def claim(self, caller: Caller, name: str = "") -> None:
        if self._holder is caller:
            return
        self.review_lease(contested=True)
        self._fire(Trigger.CLAIM, holder=caller, owner=name.strip() or caller.identity)
        self._waiting_since_s = self._now_s()
        if self._answer is not Answer.GIVEN:
            self._simulation.hold()
        self._simulation.scorecard.count("takeovers")
        self._simulation.note("owner", f"{self._control.owner} took over from {caller.identity}")

    def release(self, caller: Caller) -> None:
        self._require_owner(caller)
        self._simulation.note("owner", f"{self._control.owner} released the unit")
        self._simulation.trip()
        self._fire(Trigger.RELEASE)

    def report(
        self,
        caller: Caller,
        epoch: int,
        sequence: int,
        solve_s: float,
        fallback: str,
        estimates: Mapping[str, float],
    ) -> None:
        exchange = self._exchange_for(caller, epoch, sequence)
        if fallback and not exchange.fallback:
            self._simulation.note("fallback", fallback)
        exchange.solve_ms = solve_s * 1e3
        exchange.fallback, exchange.estimates = fallback, estimates
        self._changes.append(Reported(estimates, exchange.solve_ms))

    def set_alarms(self, caller: Caller, tags: Collection[str]) -> None:
        """They stand until the owner sends others, or its lease ends."""
        self._require_owner(caller)
        self._simulation.set_alarms(tags)
        self._changes.append(AlarmsSet())

    def commit(self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]) -> None:
        moves = self._in_range(moves)
        exchange = self._exchange_for(caller, epoch, sequence)
        self._simulation.commit(exchange, moves)
        self._take_answer(exchange)
        self._changes.append(Written(moves))

    def step(self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]) -> None:
        """A commit whose caller waits for the next frame, which only lock-step gives at once."""
        if self._speed is not None:
            raise RefusedError(Refusal.NOT_IN_LOCK_STEP)
        self.commit(caller, epoch, sequence, moves)

    # The requests of a client with no lease.

    def write(self, caller: Caller, values: Mapping[str, float], ack: int | None = None) -> None:
        """Set actuators and set points, and answer the sample ``ack``: all of that or none.

        A PLC writes its outputs on every cycle, so repeating an old ``ack`` is no error.
        """
        values = self._in_range(values)
        moves = {k: v for k, v in values.items() if self._tags[k].role is Role.ACTUATOR}
        exchange = self._exchange
        if moves or ack is not None:
            self.review_lease(contested=True)
            self._require_allowed(Trigger.WRITE if moves else Trigger.ACK)
            if exchange is not None and (ack or 0) > exchange.sequence:
                raise RefusedError(Refusal.STALE)
            self._hear(caller, has_moves=bool(moves))
        self._apply(caller, values)
        # A sample that a controller has answered keeps that controller's moves.
        if exchange is not None and not exchange.owner:
            exchange.moves = {**exchange.moves, **moves}
        if ack is not None:
            if exchange and ack == exchange.sequence and self._answer is not Answer.GIVEN:
                self._take_answer(exchange)
            self._changes.append(Acknowledged(ack))

    def keep_writer(self, caller: Caller) -> None:
        """A sign of life that moves nothing. It counts only from the client that is in control."""
        if self._mode is Mode.DRIVEN and caller.name == self._control.writer:
            self._writer, self._heard_at_s, self._silent_periods = caller, self._now_s(), 0

    def lose_writer(self, reason: str) -> None:
        """Trips the watchdog, if a client controls by plain writes."""
        if self._mode is Mode.DRIVEN:
            self._lapse(reason)
            self._watchdog_has_tripped = True
            if self._answer is Answer.AWAITED:
                self._answer = Answer.NOT_AWAITED

    # An operator's requests.

    def set_manual(self, manual: bool) -> None:
        if manual and self._mode in _EXPECTS_A_CONTROLLER:
            self._simulation.hold()
        self._fire(Trigger.TO_MANUAL if manual else Trigger.TO_AUTOMATIC)

    def set_paused(self, paused: bool) -> None:
        self._set_pace(paused)

    def set_speed(self, speed: float | None) -> None:
        self._speed = speed
        self._set_pace(self._pace.paused)

    # The clock's ticks.

    def start_pacing(self) -> None:
        self._is_starting = False
        self._set_pace(self._pace.paused)

    def open_sample(self, jitter_ms: float = math.nan) -> None:
        """Close the last sample, and offer the one at the present scan."""
        self.close_sample()
        self._count_period()
        self.review_lease()
        exchange = self._exchange = self._begin_period()
        exchange.jitter_ms = jitter_ms
        self._waiting_since_s = self._now_s()
        delay_s = self._simulation.draw_frame_delay_s()
        # Lock-step would wait for ever for the lost writer, and the actuators never be safe.
        runs_on = self._watchdog_has_tripped and not self._simulation.is_safe
        self._answer = Answer.NOT_AWAITED if math.isinf(delay_s) or runs_on else Answer.AWAITED
        if not math.isinf(delay_s):
            frame = Frame(
                self.epoch, exchange.sequence, exchange.time_s, *self._simulation.visible()
            )
            wall_delay_s = delay_s / (self._pace.speed or math.inf)
            self._changes.append(SampleOpened(frame, wall_delay_s))

    def skip_sample(self) -> None:
        """Pass a sample that the server is too late to offer. The owner is not to blame."""
        self.close_sample()
        self._begin_period()
        self._simulation.scorecard.count("missed_deadlines")

    def close_sample(self, cut_short: bool = False) -> None:
        """No answer to the open sample, if there is one, counts from now on."""
        exchange, self._exchange = self._exchange, None
        if exchange is None:
            return
        if self._answer is not Answer.GIVEN:
            exchange.owner = self._control.owner
            exchange.missed = not cut_short and self._mode in _EXPECTS_A_CONTROLLER
        exchange.owner = exchange.owner or self._control.writer
        self._simulation.close_exchange(exchange)
        self._on_exchange(exchange)

    def review_lease(self, contested: bool = False) -> None:
        """A slow owner in lock-step harms no one until another client wants the unit."""
        if self._writer is not None:
            self._review_writer(self._writer)
        if self._holder is None:
            return
        stalls = contested and self._pace.speed is None and self._answer is not Answer.GIVEN
        if not self._holder.connected:
            reason = "disconnected"
        elif self._silent_periods >= LAPSE_AFTER_MISSED_SAMPLES:
            reason = f"missed {self._silent_periods} samples"
        elif stalls and self._now_s() - self._waiting_since_s > LOCK_STEP_PATIENCE_S:
            reason = f"gave no answer in {LOCK_STEP_PATIENCE_S:g} s"
        else:
            return
        self._lapse(reason)

    # Checkpoints.

    def save(self) -> State:
        """With the simulation's state. Call between scans."""
        return self._simulation.save() | {
            "exchange": self._exchange and _saved(self._exchange),
            "manual": self._mode is Mode.MANUAL,
            "controlled": self._mode in _EXPECTS_A_CONTROLLER or self._is_watched,
            "answered": self._answer is Answer.GIVEN,
        }

    def restore(self, state: Mapping[str, Any]) -> float:
        """For a new one. Returns the time of the first sample that is still to be recorded."""
        simulation = self._simulation
        simulation.restore(state)
        # A sample of this very scan is offered again.
        if state["exchange"] and state["exchange"]["time_s"] < simulation.time_s:
            self._exchange = Exchange(**state["exchange"])
        # No one can answer a frame of the last server's.
        self._answer = Answer.GIVEN if state["answered"] else Answer.NOT_AWAITED
        if state["controlled"]:
            self._fire(Trigger.RESTART, loss="controller lost: the server has restarted")
            simulation.trip()
        elif state["manual"]:
            self._fire(Trigger.TO_MANUAL)
        simulation.note("resume", "carrying on from the checkpoint")
        return self._exchange.time_s if self._exchange else simulation.time_s

    def _fire(
        self, trigger: Trigger, *, holder: Caller | None = None, owner: str = "", loss: str = ""
    ) -> None:
        """The only way in which the mode or the holder changes."""
        self._require_allowed(trigger)
        mode = TRANSITIONS[self._mode][trigger]
        if mode is not self._mode:
            self._mode, self._holder, self._writer, self._silent_periods = mode, holder, None, 0
            self._watchdog_has_tripped &= mode in _LOST
            self._control = Control(owner, mode is Mode.MANUAL, loss)
            self._simulation.set_alarms(())
            self._changes.append(self._control)

    def _lapse(self, reason: str) -> None:
        self._fire(Trigger.LAPSE, loss=f"controller lost: {self._control.controller} {reason}")
        self._simulation.note("alarm", self._control.loss)
        self._simulation.hold()
        self._simulation.trip()

    def _hear(self, caller: Caller, has_moves: bool) -> None:
        """The first client to move an actuator stays the controller for as long as it writes."""
        if has_moves and self._mode in _LOST:
            self._simulation.hold()
        self._fire(Trigger.WRITE if has_moves else Trigger.ACK)
        if self._mode is not Mode.DRIVEN:
            return
        is_vacant = not (self._writer and self._writer.connected and self._is_writing)
        if has_moves and is_vacant and caller.name != self._control.writer:
            self._control = replace(self._control, writer=caller.name)
            self._changes.append(self._control)
            self._simulation.note("owner", f"{caller.name} took over by scalar writes")
        self.keep_writer(caller)

    @property
    def _is_writing(self) -> bool:
        return self._silent_periods <= LAPSE_AFTER_MISSED_SAMPLES

    @property
    def _is_watched(self) -> bool:
        return self._mode is Mode.DRIVEN and self.watchdog_s is not None

    def _review_writer(self, writer: Caller) -> None:
        """Some masters connect anew for each request, so leaving alone is no loss."""
        in_lock_step = self._pace.speed is None
        if self.watchdog_s is None:
            if not (writer.connected or self._is_writing):
                self._fire(Trigger.RELEASE)
        elif self._pace.paused or (in_lock_step and self._answer is not Answer.AWAITED):
            self._heard_at_s = self._now_s()
        elif self._now_s() - self._heard_at_s > self.watchdog_s:
            self.lose_writer(f"wrote nothing for {self.watchdog_s:g} s")
        # Samples that lock-step does not wait for pass in no wall time.
        if self._is_watched and in_lock_step and not self._is_writing:
            self.lose_writer(f"missed {LAPSE_AFTER_MISSED_SAMPLES} samples")

    def _require_allowed(self, trigger: Trigger) -> None:
        if trigger not in TRANSITIONS[self._mode]:
            raise RefusedError(Refusal.OWNED_BY_ANOTHER)

    def _require_owner(self, caller: Caller) -> None:
        if self._holder is not caller:
            raise RefusedError(Refusal.NOT_THE_OWNER)

    def _exchange_for(self, caller: Caller, epoch: int, sequence: int) -> Exchange:
        """The open sample, if this is its owner's first answer to it."""
        self._require_owner(caller)
        exchange = self._exchange
        if exchange is None or self._answer is Answer.GIVEN:
            raise RefusedError(Refusal.STALE)
        if (epoch, sequence) != (self.epoch, exchange.sequence):
            raise RefusedError(Refusal.STALE)
        return exchange

    def _in_range(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: in_range(self._tags[name], value) for name, value in values.items()}

    def _apply(self, caller: Caller, values: Mapping[str, float]) -> None:
        simulation, before = self._simulation, self._simulation.asked()
        for name, value in values.items():
            is_setpoint = self._tags[name].role is Role.SETPOINT
            (simulation.change_setpoint if is_setpoint else simulation.demand)(name, value)
            # A PLC writes on every cycle. Only a change is worth a row.
            if value != before[name]:
                kind = "setpoint" if is_setpoint else "write"
                simulation.note(kind, f"{name} = {value:g} by {caller.identity}")
        if values:
            self._changes.append(Written(values))

    def _take_answer(self, exchange: Exchange) -> None:
        exchange.owner = self._control.owner
        exchange.latency_ms = (self._now_s() - self._waiting_since_s) * 1e3
        self._answer = Answer.GIVEN
        self._changes.append(SampleAnswered())

    def _count_period(self) -> None:
        was_heard = self._mode is Mode.OWNED and self._answer is Answer.GIVEN
        self._silent_periods = 0 if was_heard else self._silent_periods + 1
        if self._mode is Mode.HOLDING and self._silent_periods >= HOLD_PERIODS:
            self._fire(Trigger.HOLD_ENDS, loss=self._control.loss)
            self._simulation.note("alarm", "no controller: ramping to the safe values")

    def _begin_period(self) -> Exchange:
        exchange = self._simulation.open_exchange()
        if self._mode is Mode.GOING_SAFE:
            self._simulation.step_toward_safe()
        return exchange

    def _set_pace(self, paused: bool) -> None:
        self._heard_at_s = self._now_s()
        self._pace = Pace(None if self._is_starting else self._speed, paused)
        self._changes.append(self._pace)


def _saved(exchange: Exchange) -> State:
    return vars(exchange) | {"moves": dict(exchange.moves), "estimates": dict(exchange.estimates)}
