"""One unit's nodes: its tags, and the Loop object through which a controller runs it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from asyncua import ua

from opcua_nodes.protocol import Caller, Frame, Refusal, RefusedError
from opcua_nodes.server.address_space import AddressSpace
from opcua_nodes.server.arguments import (
    Argument,
    number,
    numbers,
    on_or_off,
    text,
    texts,
    whole_number,
)
from opcua_nodes.services.handlers import Later
from opcua_nodes.services.lazy_values import LazyValues
from opcua_nodes.services.values import Stamp
from opcua_nodes.wire.encoding import plain_variant
from plant_sim.tags import Quality, Role, Tag, visible_to_controllers, with_role

_TYPES = ua.VariantType
_LOOP_VARIABLES = {
    "Sequence": (_TYPES.UInt32, 0, "The number of the latest sample, from 1"),
    "Ack": (_TYPES.UInt32, 0, "Write Sequence here to answer a sample without a lease"),
    "SimTime": (_TYPES.Double, 0.0, "Simulated time, s"),
    "Period": (_TYPES.Double, 0.0, "The control period in simulated time, s"),
    "Speed": (_TYPES.Double, 0.0, "Simulated seconds a second; 0 in lock-step"),
    "Paused": (_TYPES.Boolean, False, "Simulated time stands still"),
    "InManual": (_TYPES.Boolean, False, "No controller may claim the unit"),
    "Owner": (_TYPES.String, "", "Who holds the lease; empty if no one does"),
    "Controller": (_TYPES.String, "", "The owner, or else the client that writes plain values"),
    "ControllerLost": (_TYPES.Boolean, False, "The owner went silent, and no one has taken over"),
}
_SAMPLE_ID = (
    Argument("Epoch", whole_number, "From the frame being answered"),
    Argument("Sequence", whole_number, "From the frame being answered"),
)


class UnitHandler(Protocol):
    """Decides what well-formed requests do. Each method may raise `RefusedError`."""

    def claim(self, caller: Caller, name: str = "") -> None: ...

    def release(self, caller: Caller) -> None: ...

    def commit(
        self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]
    ) -> None: ...

    def step(self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]) -> None:
        """Commit, but only in lock-step."""

    def report(
        self,
        caller: Caller,
        epoch: int,
        sequence: int,
        solve_s: float,
        fallback: str,
        estimates: Mapping[str, float],
    ) -> None: ...

    def set_alarms(self, caller: Caller, tags: Collection[str]) -> None: ...

    def write(
        self, caller: Caller, values: Mapping[str, float], ack: int | None = None
    ) -> None: ...


class UnitNodes:
    """Publishes a unit's values, and passes its clients' requests to a handler."""

    def __init__(self, space: AddressSpace, unit: str, tags: Sequence[Tag]) -> None:
        self._space = space
        self._unit = unit
        self._tags = tags
        self._actuators = with_role(tags, Role.ACTUATOR)
        self._estimates = with_role(tags, Role.ESTIMATE)
        self._values = LazyValues()
        self._next_frame = Later()
        """What a call of Step waits for."""
        self._handler: UnitHandler

    def create(self, handler: UnitHandler) -> None:
        self._handler = handler
        for tag in self._tags:
            on_write = partial(self._write_tag, tag) if tag.writable else None
            slot = self._space.add_tag(f"{self._unit}.{tag.name}", tag, on_write)
            self._values.add(tag.name, slot, Stamp.switch if tag.on_off else Stamp.reading)
        self._create_loop_variables(f"{self._unit}.Loop")
        self.publish_loop(**{name: each[1] for name, each in _LOOP_VARIABLES.items()})
        self._create_loop_methods(f"{self._unit}.Loop")

    def publish(
        self, readings: Iterable[tuple[str, float, int]], wall_s: float | None = None
    ) -> None:
        """Write (name, value, quality) to tags, all with one timestamp: by default, now."""
        self._values.publish(readings, self._space.stamp(wall_s))

    def publish_loop(self, **values: Any) -> None:
        """Write variables of the Loop object, named as their nodes are."""
        self.publish([(f"Loop.{name}", value, Quality.GOOD) for name, value in values.items()])

    def publish_frame(self, frame: Frame) -> None:
        """Sequence changes with it: a plain client that sees that finds the rest in place."""
        encoded = frame.encode()
        self._next_frame.settle([plain_variant(encoded, _TYPES.Double, is_array=True)])
        self.publish_loop(Frame=encoded, Sequence=frame.sequence % 2**32)

    def end_frames(self) -> None:
        """There will be no more."""
        self._next_frame.settle(RefusedError(Refusal.NO_MORE_FRAMES))

    def _create_loop_variables(self, loop: str) -> None:
        add = self._space.add_variable
        in_frame = visible_to_controllers(self._tags)
        blank = Frame(0, 0, 0.0, [0.0] * len(in_frame), [Quality.BAD] * len(in_frame))
        about = "Epoch, sequence and simulated time, then values, then qualities"
        self._add_changing("Frame", ua.Variant(blank.encode(), _TYPES.Double), about)
        for name, tags, about in (
            ("FrameTags", in_frame, "The order of Frame's values and qualities"),
            ("MoveTags", self._actuators, "The order of Commit's moves"),
            ("EstimateTags", self._estimates, "The order of Report's estimates"),
        ):
            paths = [f"{self._unit}.{tag.name}" for tag in tags]
            add(f"{loop}.{name}", ua.Variant(paths, _TYPES.String), about)
        for name, (kind, value, about) in _LOOP_VARIABLES.items():
            self._add_changing(name, ua.Variant(value, kind), about)

    def _add_changing(self, name: str, first: ua.Variant, about: str) -> None:
        on_write = self._write_ack if name == "Ack" else None
        slot = self._space.add_variable(f"{self._unit}.Loop.{name}", first, about, on_write)
        self._values.add(f"Loop.{name}", slot, partial(Stamp.of_kind, kind=first.VariantType))

    def _create_loop_methods(self, loop: str) -> None:
        add, handler = self._space.add_method, self._handler
        name = Argument("Name", text, "Shown as the Owner", optional=True)
        add(f"{loop}.Claim", "Take the lease on the actuators", [name], handler.claim)
        add(f"{loop}.Release", "Give the lease back", [], handler.release)
        moves = Argument("Moves", numbers, "In the order of MoveTags")
        add(f"{loop}.Commit", "Apply all moves or none", [*_SAMPLE_ID, moves], self._commit)
        about, frame = (
            "In lock-step, commit and wait for the next frame",
            Argument("Frame", numbers, "As the variable"),
        )
        add(f"{loop}.Step", about, [*_SAMPLE_ID, moves], self._step, [frame])
        details = [
            Argument("SolveTime", number, "s"),
            Argument("Fallback", text, "Why the moves are a fallback; empty if they are not"),
            Argument("Estimates", numbers, "In the order of EstimateTags; NaN for none"),
        ]
        about = "Before Commit, tell how the moves were found"
        add(f"{loop}.Report", about, [*_SAMPLE_ID, *details], self._report)
        troubled = Argument("Tags", texts, "Of FrameTags, all that are in trouble; empty for none")
        about = "Name sensors left out, actuators that do not follow and targets out of reach"
        add(f"{loop}.SetAlarms", about, [troubled], self._set_alarms)

    def _set_alarms(self, caller: Caller, paths: list[str]) -> None:
        names = {path.removeprefix(f"{self._unit}.") for path in paths}
        if not names <= {tag.name for tag in visible_to_controllers(self._tags)}:
            raise RefusedError(Refusal.NO_SUCH_TAG)
        self._handler.set_alarms(caller, names)

    def _write_tag(self, tag: Tag, caller: Caller, variant: ua.Variant) -> None:
        self._handler.write(caller, {tag.name: (on_or_off if tag.on_off else number)(variant)})

    def _write_ack(self, caller: Caller, variant: ua.Variant) -> None:
        self._handler.write(caller, {}, whole_number(variant))

    def _commit(self, caller: Caller, epoch: int, sequence: int, values: list[float]) -> None:
        self._handler.commit(caller, epoch, sequence, _by_name(self._actuators, values))

    def _step(self, caller: Caller, epoch: int, sequence: int, values: list[float]) -> Later:
        self._handler.step(caller, epoch, sequence, _by_name(self._actuators, values))
        return self._next_frame

    def _report(
        self,
        caller: Caller,
        epoch: int,
        sequence: int,
        solve_s: float,
        fallback: str,
        values: list[float],
    ) -> None:
        estimates = _by_name(self._estimates, values)
        self._handler.report(caller, epoch, sequence, solve_s, fallback, estimates)


def _by_name(tags: Sequence[Tag], values: Sequence[float]) -> dict[str, float]:
    if len(values) != len(tags):
        raise RefusedError(Refusal.INVALID)
    return {tag.name: value for tag, value in zip(tags, values, strict=True)}
