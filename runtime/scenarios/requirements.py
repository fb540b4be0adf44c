"""Checks a plant's requirements against its tags, and fills in their defaults."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from fnmatch import filter as matching

from plant_sim import Band, Requirements, Role, Tag
from plant_sim.tags import scanned, with_role
from runtime.errors import InputError, suggest

_BAND_SHARE_OF_RANGE = 0.02
_BAND_DEVIATIONS = 3


def completed(
    declared: Requirements, tags: Sequence[Tag], kpis: Sequence[str], disturbances: Sequence[str]
) -> Requirements:
    """With a band for every set point that has a controlled tag."""
    if declared.settling_s is not None and not declared.settling_s > 0:
        raise InputError(f"settling_s must be above 0, not {declared.settling_s:g}")
    by_name = {tag.name: tag for tag in tags}
    setpoints = {tag.name: tag for tag in with_role(tags, Role.SETPOINT)}
    sensors = [tag.name for tag in with_role(tags, Role.SENSOR)]
    bounds = (bound for limit in declared.limits for bound in (limit.low, limit.high))
    _require("tag", (limit.tag for limit in declared.limits), [t.name for t in scanned(tags)])
    _require("set point", (bound for bound in bounds if isinstance(bound, str)), setpoints)
    _require("set point", declared.bands, [n for n, tag in setpoints.items() if tag.refers_to])
    _require("disturbance", declared.upsets, disturbances)
    _require(
        "sensor", (each for each in declared.redundant if not matching(sensors, each)), sensors
    )
    _require("KPI", filter(None, [declared.output_kpi]), kpis)
    bands = {}
    for name, tag in setpoints.items():
        if tag.refers_to is not None:
            noise = _BAND_DEVIATIONS * by_name[tag.refers_to].noise
            width = max(_BAND_SHARE_OF_RANGE * (tag.high - tag.low), noise)
            bands[name] = declared.bands.get(name, Band(width, width))
    return replace(declared, bands=bands)


def _require(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggest(name, known)
            raise InputError(f"its requirements name the unknown {kind} '{name}'; {hint}")
