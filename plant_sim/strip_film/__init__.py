"""The batch strip-film dryer of Naseri et al., Eur. J. Pharm. Biopharm. 137 (2019)."""

from plant_sim.strip_film.parameters import StripFilmParameters
from plant_sim.strip_film.plant import StripFilm

__all__ = ["StripFilm", "StripFilmParameters"]
