"""The line's parameters, in SI unless named. docs/plants/tablet-line.md has the sources."""

from pydantic import Field

from plant_sim.powder import FeederParameters, HopperParameters, MixerParameters
from plant_sim.settings import Settings


class CompactorParameters(Settings):
    roll_radius: float = Field(default=0.125, ge=0.05, le=0.5)
    roll_width: float = Field(default=0.05, ge=0.01, le=0.5)
    piston_area: float = Field(default=0.01, ge=1e-3, le=1)
    compressibility: float = Field(default=4.97, ge=2, le=15)
    """K in: stress = stress_coefficient * density^K."""
    stress_coefficient: float = Field(default=3.59e-8, gt=0)
    nip_angle: float = Field(default=0.173, ge=0.05, le=0.3)
    inlet_angle: float = Field(default=0.4, ge=0.3, le=1)
    friction_angle: float = Field(default=0.707, gt=0, le=1.5)
    widest_gap: float = Field(default=0.006, ge=0.002, le=0.008)
    """At this stop the feed screw slips."""


class PressParameters(Settings):
    dies: int = Field(default=16, ge=1, le=100)
    die_diameter: float = Field(default=0.011, ge=0.003, le=0.03)
    precompression_height: float = Field(default=0.006, ge=0.005, le=0.02)
    kawakita_per_mpa: float = Field(default=0.06, gt=0, le=10)
    critical_density: float = Field(default=0.45, gt=0, le=0.9)
    """The relative density below which a tablet does not hold together."""
    max_hardness_mpa: float = Field(default=11.18, gt=0, le=20)


class TabletLineParameters(Settings):
    excipient_feeder: FeederParameters = FeederParameters(
        full_g_per_rev=1.365, capacity_kg=10, ripple_kg=1.0
    )
    api_feeder: FeederParameters = FeederParameters(
        full_g_per_rev=1.337, capacity_kg=2, ripple_kg=0.15
    )
    blender: MixerParameters = MixerParameters(radial_per_rev=0.04)
    blender_rpm: float = Field(default=250.0, ge=10, le=1000)
    hopper: HopperParameters = HopperParameters()
    """The shape of both."""
    compactor: CompactorParameters = CompactorParameters()
    mill_residence_s: float = Field(default=15.0, ge=0.1, le=600)
    granule_packing: float = Field(default=0.45, ge=0.2, le=0.8)
    """The granules' bulk density over the ribbon's density."""
    press: PressParameters = PressParameters()
    excipient_bulk_density: float = Field(default=549.0, ge=100, le=1000)
    api_bulk_density: float = Field(default=400.0, ge=100, le=1000)
    true_density: float = Field(default=1500.0, ge=1250, le=3000)

    excipient_fill: float = Field(default=1.0, ge=0, le=2)
    """Each fill multiplies the powder that a screw or a die takes up. 0 is a blockage."""
    api_fill: float = Field(default=1.0, ge=0, le=2)
    auger_fill: float = Field(default=1.0, ge=0, le=2)
    die_fill: float = Field(default=1.0, ge=0, le=2)
    variability: float = Field(default=1.0, ge=0, le=10)
    """Multiplies the random wander of the four fills."""

    def blend_density(self, api_fraction: float) -> float:
        """The bulk volumes add up."""
        excipient_m3 = (1 - api_fraction) / self.excipient_bulk_density
        return 1 / (api_fraction / self.api_bulk_density + excipient_m3)
