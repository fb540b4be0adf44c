"""Transport at a fixed speed."""

from collections import deque

_ROUNDING_S = 1e-9


class Delay:
    """Gives back a signal later, keeping its integral whatever the steps."""

    def __init__(self, delay_s: float, value: float) -> None:
        self.segments = deque([(delay_s, value)])
        """Durations and values, the oldest first."""

    @property
    def content(self) -> float:
        """The integral of what is on its way: for a flow, the mass."""
        return sum(duration * value for duration, value in self.segments)

    def advance(self, value: float, dt: float) -> float:
        """The mean of what comes out while ``value`` goes in."""
        self.segments.append((dt, value))
        wanted, total = dt, 0.0
        while wanted > 0 and self.segments:
            duration, oldest = self.segments.popleft()
            if duration > wanted + _ROUNDING_S * dt:
                self.segments.appendleft((duration - wanted, oldest))
                duration = wanted
            total += duration * oldest
            wanted -= duration
        return total / dt
