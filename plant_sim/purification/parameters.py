"""The train's parameters, in SI units unless named. docs/plants/purification.md has the sources."""

from pydantic import Field

from plant_sim.powder import MixerParameters
from plant_sim.settings import Settings

CRYSTAL_DENSITY = 2338.0
WATER_DENSITY = 1000.0
WATER_HEAT_CAPACITY = 4180.0
AMBIENT_K = 298.15


class PurificationParameters(Settings):
    """The feed, the kinetics and the four machines."""

    feed_flow: float = Field(default=1.6e-4, ge=5e-5, le=4e-4)
    feed_concentration: float = Field(default=130.0, ge=90, le=200)
    feed_temperature: float = Field(default=338.15, ge=320, le=360)
    seed_rate: float = Field(default=2e6, ge=1e4, le=1e8)
    """Seeds per m3 of crystallizer and second, too fine to have mass."""
    width_growth: float = Field(default=12.1e-6, ge=1e-6, le=2e-5)
    width_order: float = Field(default=1.48, ge=1, le=3)
    length_growth: float = Field(default=100.75e-6, ge=5e-5, le=1e-3)
    length_order: float = Field(default=1.74, ge=1, le=3)
    nucleation: float = Field(default=6e8, ge=0, le=1e11)
    nucleation_order: float = Field(default=2.04, ge=1, le=4)
    crystallizer_volume: float = Field(default=0.048, ge=0.01, le=0.2)
    jacket_conductance: float = Field(default=2000.0, ge=200, le=1e4)
    jacket_water_kg: float = Field(default=20.0, ge=10, le=200)
    coolant_flow: float = Field(default=1.0, ge=0.1, le=5)

    filter_pressure: float = Field(default=110e3, ge=1e4, le=5e5)
    filter_area: float = Field(default=0.02, ge=1e-3, le=1)
    medium_resistance: float = Field(default=3e9, ge=1e8, le=1e12)
    cake_porosity: float = Field(default=0.35, ge=0.1, le=0.8)
    cake_moisture: float = Field(default=0.15, ge=0, le=0.5)
    trough_volume: float = Field(default=0.01, ge=1e-3, le=0.1)
    drum_period_s: float = Field(default=60.0, ge=4, le=600)

    gas_flow: float = Field(default=0.03, ge=0.01, le=0.1)
    steam_conductance: float = Field(default=300.0, ge=50, le=1000)
    gas_conductance: float = Field(default=60.0, ge=10, le=500)
    heater_capacity: float = Field(default=12e3, ge=2e3, le=1e5)
    duct_delay_s: float = Field(default=5.0, ge=0, le=60)
    dryer_residence_s: float = Field(default=40.0, ge=5, le=600)

    mixer_rpm: float = Field(default=215.0, ge=50, le=500)
    feeder_factor: float = Field(default=1.0, ge=0.5, le=1.5)
    """What the excipient feeder delivers, over what it is asked for."""
    mixer: MixerParameters = MixerParameters()
