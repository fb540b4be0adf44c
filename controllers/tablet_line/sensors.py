"""Tests the line's sensors against each other, and gives a stand-in for one that is out."""

import math
from collections.abc import Mapping
from typing import Any

from controllers.controller import Sample, Setup
from controllers.signals import reading
from controllers.tablet_line.balances import FeederBalance, HopperBalance
from controllers.tablet_line.filters import Drive, Lag, Passage
from controllers.tablet_line.loops import FEEDERS, LOOPS, MEASURED
from controllers.tablet_line.votes import Jitter, Vote
from plant_sim.powder import Mixer
from plant_sim.tablet_line import TabletLineParameters, compactor, press, tags
from plant_sim.tablet_line.steady import steady_inputs

_WEIGHTS = {tags.EXCIPIENT_FLOW: tags.EXCIPIENT_WEIGHT, tags.API_FLOW: tags.API_WEIGHT}
_MOVED_BY = {
    **{flow: (speed,) for flow, speed in FEEDERS.values()},
    **dict.fromkeys((tags.BLEND_FLOW, tags.API_FRACTION), ()),
    **dict.fromkeys((tags.GAP, tags.RIBBON_FLOW), (tags.FEED_SPEED, tags.ROLL_SPEED)),
    tags.DENSITY: (tags.PRESSURE,),
    tags.TABLET_FLOW: (tags.TURRET_SPEED, tags.FILL_VOLUME),
    tags.MASS: (tags.FILL_VOLUME,),
    # It changes about three times as much as they do.
    tags.HARDNESS: 3 * (tags.HEIGHT, tags.FILL_VOLUME),
}
# A starved machine does not show where these are.
_STARVED_SHARE = 0.3
_SHOWN_BY = {
    tags.GAP: (tags.PRESSURE, tags.ROLL_SPEED),
    tags.MASS: (tags.TURRET_SPEED, tags.HEIGHT),
    tags.HARDNESS: (tags.HEIGHT,),
}
# How far a sensor may lie from both of its witnesses, in its own deviations.
_TOLERANCES = {tags.API_FRACTION: 4.0, tags.RIBBON_FLOW: 7.0, tags.MASS: 3.5}
# For how long after a step of the API the blender may differ from its model, and by what share.
_BLENDING_S, _BLENDING_DOUBT = 150.0, 0.7
# A swing of the feeders' ratio beyond this counts as such a step.
_USUAL_SWING = 0.02
_ROOM_KG_H = {tags.BLEND_FLOW: 1.2, tags.TABLET_FLOW: 2.0}
# Of nominal. A starved machine reads zero, and much here divides by its readings.
_LEAST_SHARE, _LEAST_FEED_KG_H = 0.02, 0.01


