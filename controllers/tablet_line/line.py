"""The three controllers. They differ only in the regulator, which is the last of these steps:

sensors -> actuators -> reachable targets -> inventory and ramps -> regulator
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache, partial
from typing import TypeVar

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.tablet_line.actuators import Actuator
from controllers.tablet_line.central import LqiRegulator, MpcRegulator
from controllers.tablet_line.filters import Span
from controllers.tablet_line.inventory import Inventory
from controllers.tablet_line.loops import FEEDERS, FLOWS, MOVED
from controllers.tablet_line.pid import PidRegulator
from controllers.tablet_line.ramps import Ramps
from controllers.tablet_line.reach import LIMITS, Reachable, reachable
from controllers.tablet_line.regulator import Regulator, Situation
from controllers.tablet_line.sensors import Sensors
from controllers.tablet_line.settings import LineLqiTuning, LineMpcTuning, LineTuning, PidTuning
from controllers.watching import Latch, require_period
from plant_sim.tablet_line import TabletLineParameters, tags
from plant_sim.tablet_line.results import REQUIREMENTS
from plant_sim.tablet_line.steady import steady_inputs

_PERIODS_S = (0.1, 15.0)
# After a longer silence the inputs in between are unknown, and the estimates start afresh.
_LONGEST_GAP_S = 60.0
# A target is out of reach if it is missed by this share of its band, for this long.
_SHORTFALL, _SHORT_FOR_S = 0.2, 40.0

TuningT = TypeVar("TuningT", bound=LineTuning)


class _Line(Controller[TabletLineParameters, TuningT]):
    _regulator: Regulator

    def __init__(self, setup: Setup[TabletLineParameters, TuningT]) -> None:
        super().__init__(setup)
        require_period(setup, *_PERIODS_S)
        self.forget()

    def forget(self) -> None:
        setup = self.setup
        self._sensors = Sensors(setup)
        self._actuators = {
            name: Actuator(setup.tags[name], setup.period_s, self._sensors.noisiness)
            for name in MOVED.values()
        }
        self._missed = {name: Latch(_SHORT_FOR_S, _SHORT_FOR_S) for name in tags.TARGETS}
        self._setpoints: dict[str, float] = {}
        self._last_s: float | None = None
        # Those with which the regulator was last started.
        self._stuck: list[str] | None = None

    def track(self, sample: Sample) -> None:
        for actuator in self._actuators.values():
            actuator.stop_testing()
        self._observe(sample)

    def start(self, sample: Sample) -> None:
        self.track(sample)
        pace = sample[tags.TARGETS[tags.BLEND_FLOW]]
        self._inventory = Inventory(self.setup.tuning.inventory, pace)
        self._ramps = Ramps(self._now.readings, self.setup.period_s)
        self._stuck = None

    def step(self, sample: Sample) -> Moves:
        self._observe(sample)
        now, targets = self._now, {name: sample[tag] for name, tag in tags.TARGETS.items()}
        best = self._reach(targets, {name: each.span for name, each in self._actuators.items()})
        self._inventory.step(targets, now.readings, best.flows, now.dt)
        self._setpoints = self._ramps.step(best.outputs, now.dt) | self._inventory.flows
        self._note_missed(targets, best.outputs, now.dt)

        stuck = [name for name, actuator in self._actuators.items() if actuator.is_stuck]
        if stuck != self._stuck:
            self._regulator.start(now, self._setpoints)
        self._stuck = stuck
        moves = self._regulator.step(now, self._setpoints)

        @cache
        def aims(if_free: bool) -> dict[str, float]:
            outputs = self._setpoints
            if if_free:
                spans = {name: each.full_span for name, each in self._actuators.items()}
                outputs = self._reach(targets, spans).outputs
                outputs |= dict.fromkeys(FLOWS, outputs[tags.BLEND_FLOW])
            return steady_inputs(self.setup.model, outputs, now.granule_density)

        def aim(name: str) -> float:
            return aims(name in stuck)[name]

        return {
            name: actuator.command(moves[name], partial(aim, name), now.dt)
            for name, actuator in self._actuators.items()
        }

    def estimates(self) -> Mapping[str, float]:
        flows = self._setpoints and self._inventory.flows | self._regulator.feeds()
        return {tags.INNER_SETPOINTS[name]: kg_h for name, kg_h in flows.items()}

    def alarms(self) -> Collection[str]:
        return [
            *self._sensors.left_out(),
            *(name for name, actuator in self._actuators.items() if actuator.is_stuck),
            *(tags.TARGETS[name] for name, latch in self._missed.items() if latch.is_on),
        ]

    def _observe(self, sample: Sample) -> None:
        """Bring every estimate up to this sample."""
        if sample.time_s == self._last_s:
            return
        dt = math.inf if self._last_s is None else sample.time_s - self._last_s
        if is_first := not 0 < dt <= _LONGEST_GAP_S:
            self.forget()
            dt = self.setup.period_s
        self._last_s, sensors = sample.time_s, self._sensors
        sensors.update(sample, dt)
        effects = sensors.effects()
        for name, actuator in self._actuators.items():
            actuator.observe(effects[name], sensors.drives[name].sensed, dt)
        self._now = Situation(
            dt,
            sensors.readings,
            {name: actuator.position(sample[name]) for name, actuator in self._actuators.items()},
            sensors.granule_density,
            feeders_follow=all(
                self._actuators[speed].is_free and sample[speed] < self.setup.tags[speed].high
                for _, speed in FEEDERS.values()
            ),
        )
        self._regulator.observe(self._now, is_first)

    def _reach(self, targets: Mapping[str, float], spans: Mapping[str, Span]) -> Reachable:
        ribbon_kg_h = self._inventory.flows[tags.RIBBON_FLOW]
        return reachable(self.setup.model, targets, spans, self._now.granule_density, ribbon_kg_h)

    def _note_missed(
        self, targets: Mapping[str, float], best: Mapping[str, float], dt: float
    ) -> None:
        for name, (low, high) in LIMITS.items():
            wanted = min(max(targets[name], low), high)
            band = REQUIREMENTS.bands[tags.TARGETS[name]].around(wanted)[1] - wanted
            latch = self._missed[name]
            latch.update(abs(best[name] - wanted) > _SHORTFALL * band / (1 + latch.is_on), dt)
        for level in tags.LEVELS:
            self._missed[level].update(level in self._inventory.out_of_reach, dt)


class TabletLinePid(_Line[PidTuning]):
    Tuning = PidTuning

    def __init__(self, setup: Setup[TabletLineParameters, PidTuning]) -> None:
        super().__init__(setup)
        self._regulator = PidRegulator(setup)


class _Central(_Line[TuningT]):
    def backup(self) -> TabletLinePid:
        setup = self.setup
        tuning = PidTuning(inventory=setup.tuning.inventory)
        return TabletLinePid(Setup(setup.tags, setup.model, tuning, setup.period_s))


class TabletLineLqi(_Central[LineLqiTuning]):
    Tuning = LineLqiTuning

    def __init__(self, setup: Setup[TabletLineParameters, LineLqiTuning]) -> None:
        super().__init__(setup)
        self._regulator = LqiRegulator(setup)


class TabletLineMpc(_Central[LineMpcTuning]):
    Tuning = LineMpcTuning
    _regulator: MpcRegulator

    def __init__(self, setup: Setup[TabletLineParameters, LineMpcTuning]) -> None:
        super().__init__(setup)
        self._regulator = MpcRegulator(setup)

    def plan(self) -> Sequence[Moves]:
        free = [name for name, actuator in self._actuators.items() if actuator.is_free]
        return [{name: moves[name] for name in free} for moves in self._regulator.plan()]

    def cold_start(self) -> None:
        self._regulator.cold_start()
