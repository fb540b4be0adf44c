"""A constant recipe, as in the paper's experiments."""

from pydantic import Field

from controllers.controller import Controller, Moves, Sample
from plant_sim import Settings
from plant_sim.strip_film import StripFilmParameters, tags
from plant_sim.strip_film import parameters as limits


class Recipe(Settings):
    """The air for the whole batch. The default is the paper's reference condition."""

    temperature: float = Field(
        default=limits.REFERENCE_K, ge=limits.AIR_LOW_K, le=limits.AIR_HIGH_K
    )
    velocity: float = Field(
        default=limits.REFERENCE_VELOCITY, ge=limits.VELOCITY_LOW, le=limits.VELOCITY_HIGH
    )


class StripFilmFixed(Controller[StripFilmParameters, Recipe]):
    """Ramps to its recipe and stays there. It reads no sensor."""

    Tuning = Recipe

    def start(self, sample: Sample) -> None:
        """There is no state to set."""

    def step(self, sample: Sample) -> Moves:
        setup, recipe = self.setup, self.setup.tuning
        wanted = {tags.AIR_TEMPERATURE: recipe.temperature, tags.AIR_VELOCITY: recipe.velocity}
        moves = {
            name: setup.tags[name].limit(value, sample[name], setup.period_s)
            for name, value in wanted.items()
        }
        if moves[tags.AIR_TEMPERATURE] > recipe.temperature:
            # Faster air must wait for the heater to cool, or the flux would pass the recipe's.
            moves[tags.AIR_VELOCITY] = min(moves[tags.AIR_VELOCITY], sample[tags.AIR_VELOCITY])
        return moves
