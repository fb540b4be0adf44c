"""Tests the blend's analyser and the API's flow meter: the API that goes in must come out."""

import math
from collections.abc import Mapping

from controllers.purification.blame import DEVIATIONS, Blame
from controllers.purification.filters import Lag, Mean
from controllers.purification.mixer_copy import LEAST_FLOW, MixerCopy
from plant_sim import Tag
from plant_sim.purification import tags

_SMOOTHING_S, _MEMORY_S, _PROBATION_S = 10.0, 100.0, 100.0
_FRACTION_TOLERANCE, _FLOW_TOLERANCE = 0.012, 0.025
# The share of a change in the blend by which a copy of the mixer may miss it on the way.
_MODEL_ERROR = 0.15


class ApiBalance:
    """Compares the analyser with two copies of the mixer.

    One is fed the metered API, and the other the total inflow less the excipient.
    """

    def __init__(self, known: Mapping[str, Tag], metered: MixerCopy, inferred: MixerCopy) -> None:
        self._metered, self._inferred = metered, inferred
        self._noise, self._flow_noise = known[tags.API_FRACTION].noise, known[tags.API_INFLOW].noise
        self._miss, self._inlet, self._past = Mean(_SMOOTHING_S), Mean(_SMOOTHING_S), Lag(_MEMORY_S)
        self._unrest = math.nan
        self.blame = Blame(_PROBATION_S)
        self.is_closed = False
        """Whether the analyser bears the flow meters out closely."""

    def update(self, fraction: float, holdup: float, dt: float) -> None:
        """``fraction`` is the analyser's reading, or NaN if no test can be made."""
        copy = self._metered
        residence_s = self._past.lag_s = copy.holdup / copy.total
        unrest = abs(self._inlet.update(copy.api / copy.total, dt) - copy.fraction)
        unrest += abs(self._past.update(copy.fraction, dt) - copy.fraction)
        # A copy that holds too much powder, or too little, answers too late or too soon.
        unrest *= _MODEL_ERROR + 2 * abs(holdup / copy.holdup - 1)
        self.is_closed = False
        if math.isnan(miss := fraction - copy.fraction):
            return
        if math.isnan(self._unrest):
            # The copy starts at rest, which the mixer need not be.
            self._unrest = 3 * abs(miss)
        self._unrest = max(unrest, self._unrest * math.exp(-dt / residence_s))
        noise = math.hypot(
            self._noise * math.sqrt(dt / (2 * _SMOOTHING_S + dt)),
            self._flow_noise / copy.total * math.sqrt(dt / residence_s),
        )
        at_rest = max(_FRACTION_TOLERANCE * copy.fraction, DEVIATIONS * noise)
        tolerance, smooth = at_rest + self._unrest, self._miss.update(miss, dt)
        if abs(miss) < tolerance + DEVIATIONS * self._noise:
            miss = smooth
        self.is_closed = abs(miss) < at_rest / 3 and not self.blame.named
        is_the_meter = abs(miss + copy.fraction - self._inferred.fraction) < abs(miss) / 2
        suspect = tags.API_INFLOW if is_the_meter else tags.API_FRACTION
        self.blame.update(suspect if self.blame.disagree(miss, tolerance) else "", dt)


class MeterDoubt:
    """Notices at once when the API's meter moves and the total inflow does not.

    The analyser's verdict takes a residence time, in which ratio control would spoil the blend.
    """

    def __init__(self, known: Mapping[str, Tag]) -> None:
        self._noise = math.hypot(known[tags.INFLOW].noise, known[tags.API_INFLOW].noise)
        self._api, self._delivered, self._demanded = (Mean(_MEMORY_S) for _ in range(3))
        self._moved, self._short = Mean(_SMOOTHING_S), Mean(_SMOOTHING_S)
        self._is_apart = False
        self.held = math.nan
        """The API's flow before the doubt arose; NaN while there is none."""

    @property
    def feeder_factor(self) -> float:
        """What the feeder seems to have delivered of late, over what it was asked for."""
        return self._delivered.value / max(self._demanded.value, LEAST_FLOW)

    def settle(self) -> None:
        """The analyser has given its verdict."""
        self.held = math.nan

    def update(self, api: float, total: float, demanded: float, dt: float) -> None:
        if math.isnan(delivered := total - api):
            self._is_apart, self.held = False, math.nan
            return
        self._delivered.update(delivered, dt)
        self._demanded.update(demanded, dt)
        moved = self._moved.update(api - self._api.update(api, dt), dt)
        short = self._short.update(self.feeder_factor * demanded - delivered, dt)
        noise = self._noise * math.sqrt(dt / (2 * _SMOOTHING_S + dt))
        tolerance = max(_FLOW_TOLERANCE * self._api.value, DEVIATIONS * noise, LEAST_FLOW)
        if abs(short) < tolerance / 2:
            self._is_apart, self.held = False, math.nan
        elif abs(short) > tolerance and not self._is_apart:
            # Only the onset tells: later, a feeder's error and a real change may match by chance.
            self._is_apart = True
            if abs(moved - short) < abs(short) / 2:
                self.held = self._api.value
