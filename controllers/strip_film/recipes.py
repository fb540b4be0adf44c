"""The air that keeps a film's flux at a limit, and the best recipe that never changes."""

from collections.abc import Callable

from plant_sim.drying import Film, Parcel
from plant_sim.strip_film import StripFilm, StripFilmParameters, tags
from plant_sim.strip_film import parameters as limits
from plant_sim.strip_film.channel import surroundings
from plant_sim.strip_film.formulation import formulation

_BISECTIONS = 16
_VELOCITIES = 9


def hottest_air(
    film: Film, parcel: Parcel, model: StripFilmParameters, velocity: float, max_flux: float
) -> float:
    """In K, or the coolest if none keeps ``max_flux``."""
    return _most(
        lambda kelvin: _flux(film, parcel, model, kelvin, velocity) <= max_flux,
        limits.AIR_LOW_K,
        limits.AIR_HIGH_K,
    )


def fastest_air(
    film: Film, parcel: Parcel, model: StripFilmParameters, kelvin: float, max_flux: float
) -> float:
    """In m/s, or the slowest if none keeps ``max_flux``."""
    return _most(
        lambda velocity: _flux(film, parcel, model, kelvin, velocity) <= max_flux,
        limits.VELOCITY_LOW,
        limits.VELOCITY_HIGH,
    )


def fresh(film: Film, model: StripFilmParameters) -> Parcel:
    return film.cast(model.initial_water, model.casting_temperature, model.wet_thickness)


def best_constant_air(model: StripFilmParameters, max_flux: float) -> tuple[float, float]:
    """The temperature and velocity that dry a film soonest. A fresh film has the highest flux."""
    film = Film(formulation(model), model.nodes)
    parcel, span = fresh(film, model), limits.VELOCITY_HIGH - limits.VELOCITY_LOW
    velocities = [limits.VELOCITY_LOW + span * at / (_VELOCITIES - 1) for at in range(_VELOCITIES)]
    airs = [(hottest_air(film, parcel, model, each, max_flux), each) for each in velocities]
    airs.append((limits.AIR_HIGH_K, fastest_air(film, parcel, model, limits.AIR_HIGH_K, max_flux)))
    allowed = [air for air in airs if _flux(film, parcel, model, *air) <= max_flux]

    def outcome(air: tuple[float, float]) -> tuple[float, float]:
        plant = StripFilm(model.changed(thickness_spread=0.0, repeat=True))
        held = dict(zip((tags.AIR_TEMPERATURE, tags.AIR_VELOCITY), air, strict=True))
        while not (values := plant.step(held, 60.0))[tags.BATCHES]:
            pass
        return round(values[tags.DRYING_TIME], 3), values[tags.FINAL_MOISTURE]

    return min(allowed, key=outcome, default=airs[0])


def _flux(
    film: Film, parcel: Parcel, model: StripFilmParameters, kelvin: float, velocity: float
) -> float:
    """Once the plate has brought the film to the air's temperature."""
    return float(
        film.flux(parcel._replace(temperature=kelvin), surroundings(model, kelvin, velocity))
    )


def _most(is_allowed: Callable[[float], bool], low: float, high: float) -> float:
    if is_allowed(high):
        return high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_allowed(middle) else (low, middle)
    return low
