"""The controllers' model of the dryer: one parcel a measuring point, on a coarse grid."""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plant_sim.dryer import DryerParameters, layout
from plant_sim.dryer.formulation import formulation
from plant_sim.dryer.heater import air_after, mean_air
from plant_sim.drying import Film, Parcel, Surroundings, Value

Array = NDArray[np.float64]

STEPS = 5
"""From one point to the next. Both zone boundaries then fall at the end of a step."""
_SPACING_M = layout.LENGTH_M / layout.POINTS
ZONES_BY_STEP = np.array(
    [
        [layout.zone_at((point + (step + 0.5) / STEPS) * _SPACING_M) for step in range(STEPS)]
        for point in range(layout.POINTS)
    ]
)


class Conditions(NamedTuple):
    """What the model may have wrong, and an estimator can correct."""

    heat_transfer_factor: Value
    mass_transfer_factor: Value
    diffusivity_factor: Value
    air_vapour_pa: Value
    feed_solvent: Value


class Belief(NamedTuple):
    """The state of the dryer."""

    air: Array
    conditions: Conditions
    web: Parcel


class WebModel:
    """Film moves on by one point each *interval*. A *web* is a `Parcel` of arrays by point."""

    def __init__(self, parameters: DryerParameters, nodes: int, kind: type[Film] = Film) -> None:
        self.parameters = parameters
        self.film = kind(formulation(parameters), nodes)
        self.interval_s = parameters.residence_s / layout.POINTS
        self.nominal = Conditions(1.0, 1.0, 1.0, parameters.air_vapour_pa, parameters.feed_solvent)

    def fresh(self, conditions: Conditions) -> Parcel:
        """Film as it is cast."""
        feed = self.parameters
        return self.film.cast(conditions.feed_solvent, feed.feed_temperature, feed.wet_thickness)

    def air_after(self, air: Value, setpoint: Value) -> Value:
        """The air temperature one interval on."""
        return air_after(air, setpoint, self.interval_s, self.parameters.heater_lag_s)

    def step(
        self, parcel: Parcel, air: Value, mass_transfer: Value, conditions: Conditions
    ) -> Parcel:
        """Film after one of an interval's steps, in air of this mean temperature."""
        around = self._surroundings(air, mass_transfer, conditions)
        return self.film.step(
            parcel, around, self.interval_s / STEPS, conditions.diffusivity_factor
        )

    def advance(self, web: Parcel, air: Array, setpoints: Array, conditions: Conditions) -> Parcel:
        """The web one interval on. A second axis on the arrays holds cases, run together."""
        moved = np.roll(web.flat(), 1, axis=1)
        for row, value in zip(moved, self.fresh(conditions).flat(), strict=True):
            row[0] = value
        web = Parcel.from_flat(list(moved))
        by_zone = (layout.ZONES,) + (1,) * (air.ndim - 1)
        mass_transfer = np.reshape(self.parameters.mass_transfer, by_zone)
        dt, lag_s = self.interval_s / STEPS, self.parameters.heater_lag_s
        for step, zones in enumerate(ZONES_BY_STEP.T):
            mean = mean_air(air, setpoints.reshape(by_zone), step * dt, dt, lag_s)
            web = self.step(web, mean[zones], mass_transfer[zones], conditions)
        return web

    def steady(self, air: Array, conditions: Conditions) -> Parcel:
        """The web after a long time in this air."""
        parcel, along = self.fresh(conditions), []
        for zones in ZONES_BY_STEP:
            for zone in zones:
                mass_transfer = self.parameters.mass_transfer[zone]
                parcel = self.step(parcel, air[zone], mass_transfer, conditions)
            along.append(np.broadcast_arrays(*parcel.flat()))
        return Parcel.from_flat(list(np.stack(along, axis=1)))

    def rough_travel(
        self, parcel: Parcel, point: int, air: Value, setpoints: Value, conditions: Conditions
    ) -> Parcel:
        """One parcel taken on from ``point`` (0 is the inlet) in steps cheap enough to optimise."""
        for zone, start, end in _rough_steps(point):
            dt = (end - start) * self.interval_s
            mean = mean_air(
                air[zone],
                setpoints[zone],
                start * self.interval_s,
                dt,
                self.parameters.heater_lag_s,
            )
            around = self._surroundings(mean, self.parameters.mass_transfer[zone], conditions)
            parcel = self.film.rough_step(parcel, around, dt, conditions.diffusivity_factor)
        return parcel

    def with_solvent(self, web: Parcel, solvent: Array) -> Parcel:
        """The web with each profile scaled to hold this much solvent, except where it is NaN."""
        wanted = self.film.material.ratio(np.clip(solvent, 1e-4, 0.98))
        scale = np.where(np.isnan(solvent), 1.0, wanted / self.film.mean_ratio(web))
        return web._replace(ratios=[scale * ratio for ratio in web.ratios])

    def _surroundings(
        self, air: Value, mass_transfer: Value, conditions: Conditions
    ) -> Surroundings:
        return Surroundings(
            air,
            conditions.air_vapour_pa,
            mass_transfer * conditions.mass_transfer_factor,
            self.parameters.heat_transfer * conditions.heat_transfer_factor,
        )


@cache
def _rough_steps(point: int) -> list[tuple[int, float, float]]:
    """The zone, start and end of each step, in intervals. Zone 1 dries fast, and gets two."""
    steps = []
    zones = ZONES_BY_STEP[point].tolist()
    for zone in sorted(set(zones)):
        start, length = zones.index(zone) / STEPS, zones.count(zone) / STEPS
        edges = np.linspace(start, start + length, 1 + (math.ceil(2 * length) if zone == 0 else 1))
        steps += [(zone, *pair) for pair in pairwise(edges.tolist())]
    return steps
