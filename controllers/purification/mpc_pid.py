"""One MPC on the four controlled variables, above a slave PID on the coolant."""

from collections.abc import Mapping

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.linear import InputLimits, LinearMpc, Observer
from controllers.purification.loops import LOOPS, Slave
from controllers.purification.pid import PurificationPid
from controllers.purification.settings import MpcPidTuning, PidTuning
from controllers.purification.step_tests import identify_train
from controllers.signals import reading
from plant_sim.purification import PurificationParameters, tags

# After a longer silence the inputs in between are unknown, and the estimate starts afresh.
_LONGEST_GAP_PERIODS = 60
# A scenario may turn noise off, but an observer must still doubt its sensors a little.
_LEAST_NOISE = {"saturation": 0.1, "gas": 0.5, "api": 5e-4, "holdup": 0.01}


class PurificationMpcPid(Controller[PurificationParameters, MpcPidTuning]):
    Tuning = MpcPidTuning

    def __init__(self, setup: Setup[PurificationParameters, MpcPidTuning]) -> None:
        super().__init__(setup)
        tuning, known = setup.tuning, setup.tags
        model = identify_train(setup.model, tuning.slave, setup.period_s).model
        noise, limits = {}, {}
        for loop, (controlled, moved) in LOOPS.items():
            noise[loop] = max(known[controlled].noise, _LEAST_NOISE[loop])
            limits[loop] = InputLimits(known[moved].low, known[moved].high, known[moved].max_rate)
        self._observer = Observer(model, noise, input_drift=tuning.drift)
        self._mpc = LinearMpc(self._observer, tuning.mpc, limits)
        self._slave = Slave(tuning.slave, known)
        self._last_s: float | None = None

    def start(self, sample: Sample) -> None:
        self._slave.start(sample)

    def step(self, sample: Sample) -> Moves:
        periods = self._observe(sample)
        targets = [sample[tags.TARGETS[controlled]] for controlled, _ in LOOPS.values()]
        inputs = self._inputs(sample, self._slave.setpoint)
        setpoint, steam, excipient, weir = self._mpc.solve(targets, inputs).tolist()
        coolant = self._slave.step(sample, setpoint, periods * self.setup.period_s)
        return {
            tags.COOLANT: coolant,
            tags.STEAM: steam,
            tags.EXCIPIENT: excipient,
            tags.WEIR: weir,
        }

    def track(self, sample: Sample) -> None:
        self._slave.follow(sample)
        self._observe(sample)

    def forget(self) -> None:
        self._last_s = None

    def cold_start(self) -> None:
        self._mpc.cold_start()

    def estimates(self) -> Mapping[str, float]:
        return {tags.TEMPERATURE_SETPOINT: self._slave.setpoint}

    def backup(self) -> PurificationPid:
        setup = self.setup
        tuning = PidTuning(slave=setup.tuning.slave)
        return PurificationPid(Setup(setup.tags, setup.model, tuning, setup.period_s))

    def _observe(self, sample: Sample) -> int:
        """Bring the estimate up to this sample, and give the periods since the last."""
        last_s, self._last_s = self._last_s, sample.time_s
        periods = -1 if last_s is None else round((sample.time_s - last_s) / self.setup.period_s)
        inputs = self._inputs(sample, self._slave.achieved(sample))
        readings = [reading(sample, controlled) for controlled, _ in LOOPS.values()]
        if not 0 <= periods <= _LONGEST_GAP_PERIODS:
            self._observer.start(inputs, readings)
            return 1
        if periods:
            self._observer.update(inputs, readings, periods)
        return max(periods, 1)

    @staticmethod
    def _inputs(sample: Sample, temperature: float) -> list[float]:
        return [temperature, sample[tags.STEAM], sample[tags.EXCIPIENT], sample[tags.WEIR]]
