"""Roughly how each actuator shows in the reading nearest to it, by the model's parameters."""

from collections.abc import Mapping
from typing import NamedTuple

from plant_sim import Tag
from plant_sim.purification import PurificationParameters, tags
from plant_sim.purification.crystallizer import SOLUBILITY_SLOPE, steady_cooling
from plant_sim.purification.dryer import steady_heating, tube_warming
from plant_sim.purification.parameters import WATER_HEAT_CAPACITY
from plant_sim.purification.plant import SUPPLY_LAGS_S

# The mixer's compartments fill like two lags, each this share of the time that free powder stays.
_FILLING_SHARE = 0.36


class Response(NamedTuple):
    """``test_move`` is in the actuator's unit. It shows above the noise, and keeps the band."""

    gain: float
    lags_s: tuple[float, ...]
    test_move: float


def responses(
    p: PurificationParameters, known: Mapping[str, Tag], nominal: Mapping[str, float]
) -> dict[str, Response]:
    """By loop. The readings are saturation, gas temperature, excipient delivered and hold-up."""
    cooling = 1 / (steady_cooling(p, 1.0)[1] - steady_cooling(p, 0.0)[1])
    vessel_s = p.crystallizer_volume / p.feed_flow * (1 - cooling)
    jacket_s = p.jacket_water_kg / (p.coolant_flow + p.jacket_conductance / WATER_HEAT_CAPACITY)
    heating = 1 / (steady_heating(p, 1.0)[1] - steady_heating(p, 0.0)[1])
    tubes_s = 1 / (tube_warming(p, 0.0, 0.0) - tube_warming(p, 1.0, 0.0))
    free_kg = nominal[tags.HOLDUP] - p.mixer.retained_kg_per_mm * nominal[tags.WEIR]
    filling_s = _FILLING_SHARE * free_kg / nominal[tags.INFLOW]
    to_saturation = (SUPPLY_LAGS_S[tags.COOLANT], jacket_s, vessel_s, known[tags.TEMPERATURE].lag_s)
    to_gas = (SUPPLY_LAGS_S[tags.STEAM], tubes_s, p.duct_delay_s, known[tags.GAS].lag_s)
    return {
        "saturation": Response(SOLUBILITY_SLOPE * cooling, to_saturation, 1.5),
        "gas": Response(heating, to_gas, 5.0),
        "api": Response(p.feeder_factor, (SUPPLY_LAGS_S[tags.EXCIPIENT],), 0.001),
        "holdup": Response(p.mixer.retained_kg_per_mm, (filling_s, filling_s), 1.5),
    }
