"""Tests a flow's sensor and that of a stock of powder against each other."""

import math

from controllers.tablet_line.filters import Average, clip
from controllers.tablet_line.votes import TRUSTED_AFTER_S
from controllers.watching import Latch
from plant_sim.powder import FeederParameters, HopperParameters

_JUMP_DEVIATIONS = 6.0
# Half of the filter's own deviation comes from noise, so this is over five of those.
_LEAK_DEVIATIONS = 2.7
_FEEDER_RESPONSE_S, _HOPPER_RESPONSE_S = 15.0, 30.0
_FEED_FACTOR_S = 60.0
# A weight that drifts does no harm, so there is time to be sure that it is not the flow.
_WEIGHT_PATIENCE_S = 40.0
# A feeder is refilled from about its refill share: up to this much above it.
_REFILL_MARGIN = 0.1
# Of the flow: what the powder's bulk density may leave unexplained in a hopper.
_HOPPER_LEAK_SHARE = 0.03
# Of a net flow beyond the usual, as when a machine stops, this share may be mistimed for a while.
_USUAL_SURGE_KG_H, _SURGE_SHARE, _SURGE_S = 3.0, 0.5, 100.0
_LEVEL_FILTER_S, _RECKONING_S = 30.0, 1800.0


class Balance:
    """A Kalman filter of the leak from a stock, once by a flow's sensor and once by its model.

    If only the sensor leaves a leak, the sensor is wrong. If both leave the same, the stock is.
    """

    def __init__(
        self, noise_kg: float, flow_noise_kg_h: float, response_s: float, patience_s: float = 0.0
    ) -> None:
        """``patience_s`` is for how long the stock may leak for good reasons."""
        self._noise_kg, self._flow_noise_kg_h = noise_kg, flow_noise_kg_h
        self._response_s = response_s
        self._stocks_kg = [math.nan, math.nan]
        self._inflows = (math.nan, math.nan)
        self._covariance = (noise_kg**2, 0.0, math.sqrt(2) * noise_kg**2 / response_s**3)
        self._last_kg, self._untimed_kg = math.nan, 0.0
        self._flow = Latch(2.0, TRUSTED_AFTER_S)
        self._stock = Latch(2.0 + patience_s, TRUSTED_AFTER_S)
        self.gains_kg_h = [0.0, 0.0]
        """What the stock gains unexplained: by the sensor, and by the model."""
        self.jump_kg = 0.0
        self.is_informed = self.backs_the_sensor = False

    @property
    def flow_is_off(self) -> bool:
        return self._flow.is_on

    @property
    def stock_is_off(self) -> bool:
        return self._stock.is_on

    def update(
        self,
        stock_kg: float,
        inflows_kg_h: tuple[float, float],
        dt: float,
        *,
        leak_kg_h: float = 0.0,
        surprise_kg: float = 0.0,
    ) -> None:
        """The net inflows are by sensor and by model. The last two are what is still normal."""
        # A reading that repeats itself is stale.
        is_stale, self._last_kg = stock_kg == self._last_kg, stock_kg
        before, self._inflows, self.jump_kg = self._inflows, inflows_kg_h, 0.0
        self.is_informed = not (is_stale or math.isnan(stock_kg + sum(inflows_kg_h)))
        if not self.is_informed:
            self._stocks_kg, self.backs_the_sensor = [math.nan, math.nan], False
            self._flow.update(False, dt)
            self._stock.update(False, dt)
            return
        surprises = [
            stock_kg - kg - ((now + last) / 2 + gain) * dt / 3600
            for kg, now, last, gain in zip(
                self._stocks_kg, inflows_kg_h, before, self.gains_kg_h, strict=True
            )
        ]
        # When in the period a flow has changed is not known.
        untimed_kg = (
            min(abs(now - last) for now, last in zip(inflows_kg_h, before, strict=True)) * dt / 7200
        )
        untimed_kg = 0.0 if math.isnan(untimed_kg) else untimed_kg
        self._untimed_kg = max(
            untimed_kg, self._untimed_kg * math.exp(-dt / (2 * self._response_s))
        )
        self._filter(stock_kg, surprises, surprise_kg + self._untimed_kg, dt)
        by_sensor, by_model = self.gains_kg_h
        unsure = _LEAK_DEVIATIONS * 3600 * math.sqrt(self._covariance[2])
        untimed = 3600 * self._untimed_kg / self._response_s
        tolerance = math.hypot(unsure, 3 * self._flow_noise_kg_h, leak_kg_h, untimed)
        is_blamed = self.flow_is_off or self.stock_is_off
        leaks = abs(by_sensor) > tolerance * (0.6 if is_blamed else 1.0)
        blames_flow = leaks and abs(by_model) < abs(by_sensor) / 2
        blames_stock = leaks and abs(by_sensor - by_model) < abs(by_sensor) / 2
        self._flow.update(blames_flow or (leaks and self.flow_is_off and not blames_stock), dt)
        self._stock.update(blames_stock, dt)
        self.backs_the_sensor = abs(by_model) > max(2 * abs(by_sensor), unsure / 2)

    def _filter(self, stock_kg: float, surprises: list[float], normal_kg: float, dt: float) -> None:
        variance = self._noise_kg**2
        stock, both, leak = self._covariance
        stock, both = stock + dt * (2 * both + dt * leak), both + dt * leak
        least = min(surprises, key=abs)
        if not abs(least) < _JUMP_DEVIATIONS * math.sqrt(stock + variance) + normal_kg:
            self.jump_kg = 0.0 if math.isnan(least) else least
            self._stocks_kg, self._covariance = [stock_kg, stock_kg], (variance, 0.0, leak)
            if self.jump_kg and self.stock_is_off:
                self.gains_kg_h = [0.0, 0.0]
            return
        leak += dt * variance / self._response_s**4
        to_stock, to_leak = stock / (stock + variance), both / (stock + variance)
        self._covariance = stock * (1 - to_stock), both * (1 - to_stock), leak - to_leak * both
        for index, surprise in enumerate(surprises):
            self._stocks_kg[index] = stock_kg - (1 - to_stock) * surprise
            self.gains_kg_h[index] += 3600 * to_leak * surprise

    def flow(self, reading: float, stand_in: float, model: float, room: float) -> float:
        """The value to use. Until the stock backs it, a reading counts only near the others."""
        if math.isnan(reading) or self.flow_is_off:
            return stand_in
        if self.backs_the_sensor or self.stock_is_off or not self.is_informed or math.isnan(model):
            return reading
        return clip(reading, (min(model, stand_in) - room, max(model, stand_in) + room))


