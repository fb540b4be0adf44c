"""The paper's five PIDs: a cascade on the crystallizer, and three single loops."""

from collections.abc import Mapping

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.purification.loops import LOOPS, Slave
from controllers.purification.settings import PidTuning
from controllers.signals import pid_on, reading
from plant_sim.purification import PurificationParameters, tags


class PurificationPid(Controller[PurificationParameters, PidTuning]):
    Tuning = PidTuning

    def __init__(self, setup: Setup[PurificationParameters, PidTuning]) -> None:
        super().__init__(setup)
        self._slave = Slave(setup.tuning.slave, setup.tags)
        self._loops = [
            (pid_on(setup.tags[moved], getattr(setup.tuning, loop)), controlled, moved)
            for loop, (controlled, moved) in LOOPS.items()
        ]
        self._last_s = 0.0

    def start(self, sample: Sample) -> None:
        self._slave.start(sample)
        self._last_s = sample.time_s
        present = {**sample.values, tags.TEMPERATURE_SETPOINT: self._slave.setpoint}
        for pid, controlled, moved in self._loops:
            pid.start(present[moved], sample[tags.TARGETS[controlled]], reading(sample, controlled))

    def step(self, sample: Sample) -> Moves:
        dt, self._last_s = max(sample.time_s - self._last_s, self.setup.period_s), sample.time_s
        present = {**sample.values, tags.TEMPERATURE_SETPOINT: self._slave.achieved(sample)}
        moves = {
            moved: pid.step(
                sample[tags.TARGETS[controlled]],
                reading(sample, controlled),
                dt,
                actual=present[moved],
            )
            for pid, controlled, moved in self._loops
        }
        moves[tags.COOLANT] = self._slave.step(sample, moves.pop(tags.TEMPERATURE_SETPOINT), dt)
        return moves

    def estimates(self) -> Mapping[str, float]:
        return {tags.TEMPERATURE_SETPOINT: self._slave.setpoint}