class Sensors:
    """``readings`` has the ten values that the regulators use, and both levels."""

    def __init__(self, setup: Setup[TabletLineParameters, Any]) -> None:
        p, known = setup.model, setup.tags
        self._p = p
        # A scenario may turn noise off, but the models are no better for that.
        noise = {t.name: max(t.noise, known[t.name].noise) for t in tags.READINGS if t.noise}
        self.noisiness = max(noise[t.name] / t.noise for t in tags.READINGS if t.noise)
        """The most by which a sensor is noisier than by default."""
        self.drives = {
            moved: Drive(tags.DRIVE_LAGS_S[moved], known[measured].lag_s)
            for measured, moved in (LOOPS | FEEDERS).values()
        }
        # The gap's gauge has no lag, so the rolls are seen through the ribbon's flow.
        flow_lag_s = known[tags.RIBBON_FLOW].lag_s
        self.drives[tags.ROLL_SPEED] = Drive(tags.DRIVE_LAGS_S[tags.ROLL_SPEED], flow_lag_s)
        self._jitters = {name: Jitter(noise[name]) for name in MEASURED.values()}
        self._feeders = {
            flow: FeederBalance(
                getattr(p, loop), noise[_WEIGHTS[flow]], noise[flow], known[flow].lag_s
            )
            for loop, (flow, _) in FEEDERS.items()
        }
        self._votes = {
            name: Vote(deviations * noise[name], calibrates=name != tags.API_FRACTION)
            for name, deviations in _TOLERANCES.items()
        }
        self._blend_bulk = p.blend_density(tags.NOMINAL[tags.API_FRACTION])
        granule_bulk = 1e3 * tags.NOMINAL[tags.DENSITY] * p.granule_packing
        # Granules that pack differently look like a leak, until they have passed through.
        full_kg = granule_bulk * p.hopper.volume(p.hopper.height)
        passage_s = 0.7 * 3600 * full_kg / tags.NOMINAL[tags.TABLET_FLOW]
        self._hoppers = {
            level: HopperBalance(p.hopper, bulk, noise[level], noise[flow], patience_s)
            for level, flow, bulk, patience_s in (
                (tags.BLEND_LEVEL, tags.BLEND_FLOW, self._blend_bulk, 0.0),
                (tags.GRANULE_LEVEL, tags.TABLET_FLOW, granule_bulk, passage_s),
            )
        }
        self._blender = Mixer(p.blender)
        self._analysed = Lag(max(known[tags.API_FRACTION].lag_s - flow_lag_s, 0.0))
        self._api_by_weight, self._api_target = Lag(20.0, 0.0), Lag(_BLENDING_S)
        self._swing = 0.0
        self._surplus_kg_h = dict.fromkeys(self._feeders, math.nan)
        self._gap, self._rolled = Lag(flow_lag_s), Lag(flow_lag_s)
        self._milled_flow, self._milled_density = Lag(p.mill_residence_s), Lag(p.mill_residence_s)
        self._blend = Passage(self._blend_bulk)
        self._granules = Passage(tags.NOMINAL[tags.DENSITY])
        self.readings: dict[str, float] = {}

    @property
    def granule_density(self) -> float:
        """That of the ribbon whose granules now reach the press."""
        return self._granules.leaving

    def effects(self) -> dict[str, float]:
        """The actuators' values that would give the present readings at rest, or NaN."""
        values = {name: _positive(self.readings, name) for name in tags.NOMINAL}
        api, excipient = self._feeds()
        values |= {tags.BLEND_FLOW: api + excipient, tags.API_FRACTION: api / (api + excipient)}
        if not math.isnan(values[tags.GAP]):
            values[tags.GAP] = self._gap.value
        effects = steady_inputs(self._p, values, self.granule_density)
        # The auger takes in the blend of some minutes ago.
        bulk = self._p.blend_density(values[tags.API_FRACTION])
        effects[tags.FEED_SPEED] *= bulk / self._blend.leaving
        for name, hidden in _SHOWN_BY.items():
            if not values[name] > _STARVED_SHARE * tags.NOMINAL[name]:
                effects |= dict.fromkeys(hidden, math.nan)
        return effects

    def left_out(self) -> list[str]:
        blend, granules = self._hoppers.values()
        is_off = {
            **{name: vote.is_off for name, vote in self._votes.items()},
            **{flow: feeder.flow_is_off for flow, feeder in self._feeders.items()},
            **{_WEIGHTS[flow]: feeder.weight_is_off for flow, feeder in self._feeders.items()},
            **{level: hopper.level_is_off for level, hopper in self._hoppers.items()},
            tags.BLEND_FLOW: blend.balance.flow_is_off,
            tags.TABLET_FLOW: granules.balance.flow_is_off,
        }
        jittery = [name for name, jitter in self._jitters.items() if jitter.is_off]
        return [*jittery, *(name for name, off in is_off.items() if off)]

    def update(self, sample: Sample, dt: float) -> None:
        for name, drive in self.drives.items():
            drive.update(sample[name], dt)
        self.readings = values = {name: reading(sample, name) for name in self._jitters}
        for name, jitter in self._jitters.items():
            commanded = sum(self.drives[moved].moved for moved in _MOVED_BY[name])
            if jitter.update(values[name], dt, 1.5 * commanded):
                values[name] = math.nan
        for flow, speed in FEEDERS.values():
            weight_kg, rpm = reading(sample, _WEIGHTS[flow]), self.drives[speed].sensed
            values[flow] = self._feeders[flow].update(
                values[flow], weight_kg, rpm, self._surplus_kg_h[flow], dt
            )
        self._check_blend(sample[tags.TARGETS[tags.API_FRACTION]], dt)
        self._check_ribbon(dt)
        self._check_mass(dt)
        self._check_blend_hopper(reading(sample, tags.BLEND_LEVEL), dt)
        self._check_granule_hopper(reading(sample, tags.GRANULE_LEVEL), dt)
        values |= {name: hopper.level for name, hopper in self._hoppers.items()}

    def _feeds(self) -> tuple[float, float]:
        api, excipient = self.readings[tags.API_FLOW], self.readings[tags.EXCIPIENT_FLOW]
        return max(api, _LEAST_FEED_KG_H), max(excipient, _LEAST_FEED_KG_H)

    def _check_blend(self, target: float, dt: float) -> None:
        """The analyser against the feeders' flows and against their weights."""
        values, blender, rpm = self.readings, self._blender, self._p.blender_rpm
        api, excipient = self._feeds()
        if not blender.outflow:
            blender.settle(api / 3600, excipient / 3600, rpm)
        blender.advance(api / 3600, excipient / 3600, rpm, dt)
        by_flow = self._analysed.update(blender.api_fraction, dt)
        total, expected = values[tags.BLEND_FLOW], 3600 * blender.outflow
        more_api = total * values[tags.API_FRACTION] - expected * by_flow
        self._surplus_kg_h = {
            tags.API_FLOW: more_api,
            tags.EXCIPIENT_FLOW: total - expected - more_api,
        }
        weighed_api, weighed_excipient = (
            max(self._feeders[flow].second_opinion, _LEAST_FEED_KG_H)
            for flow in (tags.API_FLOW, tags.EXCIPIENT_FLOW)
        )
        more = weighed_api / (weighed_api + weighed_excipient) - api / (api + excipient)
        by_weight = math.nan if math.isnan(more) else by_flow + self._api_by_weight.update(more, dt)
        swing = abs(api / (api + excipient) - by_flow) - _USUAL_SWING
        self._swing = max(swing, self._swing * math.exp(-dt / _BLENDING_S))
        stepped = abs(target - self._api_target.update(target, dt))
        slack = _BLENDING_DOUBT * max(stepped, self._swing)
        name = tags.API_FRACTION
        values[name] = self._votes[name].update(values[name], (by_flow, by_weight), dt, slack)

    def _check_ribbon(self, dt: float) -> None:
        """Its flow against what leaves between the rolls, and against what the auger takes in."""
        values, design, name = self.readings, self._p.compactor, tags.RIBBON_FLOW
        gap_mm, density = _positive(values, tags.GAP), _positive(values, tags.DENSITY)
        swept = compactor.ribbon_area_rate(design, self.drives[tags.ROLL_SPEED].position)
        rolled = 3600 * density * gap_mm * swept
        by_rolls = math.nan if math.isnan(rolled) else self._rolled.update(rolled, dt)
        area = compactor.intake_area(design, 1e-3 * self._gap.update(gap_mm, dt))
        by_auger = 36 * area * self.drives[tags.FEED_SPEED].sensed * self._blend.leaving
        values[name] = self._votes[name].update(values[name], (by_rolls, by_auger), dt)

    def _check_mass(self, dt: float) -> None:
        """A tablet's mass against their flow, and against their hardness."""
        values, p = self.readings, self._p
        by_flow = _positive(values, tags.TABLET_FLOW) / self._kg_h_per_g
        if self._hoppers[tags.GRANULE_LEVEL].balance.flow_is_off:
            by_flow = math.nan
        by_hardness, hardness = math.nan, values[tags.HARDNESS]
        if not math.isnan(hardness):
            solid_g = p.true_density * press.die_area(p.press) * self.drives[tags.HEIGHT].sensed
            by_hardness = solid_g * press.density_for_hardness(p.press, hardness)
        vote = self._votes[tags.MASS]
        values[tags.MASS] = vote.update(values[tags.MASS], (by_flow, by_hardness), dt)

    def _check_blend_hopper(self, level: float, dt: float) -> None:
        values, hopper, name = self.readings, self._hoppers[tags.BLEND_LEVEL], tags.BLEND_FLOW
        model, bulk = (
            3600 * self._blender.outflow,
            self._p.blend_density(self._blender.api_fraction),
        )
        drawn = values[tags.RIBBON_FLOW] * self._blend_bulk / self._blend.leaving
        sensed = model if math.isnan(values[name]) else values[name]
        by_sensor, by_model = (flow * self._blend_bulk / bulk - drawn for flow in (sensed, model))
        hopper.update(level, (by_sensor, by_model), model, dt)
        values[name] = hopper.balance.flow(values[name], model, model, _ROOM_KG_H[name])
        self._blend.update(bulk, values[name] * dt / 3600, hopper.held_kg * bulk / self._blend_bulk)

    def _check_granule_hopper(self, level: float, dt: float) -> None:
        values, hopper, name = self.readings, self._hoppers[tags.GRANULE_LEVEL], tags.TABLET_FLOW
        milled = self._milled_flow.update(values[tags.RIBBON_FLOW], dt)
        density = self._milled_density.update(_positive(values, tags.DENSITY), dt)
        nominal, leaving = tags.NOMINAL[tags.DENSITY], self._granules.leaving
        model = values[tags.MASS] * self._kg_h_per_g
        sensed = model if math.isnan(values[name]) else values[name]
        by_sensor, by_model = (
            nominal * (milled / density - flow / leaving) for flow in (sensed, model)
        )
        # With no density to go by, the ribbon may be changing unseen.
        passing = milled * (3 if math.isnan(values[tags.DENSITY]) else 1)
        hopper.update(level, (by_sensor, by_model), passing, dt)
        values[name] = hopper.balance.flow(values[name], model, model, _ROOM_KG_H[name])
        held_kg = hopper.held_kg * (density + leaving) / (2 * nominal)
        self._granules.update(density, milled * dt / 3600, held_kg)

    @property
    def _kg_h_per_g(self) -> float:
        return 0.06 * self._p.press.dies * self.drives[tags.TURRET_SPEED].sensed


def _positive(values: Mapping[str, float], name: str) -> float:
    """NaN stays NaN."""
    return max(values[name], _LEAST_SHARE * tags.NOMINAL[name])
