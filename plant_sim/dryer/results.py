"""The figures and charts of a dryer run."""

import math
from collections.abc import Mapping
from functools import partial

from plant_sim.dryer import layout
from plant_sim.dryer.parameters import AMBIENT_K, DryerParameters
from plant_sim.drying.section import HEIGHT_AXIS, HEIGHTS
from plant_sim.requirements import Band, Limit, Requirements
from plant_sim.results import Chart, Curve, Kpi, Profile, Trend

_UM_PER_M = 1e6


def dryer_kpis(parameters: DryerParameters) -> tuple[Kpi, ...]:
    """The figures by which controllers are compared."""
    return (
        Kpi("exit_solvent", "last", _exit_solvent, "Solvent in the last film out, kg/kg"),
        Kpi("max_exit_solvent", "max", _exit_solvent, "Solvent in the wettest film out, kg/kg"),
        Kpi(
            "exit_thickness_um",
            "last",
            lambda values: values[layout.EXIT_THICKNESS] * _UM_PER_M,
            "Thickness of the last film out",
        ),
        Kpi(
            "heating_k",
            "mean",
            lambda values: sum(values[name] - AMBIENT_K for name in layout.AIR_TEMPERATURE),
            f"Air temperature above {AMBIENT_K} K, summed over the zones",
        ),
        Kpi(
            "off_spec_fraction",
            "mean",
            partial(_off_spec, parameters),
            "Share of the film out that is too wet, too dry or too thick",
        ),
        Kpi(
            "max_liner_pressure_pa",
            "max",
            lambda values: values[layout.PEAK_LINER_PRESSURE],
            f"Highest solvent pressure at the liner; bubbles form at {parameters.pressure_pa:g}",
        ),
        Kpi(
            "thickness_rmse_um",
            "rms",
            _thickness_error_um,
            "Error of the estimated thickness, over the points that have film",
            uses_estimates=True,
        ),
    )


def dryer_requirements(parameters: DryerParameters) -> Requirements:
    """Film that is in the dryer when something changes takes one residence time to leave."""
    wanted, residence_s = parameters.specification, parameters.residence_s
    return Requirements(
        settling_s=3 * residence_s,
        startup_s=residence_s,
        reaction_s=1.5 * residence_s,
        bands={
            layout.TARGET: Band(
                wanted.drier_by, wanted.wetter_by, share=0.02 * bool(wanted.wetter_by)
            )
        },
        limits=(
            Limit(layout.EXIT_THICKNESS, high=wanted.max_thickness_um / _UM_PER_M, slack=0.005),
            Limit(layout.PEAK_LINER_PRESSURE, high=parameters.pressure_pa),
        ),
        upsets={"feed_temperature": 5.0},
        redundant=("Point*", "Zone*"),
    )


def dryer_charts(parameters: DryerParameters) -> tuple[Chart, ...]:
    """The film along the dryer and over time, as in the paper's figures 4 to 8 and 10 to 13."""
    along = partial(
        Profile,
        positions=layout.POINT_POSITIONS_M,
        axis="Distance from the inlet (m)",
        boundaries=layout.ZONE_STARTS_M[1:],
    )

    def at_zone_ends(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[point] for point in layout.ZONE_ENDS)

    return (
        along("Solvent along the dryer", layout.SOLVENT, logarithmic=True),
        along("Thickness along the dryer", layout.THICKNESS),
        along("Film temperature along the dryer", layout.TEMPERATURE),
        *(
            Profile(
                f"Solvent through the film at zone {zone}'s last point",
                layers,
                HEIGHTS,
                HEIGHT_AXIS,
            )
            for zone, layers in enumerate(layout.LAYERS, 1)
        ),
        Curve(
            "Mutual diffusivity",
            layout.DIFFUSIVITY,
            layout.SOLVENT,
            "Mean solvent in the film (kg/kg)",
            logarithmic=True,
        ),
        Trend("Skin at each zone's last point, as a share of the film", layout.SKIN),
        Trend("Solvent at each zone's last point", at_zone_ends(layout.SOLVENT)),
        Trend(
            "Thickness at each zone's last point",
            at_zone_ends(layout.THICKNESS),
            limits={"limit at the exit": parameters.specification.max_thickness_um / _UM_PER_M},
        ),
        Trend("Film temperature at each zone's last point", at_zone_ends(layout.TEMPERATURE)),
        Trend(
            "Solvent pressure at the liner",
            (layout.PEAK_LINER_PRESSURE,),
            limits={"bubbles form": parameters.pressure_pa},
        ),
    )


def _exit_solvent(values: Mapping[str, float]) -> float:
    return values[layout.EXIT_SOLVENT]


def _off_spec(parameters: DryerParameters, values: Mapping[str, float]) -> float:
    excess = values[layout.EXIT_SOLVENT] - values[layout.TARGET]
    if math.isnan(excess):
        return math.nan
    wanted = parameters.specification
    too_thick = values[layout.EXIT_THICKNESS] * _UM_PER_M > wanted.max_thickness_um
    return float(too_thick or not -wanted.drier_by <= excess <= wanted.wetter_by)


def _thickness_error_um(values: Mapping[str, float]) -> float:
    errors = [
        values.get(estimate, math.nan) - values[truth]
        for estimate, truth in zip(layout.ESTIMATED_THICKNESS, layout.THICKNESS, strict=True)
    ]
    squares = [error**2 for error in errors if not math.isnan(error)]
    return math.sqrt(sum(squares) / len(squares)) * _UM_PER_M if squares else math.nan
