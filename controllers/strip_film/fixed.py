"""A constant recipe, as in the paper's experiments."""

from pydantic import Field

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.strip_film.recipes import best_constant_air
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


class BestRecipeTuning(Settings):
    """The recipe follows from the model."""

    flux_margin: float = Field(default=0.01, ge=0, lt=1)
    """The share of the flux limit that is kept in hand."""


class StripFilmBestFixed(Controller[StripFilmParameters, BestRecipeTuning]):
    """Holds the constant air that dries its model's film soonest within the flux limit."""

    Tuning = BestRecipeTuning

    def __init__(self, setup: Setup[StripFilmParameters, BestRecipeTuning]) -> None:
        super().__init__(setup)
        max_flux = setup.model.max_flux * (1 - setup.tuning.flux_margin)
        temperature, velocity = best_constant_air(setup.model, max_flux)
        recipe = Recipe(temperature=temperature, velocity=velocity)
        self._fixed = StripFilmFixed(Setup(setup.tags, setup.model, recipe, setup.period_s))

    def start(self, sample: Sample) -> None:
        """There is no state to set."""

    def step(self, sample: Sample) -> Moves:
        return self._fixed.step(sample)