class FeederBalance:
    """A feeder's flow against its loss in weight.

    The screw's speed decides between them, with a feed factor that follows the majority of the
    flow, the weight and the blender.
    """

    def __init__(
        self, design: FeederParameters, weight_noise: float, flow_noise: float, lag_s: float
    ) -> None:
        """``lag_s`` is that of the flow's sensor."""
        self._design, self._flow_noise, self._lag_s = design, flow_noise, lag_s
        self._balance = Balance(weight_noise, flow_noise, _FEEDER_RESPONSE_S, _WEIGHT_PATIENCE_S)
        self._kg_h_per_rpm = Average(_FEED_FACTOR_S)
        self._jumps = Latch(0.0, 2 * TRUSTED_AFTER_S)
        self._is_refilling = False
        self.second_opinion = math.nan
        """The flow that the weight shows, while both that and the flow's own sensor count."""

    @property
    def flow_is_off(self) -> bool:
        return self._balance.flow_is_off

    @property
    def weight_is_off(self) -> bool:
        return self._balance.stock_is_off or self._jumps.is_on

    def update(
        self, reading: float, weight_kg: float, rpm: float, surplus_kg_h: float, dt: float
    ) -> float:
        """The flow to use, in kg/h. The blender gives ``surplus_kg_h`` more than was fed."""
        design, balance, factor = self._design, self._balance, self._kg_h_per_rpm
        is_turning = rpm > 1
        if math.isnan(factor.value) and is_turning:
            factor.update(reading / rpm, dt)
        nominal = 60 * design.kg_per_rev(design.capacity_kg) if math.isnan(factor.value) else 0.0
        model = rpm * (nominal or factor.value)
        # With no flow sensor to announce it, a screw may stop at any time.
        unannounced_s = _FEEDER_RESPONSE_S if math.isnan(reading) else 0.3 * dt
        sensed = model - balance.gains_kg_h[1] if math.isnan(reading) else reading
        # The lagging sensor has yet to see this much of what has left.
        weight_kg += model * self._lag_s / 3600
        normal_kg = (model * unannounced_s + abs(sensed - model) * self._lag_s) / 3600
        balance.update(weight_kg, (-sensed, -model), dt, surprise_kg=normal_kg)
        was_low = weight_kg - balance.jump_kg < design.capacity_kg * (
            design.refill_share + _REFILL_MARGIN
        )
        # A refill's last pour may be less than what is fed meanwhile.
        is_refill = self._is_refilling or (balance.jump_kg > 0 and was_low)
        self._is_refilling = is_refill and balance.jump_kg > 0
        self._jumps.update(bool(balance.jump_kg) and not is_refill, dt)

        is_weighed = balance.is_informed and not self.weight_is_off
        stand_in = model - balance.gains_kg_h[1] if is_weighed else model
        are_both = is_weighed and not (self.flow_is_off or math.isnan(reading))
        self.second_opinion = stand_in if are_both else math.nan
        flow = balance.flow(reading, stand_in, model, 0.08 * model + 4 * self._flow_noise)
        if is_turning and not math.isnan(reading):
            third = model if math.isnan(surplus_kg_h) else flow + surplus_kg_h
            majority = sorted((reading, third, stand_in))[1] if is_weighed else reading
            factor.update(majority / rpm, dt)
        return flow


