"""LQI and MPC: each moves all eight inputs, from the same model and the same kind of observer."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TypeVar

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.linear import InputLimits, LinearMpc, Lqi, Observer
from controllers.linear.design import Array
from controllers.signals import reading
from controllers.tablet_line.inventory import Inventory
from controllers.tablet_line.loops import LOOPS, MEASURED, MOVED
from controllers.tablet_line.model import linear_model
from controllers.tablet_line.pid import TabletLinePid
from controllers.tablet_line.settings import CentralTuning, LineLqiTuning, LineMpcTuning, PidTuning
from plant_sim.tablet_line import TabletLineParameters, tags

# After a longer silence the inputs in between are unknown, and the estimate starts afresh.
_LONGEST_GAP_PERIODS = 60
# The fills wander, so a plan soon goes stale and the PIDs do better.
_PLANNED_PERIODS = 10
# A scenario may turn noise off, but an observer must still doubt its sensors a little.
_LEAST_RELATIVE_NOISE = 2e-3
# The feeders' scales reveal the screws' drifts. These remove what offset is left at the blender.
_BLENDER_DRIFT = {"blend": 1e-3, "api": 1e-5}

TuningT = TypeVar("TuningT", bound=CentralTuning)


class _Central(Controller[TabletLineParameters, TuningT]):
    def __init__(self, setup: Setup[TabletLineParameters, TuningT]) -> None:
        super().__init__(setup)
        known, tuning = setup.tags, setup.tuning
        model = linear_model(setup.model, known, setup.period_s)
        noise = {
            loop: max(known[name].noise, _LEAST_RELATIVE_NOISE * rest)
            for (loop, name), rest in zip(MEASURED.items(), model.y0, strict=True)
        }
        self._observer = Observer(
            model, noise, input_drift=tuning.drift, output_drift=_BLENDER_DRIFT
        )
        self._limits = {
            loop: InputLimits(known[name].low, known[name].high, known[name].max_rate)
            for loop, name in MOVED.items()
        }
        self._inventory = Inventory(
            tuning.inventory, known[tags.TURRET_SPEED], setup.model.press.dies
        )
        self._last_s: float | None = None

    @abstractmethod
    def _solve(self, setpoints: list[float], sample: Sample) -> Array: ...

    def start(self, sample: Sample) -> None:
        self._observe(sample)
        self._inventory.start(sample)

    def step(self, sample: Sample) -> Moves:
        self._inventory.step(sample, self._observe(sample) * self.setup.period_s)
        wanted = self._inventory.setpoints(sample)
        # The feeders' flows have no weight, and so need no set point.
        setpoints = [wanted.get(name, 0.0) for name in MEASURED.values()]
        return _moves(self._solve(setpoints, sample))

    def track(self, sample: Sample) -> None:
        self._observe(sample)

    def forget(self) -> None:
        self._last_s = None

    def estimates(self) -> Mapping[str, float]:
        return {tags.INNER_SETPOINTS[name]: kg_h for name, kg_h in self._inventory.flows.items()}

    def backup(self) -> TabletLinePid:
        setup = self.setup
        tuning = PidTuning(inventory=setup.tuning.inventory)
        return TabletLinePid(Setup(setup.tags, setup.model, tuning, setup.period_s))

    def _observe(self, sample: Sample) -> int:
        """Bring the estimate up to this sample, and give the periods since the last."""
        last_s, self._last_s = self._last_s, sample.time_s
        periods = -1 if last_s is None else round((sample.time_s - last_s) / self.setup.period_s)
        if not 0 <= periods <= _LONGEST_GAP_PERIODS:
            self._observer.start(_applied(sample), _readings(sample))
            return 1
        if periods:
            self._observer.update(_applied(sample), _readings(sample), periods)
        return max(periods, 1)


class TabletLineLqi(_Central[LineLqiTuning]):
    Tuning = LineLqiTuning

    def __init__(self, setup: Setup[TabletLineParameters, LineLqiTuning]) -> None:
        super().__init__(setup)
        self._lqi = Lqi(self._observer, setup.tuning.lqi, self._limits)

    def start(self, sample: Sample) -> None:
        super().start(sample)
        self._lqi.start(_applied(sample))

    def _solve(self, setpoints: list[float], sample: Sample) -> Array:
        return self._lqi.solve(setpoints, _readings(sample), _applied(sample))


class TabletLineMpc(_Central[LineMpcTuning]):
    Tuning = LineMpcTuning

    def __init__(self, setup: Setup[TabletLineParameters, LineMpcTuning]) -> None:
        super().__init__(setup)
        bounds = {loop: tags.BOUNDS[name] for loop, (name, _) in LOOPS.items()}
        self._mpc = LinearMpc(self._observer, setup.tuning.mpc, self._limits, bounds)

    def plan(self) -> Sequence[Moves]:
        return [_moves(inputs) for inputs in self._mpc.plan[1 : 1 + _PLANNED_PERIODS]]

    def cold_start(self) -> None:
        self._mpc.cold_start()

    def _solve(self, setpoints: list[float], sample: Sample) -> Array:
        return self._mpc.solve(setpoints, _applied(sample))


def _applied(sample: Sample) -> list[float]:
    return [sample[name] for name in MOVED.values()]


def _readings(sample: Sample) -> list[float]:
    return [reading(sample, name) for name in MEASURED.values()]


def _moves(inputs: Array) -> Moves:
    return dict(zip(MOVED.values(), inputs.tolist(), strict=True))
