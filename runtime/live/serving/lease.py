"""Who may move a unit's actuators, and what becomes of them when that client goes silent."""

from dataclasses import dataclass

from opcua_nodes.server import Caller

LAPSE_AFTER_MISSED_SAMPLES = 3
HOLD_PERIODS = 3
# In lock-step no sample is ever missed, so there a lease is judged by the wall clock.
LOCK_STEP_PATIENCE_S = 10.0


@dataclass
class Lease:
    """At most one holder. After a lapse the unit is lost until someone takes over."""

    holder: Caller | None = None
    name: str = ""
    missed_in_a_row: int = 0
    periods_lost: int | None = None

    @property
    def lost(self) -> bool:
        return self.periods_lost is not None

    @property
    def going_safe(self) -> bool:
        return self.periods_lost is not None and self.periods_lost >= HOLD_PERIODS

    def grant(self, holder: Caller, name: str) -> None:
        self.clear()
        self.holder, self.name = holder, name

    def clear(self) -> None:
        """No holder, and nothing amiss."""
        self.holder, self.name, self.missed_in_a_row, self.periods_lost = None, "", 0, None

    def lapse(self) -> None:
        self.clear()
        self.periods_lost = 0

    def end_period(self, answered: bool) -> None:
        if self.periods_lost is not None:
            self.periods_lost += 1
        elif self.holder is not None:
            self.missed_in_a_row = 0 if answered else self.missed_in_a_row + 1

    def reason_to_lapse(self, waited_s: float) -> str:
        """Empty while the holder is in good standing. ``waited_s`` is 0 unless in lock-step."""
        if self.holder is None:
            return ""
        if not self.holder.connected:
            return "disconnected"
        if self.missed_in_a_row >= LAPSE_AFTER_MISSED_SAMPLES:
            return f"missed {self.missed_in_a_row} samples"
        if waited_s > LOCK_STEP_PATIENCE_S:
            return f"gave no answer in {LOCK_STEP_PATIENCE_S:g} s"
        return ""