class HopperBalance:
    """A hopper's level against the flows in and out, of which one has a sensor and a model."""

    def __init__(
        self,
        shape: HopperParameters,
        bulk_density: float,
        level_noise: float,
        flow_noise: float,
        patience_s: float = 0.0,
    ) -> None:
        self._shape, self._bulk_density = shape, bulk_density
        self._noise_kg = level_noise * shape.height * math.pi * shape.radius**2 * bulk_density
        self.balance = Balance(self._noise_kg, flow_noise, _HOPPER_RESPONSE_S, patience_s)
        self._surge_kg_h = 0.0
        self._distrust = Latch(0.0, TRUSTED_AFTER_S)
        self.held_kg = self._reckoned_kg = math.nan
        """The second follows the flows, and the level only very slowly."""

    @property
    def level(self) -> float:
        """Free of noise. While its sensor is out, it is reckoned from the flows."""
        if math.isnan(self.held_kg):
            return math.nan
        return self._shape.level(max(self.held_kg, 0) / self._bulk_density) / self._shape.height

    @property
    def level_is_off(self) -> bool:
        return self._distrust.is_on

    def update(
        self, level: float, inflows_kg_h: tuple[float, float], passing_kg_h: float, dt: float
    ) -> None:
        """The net inflows are by sensor and by model, as if all powder had the same density."""
        shape, balance = self._shape, self.balance
        read_kg = self._bulk_density * shape.volume(max(level, 0.0) * shape.height)
        # A full hopper spills, and from an empty one the machine draws what it can.
        is_at_an_end = level < 0.05 or level > 0.98
        surge = min(map(abs, inflows_kg_h)) - _USUAL_SURGE_KG_H
        self._surge_kg_h = max(self._surge_kg_h * math.exp(-dt / _SURGE_S), surge)
        balance.update(
            math.nan if is_at_an_end else read_kg,
            inflows_kg_h,
            dt,
            leak_kg_h=_HOPPER_LEAK_SHARE * passing_kg_h + _SURGE_SHARE * self._surge_kg_h,
            surprise_kg=(0.1 * passing_kg_h * dt + 10 * self._surge_kg_h) / 3600,
        )
        gained_kg = inflows_kg_h[balance.flow_is_off] * dt / 3600
        if not math.isnan(gained_kg):
            self.held_kg += gained_kg
            self._reckoned_kg += gained_kg
        if math.isnan(level):
            return
        if math.isnan(self.held_kg) or (is_at_an_end and not self.level_is_off):
            self.held_kg = self._reckoned_kg = read_kg
        # A jump back to the reckoning ends a drift that was too slow to notice.
        is_mended = abs(read_kg - self._reckoned_kg) < abs(self.held_kg - self._reckoned_kg) / 2
        if balance.jump_kg and is_mended:
            self.held_kg = read_kg
        elif balance.stock_is_off and not (self.level_is_off or balance.jump_kg):
            self.held_kg = self._reckoned_kg
        is_away = self.level_is_off and abs(read_kg - self.held_kg) > 4 * self._noise_kg
        self._distrust.update(bool(balance.jump_kg) or balance.stock_is_off or is_away, dt)
        lag_s = _RECKONING_S if self.level_is_off else _LEVEL_FILTER_S
        self.held_kg -= math.expm1(-dt / lag_s) * (read_kg - self.held_kg)
        self._reckoned_kg -= math.expm1(-dt / _RECKONING_S) * (read_kg - self._reckoned_kg)
