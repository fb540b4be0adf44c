"""A dryer that tests step by hand, and the controllers' parts built for it."""

import numpy as np

from controllers import Sample, Setup
from controllers.dryer.estimator import WebEstimator
from controllers.dryer.model import WebModel
from controllers.dryer.tuning import EstimatorTuning
from plant_sim import Quality, Role
from plant_sim.dryer import Dryer, DryerParameters, layout

TAGS = {tag.name: tag for tag in Dryer().tags() if tag.role != Role.TRUTH}
NOMINAL = DryerParameters()
MODEL = WebModel(NOMINAL, EstimatorTuning().nodes)


class Rig:
    """A dryer already full of film, with noisy sensors."""

    def __init__(self, air=(339.3,) * 3, target=0.01, **parameters):
        self.plant = Dryer(DryerParameters(**parameters))
        self.air = dict(zip(layout.AIR_SETPOINT, air, strict=True))
        self.target, self.time_s = target, 0.0
        self.random = np.random.default_rng(0)
        self.wait(21)

    def wait(self, periods=1):
        self.truth = self.plant.step(self.air, 200.0 * periods)
        self.time_s += 200.0 * periods

    def sample(self, bad=(), errors=None):
        sensors = {
            name: 0.9 if name in bad else self.random.normal(self.truth[name], tag.noise)
            for name, tag in TAGS.items()
            if tag.role == Role.SENSOR
        }
        sensors |= {name: sensors[name] + error for name, error in (errors or {}).items()}
        values = sensors | self.air | {layout.TARGET: self.target}
        return Sample(self.time_s, values, dict.fromkeys(bad, Quality.BAD))

    def control(self, controller, periods, bad=()):
        controller.start(self.sample(bad))
        for _ in range(periods):
            self.air = dict(controller.step(self.sample(bad)))
            self.wait()

    def observe(self, estimator, periods, every=1, bad=()):
        for _ in range(periods):
            self.wait(every)
            estimator.update(self.sample(bad))
        return estimator.estimates()


def build(kind, model=NOMINAL, period_s=200.0, **tuning):
    return kind(Setup(TAGS, model, kind.Tuning(**tuning), period_s))


def new_estimator(model=MODEL, period_s=200.0):
    tuning = EstimatorTuning()
    return WebEstimator(model, Setup(TAGS, model.parameters, tuning, period_s), tuning)
