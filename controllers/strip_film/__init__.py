"""The strip-film dryer's controllers. Their solvers are imported only when one is built."""

from controllers.strip_film.fixed import StripFilmFixed
from controllers.strip_film.nmpc import StripFilmNmpc

__all__ = ["StripFilmFixed", "StripFilmNmpc"]
