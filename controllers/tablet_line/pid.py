"""The paper's decentralized scheme: a cascade on the feeders, six single loops, and feedforward."""

import math
from collections.abc import Mapping

import numpy as np

from controllers.controller import Setup
from controllers.linear import LinearModel
from controllers.pid import Pid, PidGains
from controllers.tablet_line.filters import Drive
from controllers.tablet_line.loops import FEEDERS, LOOPS, MEASURED, MOVED
from controllers.tablet_line.model import Scaling, linear_model
from controllers.tablet_line.regulator import Regulator, Situation
from controllers.tablet_line.settings import PidTuning
from plant_sim.powder import Mixer
from plant_sim.tablet_line import TabletLineParameters, tags
from plant_sim.tablet_line.steady import steady_inputs

# How far each master may trim what is asked of the feeders: their sum in kg/h, the API's share.
_MASTERS = {"blend": 10.0, "api": 0.08}
_TUNED_AT_S = 1.0
_LARGEST_SENSITIVITY = 1.5
# What the feeders and the sensors add to the blender's own delay.
_BESIDES_BLENDING_S = 5.0


class _Master:
    """Trims what is asked of the feeders.

    A new set point goes to them at once, and takes a while to show. The integral therefore acts
    on the departure from the expected response, or it would overshoot every step.
    """

    def __init__(self, gains: PidGains, most: float, delay_s: float) -> None:
        self._pid = Pid(gains, low=-most, high=most)
        self._kick = gains.gain * gains.setpoint_weight
        # The proportional term hastens the response.
        self._lag_s = delay_s / (1 + abs(gains.gain)) / 2

    def start(self, reading: float) -> None:
        self._expected = Drive(self._lag_s, self._lag_s)
        self._expected.update(reading, 1.0)
        self._pid.start(0.0, reading, reading)

    def step(self, setpoint: float, reading: float, dt: float) -> float:
        """The demand. Given NaN, as while a feeder cannot do as it is told, the integral holds."""
        self._expected.update(setpoint, dt)
        expected = self._expected.sensed
        kick = self._kick * (setpoint - expected)
        return setpoint + self._pid.step(expected, _or(reading, expected), dt, feedforward=kick)


class PidRegulator(Regulator):
    def __init__(self, setup: Setup[TabletLineParameters, PidTuning]) -> None:
        self._parameters = setup.model
        model = linear_model(setup.model, setup.tags, setup.period_s)
        self._scaling = Scaling(model)
        gains = {loop: getattr(setup.tuning, loop) for loop in MEASURED}
        if setup.period_s != _TUNED_AT_S:
            gains = _detuned(gains, model)
        blender = Mixer(setup.model.blender)
        blender.settle(1.0, 1.0, setup.model.blender_rpm)
        delay_s = blender.holdup / blender.outflow + _BESIDES_BLENDING_S
        self._masters = {
            MEASURED[loop]: _Master(gains[loop], most, delay_s) for loop, most in _MASTERS.items()
        }
        self._loops = [
            (Pid(gains[loop], **self._scaling.limits(setup.tags[moved])._asdict()), measured, moved)
            for loop, (measured, moved) in (FEEDERS | LOOPS).items()
            if loop not in _MASTERS
        ]
        self._demands: dict[str, float] = {}

    def start(self, now: Situation, setpoints: Mapping[str, float]) -> None:
        for name, master in self._masters.items():
            self._demands[name] = setpoints[name]
            master.start(_or(now.readings[name], setpoints[name]))
        for pid, _, wanted, reading, position, feedforward in self._inner(now, setpoints):
            pid.start(position, wanted, reading, feedforward)

    def step(self, now: Situation, setpoints: Mapping[str, float]) -> dict[str, float]:
        for name, master in self._masters.items():
            reading = now.readings[name] if now.feeders_follow else math.nan
            self._demands[name] = master.step(setpoints[name], reading, now.dt)
        return {
            moved: self._scaling.unscaled(
                moved, pid.step(wanted, reading, now.dt, actual=position, feedforward=feedforward)
            )
            for pid, moved, wanted, reading, position, feedforward in self._inner(now, setpoints)
        }

    def feeds(self) -> dict[str, float]:
        if not self._demands:
            return {}
        total, share = max(self._demands[tags.BLEND_FLOW], 0.0), self._demands[tags.API_FRACTION]
        return {tags.EXCIPIENT_FLOW: total * (1 - share), tags.API_FLOW: total * share}

    def _inner(
        self, now: Situation, setpoints: Mapping[str, float]
    ) -> list[tuple[Pid, str, float, float, float, float]]:
        """Each loop and its actuator, then its scaled set point, reading, position, feedforward."""
        wanted, scaled = {**setpoints, **self.feeds()}, self._scaling.scaled
        steady = steady_inputs(self._parameters, wanted | self._demands, now.granule_density)
        return [
            (
                *(pid, moved, scaled(measured, wanted[measured])),
                scaled(measured, _or(now.readings[measured], wanted[measured])),
                *(scaled(moved, now.positions[moved]), scaled(moved, steady[moved])),
            )
            for pid, measured, moved in self._loops
        ]


def _or(reading: float, setpoint: float) -> float:
    """A blind loop sees no error. Its integral holds, and its feedforward still acts."""
    return setpoint if math.isnan(reading) else reading


def _detuned(gains: Mapping[str, PidGains], model: LinearModel) -> dict[str, PidGains]:
    """Each loop's gain, lowered as far as this period needs to keep its peak of sensitivity."""
    period_s, order = model.period_s, len(model.a)
    z = np.exp(1j * np.r_[0.0, np.geomspace(1e-3 * period_s, math.pi, 100)])
    responses = model.c @ np.linalg.solve(z[:, None, None] * np.eye(order) - model.a, model.b[None])
    change, shares = (1 - 1 / z[1:]) / period_s, np.geomspace(1e-3, 1, 100)
    found = {}
    for loop, (_, moved) in (FEEDERS | LOOPS).items():
        each = gains[loop]
        process = responses[:, model.outputs.index(loop), list(MOVED.values()).index(moved)]
        # A master moves a demand for its own variable.
        process = process[1:] / (process[0] if loop in _MASTERS else 1)
        terms = 1 + each.derivative_s * change / (
            1 + each.derivative_s / each.derivative_filter * change
        )
        if each.integral_s is not None:
            terms += 1 / (each.integral_s * change)
        margins = np.abs(1 + np.outer(shares, each.gain * terms * process)).min(axis=1)
        # Going up from a small gain, the loop cannot turn unstable before it loses its margin.
        kept = np.logical_and.accumulate(margins >= 1 / _LARGEST_SENSITIVITY)
        found[loop] = each.changed(gain=each.gain * float(shares[max(kept.sum() - 1, 0)]))
    return found
