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

_STEPS = 5
"""From one point to the next. Both zone boundaries then fall at the end of a step."""
_LONGEST_STEP_S = 50.0
_LONGEST_ROUGH_STEP_S = 250.0
_SPACING_M = layout.LENGTH_M / layout.POINTS
POINT_ZONES = np.array([layout.zone_at(position) for position in layout.POINT_POSITIONS_M])


class Conditions(NamedTuple):
    """What the model may have wrong, and an estimator can correct."""

    heat_transfer_factor: Value
    mass_transfer_factor: Value
    diffusivity_factor: Value
    air_vapour_pa: Value
    feed_solvent: Value
    wet_thickness_factor: Value = 1.0
    zone_2_factor: Value = 1.0
    """On that zone's mass transfer alone, as when its fan slows."""
    zone_3_factor: Value = 1.0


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
        self.steps = _STEPS * math.ceil(self.interval_s / _STEPS / _LONGEST_STEP_S)
        self.zones_by_step = _zones_by_step(self.steps)
        self.nominal = Conditions(1.0, 1.0, 1.0, parameters.air_vapour_pa, parameters.feed_solvent)

    def fresh(self, conditions: Conditions) -> Parcel:
        """Film as it is cast."""
        feed = self.parameters
        thickness = feed.wet_thickness * conditions.wet_thickness_factor
        return self.film.cast(conditions.feed_solvent, feed.feed_temperature, thickness)

    def mass_transfer(self, conditions: Conditions) -> list[Value]:
        """By zone."""
        own = 1.0, conditions.zone_2_factor, conditions.zone_3_factor
        return [
            conditions.mass_transfer_factor * factor * nominal
            for factor, nominal in zip(own, self.parameters.mass_transfer, strict=True)
        ]

    def air_after(self, air: Value, setpoint: Value) -> Value:
        """The air temperature one interval on."""
        return air_after(air, setpoint, self.interval_s, self.parameters.heater_lag_s)

    def step(
        self, parcel: Parcel, air: Value, mass_transfer: Value, conditions: Conditions
    ) -> Parcel:
        """Film after one of an interval's steps, in air of this mean temperature."""
        around = self._surroundings(air, mass_transfer, conditions)
        return self.film.step(
            parcel, around, self.interval_s / self.steps, conditions.diffusivity_factor
        )

    def advance(self, web: Parcel, air: Array, setpoints: Array, conditions: Conditions) -> Parcel:
        """The web one interval on, with these set points held."""
        dt, lag_s = self.interval_s / self.steps, self.parameters.heater_lag_s
        means = [mean_air(air, setpoints, step * dt, dt, lag_s) for step in range(self.steps)]
        return self.travel(web, np.array(means), conditions)

    def travel(
        self, web: Parcel, means: Array, conditions: Conditions, share: float = 1.0
    ) -> Parcel:
        """The web this share of an interval on, in air of these means by step and zone.

        A last axis on the arrays holds cases, run together.
        """
        rolled = np.roll(web.flat(), 1, axis=1)
        for row, value in zip(rolled, self.fresh(conditions).flat(), strict=True):
            row[0] = value
        moved = Parcel.from_flat(list(rolled))
        mass_transfer = np.reshape(
            self.mass_transfer(conditions), (layout.ZONES, -1)[: means.ndim - 1]
        )
        for mean, zones in zip(means, self.zones_by_step.T, strict=True):
            moved = self.step(moved, mean[zones], mass_transfer[zones], conditions)
        if math.isclose(share, 1):
            return moved
        # The film now at a point lies between the parcel that was there and the next to come.
        # Interpolating in time at a point, not along the dryer, keeps a steady web exact.
        # Its temperature has no memory to speak of.
        between = np.power(web.flat(), 1 - share) * np.power(moved.flat(), share)
        return Parcel.from_flat(list(between))._replace(temperature=moved.temperature)

    def steady(self, air: Array, conditions: Conditions) -> Parcel:
        """The web after a long time in this air."""
        parcel, along = self.fresh(conditions), []
        for zones in self.zones_by_step:
            for zone in zones:
                mass_transfer = self.mass_transfer(conditions)[zone]
                parcel = self.step(parcel, air[zone], mass_transfer, conditions)
            along.append(np.broadcast_arrays(*parcel.flat()))
        return Parcel.from_flat(list(np.stack(along, axis=1)))

    def rough_travel(
        self, parcel: Parcel, point: int, air: Value, setpoints: Value, conditions: Conditions
    ) -> Parcel:
        """One parcel taken on from ``point`` (0 is the inlet) in steps cheap enough to optimise."""
        for zone, start, end in _rough_steps(point, self.interval_s):
            dt = (end - start) * self.interval_s
            mean = mean_air(
                air[zone],
                setpoints[zone],
                start * self.interval_s,
                dt,
                self.parameters.heater_lag_s,
            )
            around = self._surroundings(mean, self.mass_transfer(conditions)[zone], conditions)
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
            mass_transfer,
            self.parameters.heat_transfer * conditions.heat_transfer_factor,
        )


def _zones_by_step(steps: int) -> NDArray[np.int_]:
    middles = np.arange(layout.POINTS)[:, np.newaxis] + (np.arange(steps) + 0.5) / steps
    return np.array([[layout.zone_at(at * _SPACING_M) for at in row] for row in middles.tolist()])


@cache
def _rough_steps(point: int, interval_s: float) -> list[tuple[int, float, float]]:
    """The zone, start and end of each step, in intervals. Zone 1 dries fast, and gets more."""
    steps = []
    zones = _zones_by_step(_STEPS)[point].tolist()
    in_zone_1 = 2 * math.ceil(interval_s / _LONGEST_ROUGH_STEP_S / 2)
    for zone in sorted(set(zones)):
        start, length = zones.index(zone) / _STEPS, zones.count(zone) / _STEPS
        count = math.ceil(in_zone_1 * length) if zone == 0 else 1
        edges = np.linspace(start, start + length, 1 + count)
        steps += [(zone, *pair) for pair in pairwise(edges.tolist())]
    return steps
