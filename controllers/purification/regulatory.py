"""All that lies between the plant's tags and the four outer loops, in either scheme."""

import math
from collections.abc import Mapping
from typing import Any

from controllers.controller import Moves, Sample, Setup
from controllers.purification.actuator_watch import ActuatorWatch
from controllers.purification.crystallizer_sensors import CrystallizerSensors
from controllers.purification.loops import LOOPS, Slave
from controllers.purification.mixer_sensors import MixerSensors
from controllers.purification.ratio import Predictor, Ratio
from controllers.purification.responses import responses
from controllers.signals import reading
from controllers.watching import Latch
from plant_sim.purification import PurificationParameters, tags
from plant_sim.purification.crystallizer import solubility

# A large step toward a target that can be reached may hold an actuator at its limit this long.
_OUT_OF_REACH_AFTER_S, _WITHIN_REACH_AFTER_S = 200.0, 30.0


class RegulatoryLayer:
    """Checks the sensors, watches the actuators, and runs the slave and the ratio control.

    An outer loop gets a reading and a target, and gives a demand: the slave's set point, the
    steam's temperature, the ratio control's demand or the weir's height. All are by loop.
    """

    def __init__(self, setup: Setup[PurificationParameters, Any], ratio: Ratio) -> None:
        known, model, nominal = setup.tags, setup.model, ratio.nominal
        self._known, self._period_s, self._ratio = known, setup.period_s, ratio
        is_checked, api = setup.tuning.check_sensors, nominal[tags.API_INFLOW]
        supersaturation = nominal[tags.CONCENTRATION] / nominal[tags.SATURATION]
        self._vessel = CrystallizerSensors(known, supersaturation, is_checked)
        self._mixer = MixerSensors(known, model, setup.period_s, api, is_checked)
        self._predictor = Predictor(model, ratio, known[tags.API_FRACTION].lag_s)
        self._gains, self._watches = {}, {}
        for loop, (gain, lags_s, test_move) in responses(model, known, nominal).items():
            self._gains[loop] = gain
            self._watches[loop] = ActuatorWatch(known[LOOPS[loop][1]], lags_s, test_move)
        self._beyond = {loop: Latch(_OUT_OF_REACH_AFTER_S, _WITHIN_REACH_AFTER_S) for loop in LOOPS}
        self.slave = Slave(setup.tuning.slave, known, setup.period_s)
        self.readings: dict[str, float] = {}
        self.targets: dict[str, float] = {}
        self.reachable: dict[str, float] = {}
        """Each target, or the nearest value to it that the loop's own actuator can hold."""
        self.achieved: dict[str, float] = {}
        """What came of the last demands."""
        self.open_loops: set[str] = set()
        """Those whose demands are not acted on. They must start afresh when they close."""

    def see(self, sample: Sample, dt: float, is_in_control: bool) -> None:
        """Take in each sample once."""
        vessel, mixer = self._vessel, self._mixer
        # The ratio is judged by the flow that it was set for.
        api_before, is_first = mixer.api, not self.readings
        for loop, (_, actuator) in LOOPS.items():
            self._watches[loop].expect(sample[actuator], dt)
        vessel.update(sample, self._gains["saturation"] * self._watches["saturation"].expected, dt)
        mixer.update(sample, dt, feeder_follows=not self._watches["api"].is_testing)
        best = (vessel.saturation, reading(sample, tags.GAS), mixer.fraction, mixer.holdup)
        self.readings = dict(zip(LOOPS, best, strict=True))
        self.targets = {loop: sample[tags.TARGETS[name]] for loop, (name, _) in LOOPS.items()}
        self._watch(sample, dt, is_in_control)
        asked = self._ratio.fraction(mixer.demanded, mixer.api)
        self.readings["api"] += self._predictor.correction(asked, mixer.total, mixer.weir_mm, dt)

        was_open = "saturation" in self.open_loops
        self.open_loops = {loop for loop, watch in self._watches.items() if watch.is_testing}
        if math.isnan(vessel.temperature):
            self.open_loops.add("saturation")
        self.achieved = {loop: sample[actuator] for loop, (_, actuator) in LOOPS.items()}
        api = mixer.api if is_first else api_before
        self.achieved["api"] = self._ratio.demand(sample[tags.EXCIPIENT], api)
        self.achieved["saturation"] = self.slave.achieved
        if is_first or was_open or "saturation" in self.open_loops or not is_in_control:
            self.start(sample)

    def start(self, sample: Sample) -> None:
        """Close the cascade without a bump."""
        self.slave.start(self._vessel.temperature, sample[tags.COOLANT])
        self.achieved["saturation"] = self.slave.setpoint

    def moves(self, sample: Sample, demands: Mapping[str, float], dt: float) -> Moves:
        wanted = dict(demands)
        wanted["api"] = self._ratio.excipient(demands["api"], self._mixer.api)
        wanted["saturation"] = coolant = sample[tags.COOLANT]
        if "saturation" not in self.open_loops:
            temperature = self._vessel.temperature
            wanted["saturation"] = self.slave.step(demands["saturation"], temperature, coolant, dt)
        moves = {}
        for loop, (_, name) in LOOPS.items():
            tag, watch = self._known[name], self._watches[loop]
            value = watch.command() if watch.is_testing else wanted[loop]
            moves[name] = tag.limit(value, sample[name], self._period_s)
        return moves

    def alarms(self) -> list[str]:
        names = [blame.named for blame in (self._vessel.blame, *self._mixer.blames) if blame.named]
        for loop, (controlled, actuator) in LOOPS.items():
            if self._watches[loop].has_failed:
                names.append(actuator)
            elif self._beyond[loop].is_on:
                names.append(tags.TARGETS[controlled])
        return names

    def _watch(self, sample: Sample, dt: float, is_in_control: bool) -> None:
        mixer, readings, targets = self._mixer, self.readings, self.targets
        by_weir = self._gains["holdup"] * self._watches["holdup"].expected
        seen = {
            "saturation": solubility(self._vessel.temperature),
            "gas": readings["gas"],
            "api": mixer.excipient,
            "holdup": by_weir + mixer.unexplained_kg,
        }
        gaps = {loop: targets[loop] - readings[loop] for loop in LOOPS}
        total = mixer.api / targets["api"]
        gaps["api"] = total - mixer.api - mixer.excipient
        for loop, watch in self._watches.items():
            gain = self._gains[loop]
            watch.update(seen[loop] / gain, gaps[loop] / gain, dt, is_in_control)
            if loop == "api":
                self.reachable[loop] = mixer.api / max(total - gain * watch.excess, mixer.api)
            else:
                self.reachable[loop] = targets[loop] - gain * watch.excess
            is_short = abs(self.reachable[loop] / targets[loop] - 1) > tags.CONTROL_BAND / 2
            self._beyond[loop].update(is_short and not watch.is_testing, dt)
