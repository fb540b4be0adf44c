"""The paper's five PIDs: a cascade on the crystallizer, and three single loops."""

from collections.abc import Mapping

from controllers.controller import Sample, Setup
from controllers.purification.loops import LOOPS, eased
from controllers.purification.scheme import Scheme
from controllers.purification.settings import PidTuning
from controllers.signals import pid_on
from plant_sim.purification import PurificationParameters


class PurificationPid(Scheme[PidTuning]):
    Tuning = PidTuning

    def __init__(self, setup: Setup[PurificationParameters, PidTuning]) -> None:
        super().__init__(setup)
        self._pids = {
            loop: pid_on(tag, eased(getattr(setup.tuning, loop), loop, setup.period_s))
            for loop, tag in self._demand_tags.items()
        }

    def start(self, sample: Sample) -> None:
        super().start(sample)
        self._begin()

    def _begin(self) -> None:
        for loop in LOOPS:
            self._close(loop)

    def _close(self, loop: str) -> None:
        layer = self._layer
        self._pids[loop].start(layer.achieved[loop], layer.targets[loop], layer.readings[loop])

    def _demands(self) -> Mapping[str, float]:
        layer, dt = self._layer, self._dt
        return layer.achieved | {
            loop: pid.step(
                layer.targets[loop], layer.readings[loop], dt, actual=layer.achieved[loop]
            )
            for loop, pid in self._pids.items()
            if loop not in layer.open_loops
        }
