"""Drying at a held shelf temperature, for any length of time."""

from collections.abc import Iterator

from plant_sim.lyo.vial import Ice, Vial

_FIRST_STEP_S = 20.0
_LONGEST_STEP_S = 120.0
_MOST_CHANGE_K = 1.0


def dry(vial: Vial, ice: Ice, shelf: float, duration_s: float) -> Iterator[tuple[float, Ice]]:
    """The time and state after each step, until ``duration_s`` or the front is at the bottom.

    There is no error control to accept or reject a step, so that the result is continuous
    in the parameters, as a fit needs.
    """
    time_s = 0.0
    while time_s < duration_s and ice.front < vial.height:
        # Short while the ice settles to a new shelf temperature, then longer.
        step_s = min(max(_FIRST_STEP_S, time_s / 5), _LONGEST_STEP_S)
        step_s = min(step_s, max(_quickest_s(vial, ice, shelf), 1.0 + time_s / 5))
        next_s = min(time_s + step_s, duration_s)
        after = vial.stepped(ice, shelf, next_s - time_s)
        if after.front >= vial.height:
            share = (vial.height - ice.front) / (after.front - ice.front)
            next_s = time_s + share * (next_s - time_s)
            change = after.temperatures - ice.temperatures
            after = Ice(ice.temperatures + share * change, vial.height)
        elif next_s > _LONGEST_STEP_S and _at_rest(ice, after):
            next_s = duration_s
        time_s, ice = next_s, after
        yield time_s, ice


def _quickest_s(vial: Vial, ice: Ice, shelf: float) -> float:
    """The time in which the heat out of balance changes the full height of ice noticeably."""
    heating = vial.heat_transfer * (shelf - ice.temperatures.item(-1))
    cooling = vial.front_cooling(ice.temperatures.item(0), vial.speed(ice))
    return _MOST_CHANGE_K * vial.capacity * vial.height / (abs(heating - cooling) + 1e-9)


def _at_rest(before: Ice, after: Ice) -> bool:
    """Ice that is too cold to sublime settles, and then nothing more happens."""
    if after.front != before.front:
        return False
    return bool(abs(after.temperatures - before.temperatures).max() < 1e-10)
