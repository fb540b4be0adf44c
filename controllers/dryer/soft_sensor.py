"""The paper's soft sensor: the model run beside the process, reset to each measurement."""

import math
from typing import Any

import numpy as np

from controllers.controller import Sample, Setup
from controllers.dryer import readings
from controllers.dryer.air import AirLog, Leg
from controllers.dryer.exit_gauge import WITNESSES, ExitGauge
from controllers.dryer.heaters import Heaters
from controllers.dryer.model import POINT_ZONES, Array, WebModel
from controllers.dryer.suspects import Suspects
from plant_sim.dryer import layout
from plant_sim.drying import Parcel

# The model runs several cases at once. The first reads every gauge, and each of the others stops
# at one of the exit gauge's witnesses.
_READS = np.less_equal.outer(np.arange(layout.POINTS), [layout.POINTS, *WITNESSES])
_AIR_DEVIATIONS, _LEAST_AIR_GAP_K = 5.0, 1.0
_SMOOTHING = 0.3


class SoftSensor:
    """Infers thickness. It passes on the noise of every reading that it believes."""

    def __init__(self, model: WebModel, setup: Setup[Any, Any], sample: Sample) -> None:
        self._model = model
        self.log = AirLog(model, setup.period_s, sample.time_s, readings.air_setpoints(sample))
        self.heaters = Heaters(setup.tags, setup.period_s)
        self.exit_gauge = ExitGauge(setup.tags)
        self.tip = float(readings.points_reached(sample))
        """How far the film has got, in points."""
        self._thermometers = Suspects(layout.AIR_TEMPERATURE)
        air_noise = readings.noise(setup.tags, layout.AIR_TEMPERATURE)
        self._air_tolerance = np.maximum(_AIR_DEVIATIONS * air_noise, _LEAST_AIR_GAP_K)
        self._usual_errors_k = np.zeros(layout.POINTS)

        steady = model.steady(self.log.air, model.nominal)
        scales = readings.good_values(sample, layout.SOLVENT) / model.film.solvent(steady)
        # With no history, each witness supposes that the film after it is off as its own is.
        scales = np.where(_READS, scales[:, np.newaxis], scales[[-1, *WITNESSES]])
        webs = _cases(steady, _READS.shape[1])
        self._webs = model.with_solvent(webs, scales * model.film.solvent(webs))
        self._reset_to(sample)

    def update(self, sample: Sample) -> bool:
        """Whether the estimate moved on, as it does once a cycle."""
        self.log.note(sample.time_s, readings.air_setpoints(sample))
        if not self.log.is_due:
            return False
        legs = self.log.take_legs()
        self.tip = max(self.tip + sum(leg.share for leg in legs), readings.points_reached(sample))
        film_k = readings.good_values(sample, layout.TEMPERATURE)
        gaps = readings.air_temperatures(sample, self.tip) - self.log.air
        is_apart = np.abs(gaps) > self._air_tolerance
        is_real = is_apart & (is_apart.any() and self._film_agrees(legs, gaps * is_apart, film_k))
        is_false = is_apart & ~is_real
        self._thermometers.count(np.isfinite(gaps) & ~is_false, is_false)
        self.heaters.judge(self.log.air + np.where(is_false, math.nan, gaps), self.log.air)

        self._webs = self._travel(self._webs, legs, np.where(is_real, gaps, 0.0)[:, np.newaxis])
        change = _SMOOTHING * (film_k - self._webs.temperature[:, 0] - self._usual_errors_k)
        self._usual_errors_k += np.where(is_apart[POINT_ZONES], 0.0, np.nan_to_num(change))
        self._reset_to(sample)
        return True

    def estimates(self) -> dict[str, float]:
        """Thickness by point, and the exit's solvent."""
        return readings.film_estimates(self._model, self._web(), self.tip)

    def alarms(self) -> list[str]:
        """The sensors that are left out, and the heaters that do not follow."""
        return self.exit_gauge.alarms() + self._thermometers.alarms() + self.heaters.alarms()

    def _web(self) -> Parcel:
        return Parcel.from_flat([values[:, 0] for values in self._webs.flat()])

    def _travel(self, webs: Parcel, legs: list[Leg], gaps: Array) -> Parcel:
        for share, means in legs:
            webs = self._model.travel(
                webs, means[..., np.newaxis] + gaps, self._model.nominal, share
            )
        return webs

    def _film_agrees(self, legs: list[Leg], gaps: Array, film_k: Array) -> Any:
        """By zone, whether the film's temperature bears out the thermometer or the set point."""
        both = np.column_stack([np.nan_to_num(gaps), np.zeros(layout.ZONES)])
        predicted_k = self._travel(_cases(self._web(), 2), legs, both).temperature
        misfits = np.abs(predicted_k.T + self._usual_errors_k - film_k)
        votes = np.nan_to_num(np.sign(misfits[1] - misfits[0]))
        return np.bincount(POINT_ZONES, votes) > 0

    def _reset_to(self, sample: Sample) -> None:
        solvent = readings.good_values(sample, layout.SOLVENT)
        self.exit_gauge.judge(solvent, self._model.film.solvent(self._webs)[:, 1:])
        solvent[-1] = self.exit_gauge.solvent
        webs = self._model.with_solvent(self._webs, np.where(_READS.T, solvent, math.nan).T)
        measured = readings.good_values(sample, layout.TEMPERATURE)[:, np.newaxis]
        is_reset = np.isfinite(measured) & _READS
        self._webs = webs._replace(temperature=np.where(is_reset, measured, webs.temperature))


def _cases(web: Parcel, count: int) -> Parcel:
    return Parcel.from_flat([np.tile(values[:, np.newaxis], count) for values in web.flat()])
