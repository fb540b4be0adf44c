"""The paper's decentralized scheme: a cascade on the feeders, six single loops, and feedforward."""

import math
from collections.abc import Mapping

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.pid import Pid
from controllers.signals import pid_on, reading
from controllers.tablet_line.inventory import Inventory
from controllers.tablet_line.loops import FEEDERS, LOOPS
from controllers.tablet_line.settings import PidTuning
from plant_sim.tablet_line import TabletLineParameters, tags
from plant_sim.tablet_line.steady import steady_inputs

# What each master may ask of the feeders: their sum in kg/h, and the API's share of it.
_MASTERS = {"blend": (10.0, 30.0), "api": (0.02, 0.4)}


class TabletLinePid(Controller[TabletLineParameters, PidTuning]):
    Tuning = PidTuning

    def __init__(self, setup: Setup[TabletLineParameters, PidTuning]) -> None:
        super().__init__(setup)
        tuning, known = setup.tuning, setup.tags
        self._inventory = Inventory(
            tuning.inventory, known[tags.TURRET_SPEED], setup.model.press.dies
        )
        self._masters = {
            LOOPS[loop][0]: Pid(getattr(tuning, loop), low=low, high=high)
            for loop, (low, high) in _MASTERS.items()
        }
        self._loops = [
            (pid_on(known[moved], getattr(tuning, loop)), measured, moved)
            for loop, (measured, moved) in (FEEDERS | LOOPS).items()
            if loop not in _MASTERS
        ]
        self._demands: dict[str, float] = {}
        self._last_s = 0.0

    def start(self, sample: Sample) -> None:
        self._last_s = sample.time_s
        self._inventory.start(sample)
        wanted = self._inventory.setpoints(sample)
        for name, master in self._masters.items():
            self._demands[name] = wanted[name]
            master.start(wanted[name], wanted[name], reading(sample, name), wanted[name])
        wanted, feedforward = self._inner(wanted)
        for pid, measured, moved in self._loops:
            pid.start(
                sample[moved], wanted[measured], reading(sample, measured), feedforward[moved]
            )

    def step(self, sample: Sample) -> Moves:
        dt, self._last_s = max(sample.time_s - self._last_s, self.setup.period_s), sample.time_s
        self._inventory.step(sample, dt)
        wanted, achieved = self._inventory.setpoints(sample), self._achieved(sample)
        for name, master in self._masters.items():
            self._demands[name] = master.step(
                wanted[name],
                reading(sample, name),
                dt,
                actual=achieved.get(name),
                feedforward=wanted[name],
            )
        wanted, feedforward = self._inner(wanted)
        return {
            moved: pid.step(
                wanted[measured],
                reading(sample, measured),
                dt,
                actual=sample[moved],
                feedforward=feedforward[moved],
            )
            for pid, measured, moved in self._loops
        }

    def estimates(self) -> Mapping[str, float]:
        flows = self._inventory.flows | (self._feeds() if self._demands else {})
        return {tags.INNER_SETPOINTS[name]: kg_h for name, kg_h in flows.items()}

    def _feeds(self) -> dict[str, float]:
        total, share = self._demands[tags.BLEND_FLOW], self._demands[tags.API_FRACTION]
        return {tags.EXCIPIENT_FLOW: total * (1 - share), tags.API_FLOW: total * share}

    def _inner(self, wanted: dict[str, float]) -> tuple[dict[str, float], dict[str, float]]:
        """The set points with the feeders' added, and the inputs that would hold them at rest."""
        return wanted | self._feeds(), steady_inputs(self.setup.model, wanted | self._demands)

    def _achieved(self, sample: Sample) -> dict[str, float]:
        """What the feeders deliver while a screw is at full speed, lest the masters wind up."""
        if all(sample[speed] < self.setup.tags[speed].high for _, speed in FEEDERS.values()):
            return {}
        api = reading(sample, tags.API_FLOW)
        total = api + reading(sample, tags.EXCIPIENT_FLOW)
        return {tags.BLEND_FLOW: total, tags.API_FRACTION: api / total if total > 0 else math.nan}
