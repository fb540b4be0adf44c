"""Feeders, blender, hopper, roller compactor, mill, hopper and press, each feeding the next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, ClassVar

from plant_sim.plant import Plant
from plant_sim.powder import Feeder, Hopper, Mixer, Parcel
from plant_sim.requirements import Requirements, Tracer
from plant_sim.results import Chart, Kpi
from plant_sim.settings import Settings
from plant_sim.tablet_line import press, results, tags
from plant_sim.tablet_line.compactor import Compactor
from plant_sim.tablet_line.parameters import TabletLineParameters
from plant_sim.tablet_line.steady import steady_inputs
from plant_sim.tablet_line.wander import Wander
from plant_sim.tags import Tag

_LONGEST_STEP_S = 1.0
_SETTLING_STEPS = 60


class TabletLine(Plant[TabletLineParameters]):
    """It starts at rest at the nominal outputs, if the actuators' ranges can hold it there."""

    Parameters: ClassVar[type[Settings]] = TabletLineParameters
    for_fitting: ClassVar[Mapping[str, Any]] = {"variability": 0.0}
    disturbances: ClassVar[tuple[str, ...]] = (
        "excipient_fill",
        "api_fill",
        "auger_fill",
        "die_fill",
        "variability",
        "blender_rpm",
        "granule_packing",
    )

    def __init__(self, parameters: TabletLineParameters | None = None, *, seed: int = 0) -> None:
        super().__init__(parameters, seed=seed)
        p = self.parameters
        wanted = steady_inputs(p, tags.NOMINAL)
        self._drives = {t.name: min(max(wanted[t.name], t.low), t.high) for t in tags.ACTUATORS}
        self._tags = tags.line_tags(self._drives)
        self._wander = Wander(seed)
        self._excipient, self._api = (
            Feeder(design.capacity_kg, design.kg_per_rev(design.capacity_kg) * rpm / 60)
            for design, rpm in (
                (p.excipient_feeder, self._drives[tags.EXCIPIENT_SPEED]),
                (p.api_feeder, self._drives[tags.API_SPEED]),
            )
        )
        self._blender = Mixer(p.blender)
        self._blender.settle(self._api.outflow, self._excipient.outflow, p.blender_rpm)

        level = tags.NOMINAL_LEVEL * p.hopper.height
        self._compactor = Compactor(1e-3 * tags.NOMINAL[tags.GAP], Parcel())
        for _ in range(_SETTLING_STEPS):
            self._blend_hopper = Hopper(p.hopper, self._blend(1.0), level)
            granules = self._compact(1.0, 1.0)
        self._blend_hopper = Hopper(p.hopper, self._blend(1.0), level)
        self._mill = granules.times(p.mill_residence_s)
        self._granule_hopper = Hopper(p.hopper, granules, level)
        self._tablet = granules.times(1e-6 * self._drives[tags.FILL_VOLUME] / granules.bulk_m3)
        self._made = self._rejected = self._spilled_kg = self._spilled_api_kg = 0.0

    def tags(self) -> Sequence[Tag]:
        return self._tags

    def kpis(self) -> Sequence[Kpi]:
        return results.KPIS

    def charts(self) -> Sequence[Chart]:
        return results.CHARTS

    def requirements(self) -> Requirements:
        return results.REQUIREMENTS

    def tracer(self) -> Tracer:
        return Tracer("api_fill", tags.TABLET_API, *tags.BOUNDS[tags.API_FRACTION])

    def outside_model(self) -> str:
        p, height = self.parameters, 1e-3 * self._drives[tags.HEIGHT]
        if self._compactor.density >= p.true_density:
            return "the rolls leave no pores in the ribbon, so its force balance does not hold"
        if press.relative_density(p, self._tablet.kg, height) >= press.DENSEST:
            return "the press is overloaded, so its equations of force and hardness do not hold"
        return ""

    def advance(self, actuators: Mapping[str, float], dt: float) -> None:
        p, steps = self.parameters, math.ceil(dt / _LONGEST_STEP_S)
        dt /= steps
        for _ in range(steps):
            self._drive(actuators, dt)
            excipient, api, auger, die = self._wander.advance(p.variability, dt)
            self._pour(
                self._blend_hopper, self._mix(excipient * p.excipient_fill, api * p.api_fill, dt)
            )
            milling = self._mill.plus(self._compact(auger * p.auger_fill, dt))
            granules, self._mill = milling.split(self._milled_share(dt))
            self._pour(self._granule_hopper, granules)
            self._press(die * p.die_fill, dt)

    def read(self) -> dict[str, float]:
        p, rolls, tablet = self.parameters, self._compactor, self._tablet
        fill_m3, height = tablet.bulk_m3, 1e-3 * self._drives[tags.HEIGHT]
        waiting, nominal_kg = self._after_blender(), 1e-3 * tags.NOMINAL[tags.MASS]
        tablets = self._made + waiting.kg / nominal_kg or 1.0
        return {
            tags.EXCIPIENT_FLOW: 3600 * self._excipient.outflow,
            tags.EXCIPIENT_WEIGHT: self._excipient.held_kg,
            tags.API_FLOW: 3600 * self._api.outflow,
            tags.API_WEIGHT: self._api.held_kg,
            tags.BLEND_FLOW: 3600 * self._blender.outflow,
            tags.API_FRACTION: self._blender.api_fraction,
            tags.RSD: self._blender.rsd,
            tags.BLEND_LEVEL: self._blend_hopper.level / p.hopper.height,
            tags.DENSITY: 1e-3 * rolls.density,
            tags.GAP: 1e3 * rolls.gap,
            tags.RIBBON_FLOW: 3600 * rolls.outflow,
            tags.GRANULE_LEVEL: self._granule_hopper.level / p.hopper.height,
            tags.TABLET_FLOW: 3600 * self._tablets_per_s * tablet.kg,
            tags.HARDNESS: self._hardness_mpa,
            tags.MASS: 1e3 * tablet.kg,
            tags.PRE_FORCE: press.force_kn(p, tablet.kg, fill_m3, p.press.precompression_height),
            tags.MAIN_FORCE: press.force_kn(p, tablet.kg, fill_m3, height),
            tags.TABLET_API: tablet.api_kg / tablet.kg if tablet.kg else math.nan,
            tags.SPILLED: self._spilled_kg,
            tags.OFF_SPEC: max(self._rejected + waiting.spoiled_kg / nominal_kg, 0.0) / tablets,
        }

    def accounted_kg(self) -> tuple[float, float]:
        """All powder, and the API alone, that is between the screws and the dies or has spilled."""
        waiting = self._after_blender()
        return (
            self._blender.holdup + waiting.kg + self._spilled_kg,
            self._blender.api_holdup + waiting.api_kg + self._spilled_api_kg,
        )

    @property
    def fast_state(self) -> list[float]:
        """What a linear model needs: drives, blender and nip, but no feeder weight or hopper."""
        mass, api, _ = self._blender.save()["held"]
        return [*self._drives.values(), *mass, *api, self._compactor.gap, self._compactor.held.kg]

    @fast_state.setter
    def fast_state(self, values: Sequence[float]) -> None:
        *rest, self._compactor.gap, nip_kg = values
        self._compactor.held = self._compactor.held.times(nip_kg / self._compactor.held.kg)
        self._drives = dict(zip(self._drives, rest, strict=False))
        held, blender = rest[len(self._drives) :], self._blender.save()
        blender["held"][:2] = held[: len(held) // 2], held[len(held) // 2 :]
        self._blender.restore(blender)

    def save(self) -> dict[str, Any]:
        rolls = self._compactor
        return {
            "drives": dict(self._drives),
            "wander": self._wander.save(),
            "feeders": [list(astuple(each)) for each in (self._excipient, self._api)],
            "blender": self._blender.save(),
            "hoppers": [self._blend_hopper.save(), self._granule_hopper.save()],
            "rolls": [rolls.gap, rolls.density, rolls.outflow],
            "parcels": [list(rolls.held), list(self._mill), list(self._tablet)],
            "totals": [self._made, self._rejected, self._spilled_kg, self._spilled_api_kg],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._blender.restore(state["blender"])
        self._drives = {name: state["drives"][name] for name in self._drives}
        self._wander.restore(state["wander"])
        self._excipient, self._api = (Feeder(*each) for each in state["feeders"])
        self._blend_hopper.restore(state["hoppers"][0])
        self._granule_hopper.restore(state["hoppers"][1])
        nip, self._mill, self._tablet = (Parcel(*each) for each in state["parcels"])
        gap, density, outflow = state["rolls"]
        self._compactor = Compactor(gap, nip, density, outflow)
        self._made, self._rejected, self._spilled_kg, self._spilled_api_kg = state["totals"]

    @property
    def _tablets_per_s(self) -> float:
        return self.parameters.press.dies * self._drives[tags.TURRET_SPEED] / 60

    @property
    def _hardness_mpa(self) -> float:
        p, height = self.parameters, 1e-3 * self._drives[tags.HEIGHT]
        return press.hardness_mpa(p.press, press.relative_density(p, self._tablet.kg, height))

    def _after_blender(self) -> Parcel:
        hoppers = self._blend_hopper.content.plus(self._granule_hopper.content)
        return hoppers.plus(self._compactor.held).plus(self._mill)

    def _drive(self, actuators: Mapping[str, float], dt: float) -> None:
        drives = self._drives
        for name, lag_s in tags.DRIVE_LAGS_S.items():
            drives[name] -= math.expm1(-dt / lag_s) * (actuators[name] - drives[name])

    def _mix(self, excipient_fill: float, api_fill: float, dt: float) -> Parcel:
        """What reaches the compactor's hopper."""
        p, drives = self.parameters, self._drives
        self._excipient.advance(
            p.excipient_feeder, drives[tags.EXCIPIENT_SPEED], excipient_fill, dt
        )
        self._api.advance(p.api_feeder, drives[tags.API_SPEED], api_fill, dt)
        self._blender.advance(self._api.outflow, self._excipient.outflow, p.blender_rpm, dt)
        return self._blend(dt)

    def _milled_share(self, dt: float) -> float:
        return dt / (self.parameters.mill_residence_s + dt)

    def _blend(self, dt: float) -> Parcel:
        kg, api_kg = self._blender.outflow * dt, self._blender.api_outflow * dt
        if not kg > 0:
            return Parcel()
        spoiled_kg = 0.0 if tags.within_bounds(tags.API_FRACTION, api_kg / kg) else kg
        return Parcel(kg, api_kg, spoiled_kg, kg / self.parameters.blend_density(api_kg / kg))

    def _compact(self, fill: float, dt: float) -> Parcel:
        """The ribbon, with the bulk volume that it will have once milled."""
        p, drives, rolls = self.parameters, self._drives, self._compactor
        pressure, feed_speed = 1e6 * drives[tags.PRESSURE], 0.01 * drives[tags.FEED_SPEED] * fill
        kg, api_kg, spoiled_kg, _, lots_kg = rolls.advance(
            p, self._blend_hopper, pressure, feed_speed, drives[tags.ROLL_SPEED], dt
        )
        if not tags.within_bounds(tags.DENSITY, 1e-3 * rolls.density):
            spoiled_kg = kg
        return Parcel(kg, api_kg, spoiled_kg, kg / (rolls.density * p.granule_packing), lots_kg)

    def _pour(self, hopper: Hopper, parcel: Parcel) -> Parcel:
        """Gives what spills."""
        spilled = hopper.pour(parcel)
        self._spilled_kg += spilled.kg
        self._spilled_api_kg += spilled.api_kg
        return spilled

    def _press(self, fill: float, dt: float) -> None:
        count = self._tablets_per_s * dt
        drawn = self._granule_hopper.draw(count * 1e-6 * self._drives[tags.FILL_VOLUME] * fill)
        self._tablet = drawn.times(1 / count)
        # A die that stays empty is a rejected tablet too.
        sound = tags.within_bounds(tags.MASS, 1e3 * self._tablet.kg) and tags.within_bounds(
            tags.HARDNESS, self._hardness_mpa
        )
        self._made += count
        self._rejected += count * (drawn.spoiled_kg / drawn.kg if sound else 1.0)
