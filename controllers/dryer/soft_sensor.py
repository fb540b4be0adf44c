"""The paper's soft sensor: the model run beside the process, reset to each measurement."""

import numpy as np

from controllers.controller import Sample
from controllers.dryer import readings
from controllers.dryer.model import WebModel
from plant_sim.dryer import layout


class SoftSensor:
    """Infers thickness. It believes every good reading, so it passes their noise on."""

    def __init__(self, model: WebModel, sample: Sample) -> None:
        self._model = model
        self._web = readings.web_from(model, sample)
        self._air = readings.air_temperatures(sample)
        self._reached = readings.points_reached(sample)
        self._time_s = sample.time_s

    def update(self, sample: Sample) -> None:
        """Catch up with ``sample``, a whole number of intervals at a time."""
        model = self._model
        intervals = int((sample.time_s - self._time_s) / model.interval_s + 1e-6)
        if intervals < 1:
            return
        self._time_s += intervals * model.interval_s
        setpoints = readings.air_setpoints(sample)
        for _ in range(min(intervals, layout.POINTS)):
            self._web = model.advance(self._web, self._air, setpoints, model.nominal)
            self._air = model.air_after(self._air, setpoints)
        self._air = readings.air_temperatures(sample)
        self._reached = max(self._reached + intervals, readings.points_reached(sample))

        web = model.with_solvent(self._web, readings.good_values(sample, layout.SOLVENT))
        measured = readings.good_values(sample, layout.TEMPERATURE)
        self._web = web._replace(
            temperature=np.where(np.isnan(measured), web.temperature, measured)
        )

    def estimates(self) -> dict[str, float]:
        """Thickness by point, and the exit's solvent."""
        return readings.film_estimates(self._model, self._web, self._reached)
