"""The profile through a film, against what the two papers show of it."""

import numpy as np
import pytest

from plant_sim.dryer import Dryer, layout
from plant_sim.drying.section import Section
from plant_sim.strip_film import StripFilm, StripFilmParameters, tags


def test_the_skin_of_a_straight_profile():
    heights = np.array([0, 0.3, 0.9, 1])
    assert Section(heights, 0.4 - 0.32 * heights).skin() == pytest.approx(1 - 0.2 / 0.32)
    assert Section(heights, 0.4 - 0.1 * heights).skin() == 0


def test_the_dryers_film_is_driest_on_top_and_grows_a_skin_in_hot_air():
    """Mesbah's figures 6 and 7."""
    dryer, air = Dryer(), dict.fromkeys(layout.AIR_SETPOINT, 333.15)
    assert np.isnan(dryer.step(air, 1000)[layout.SKIN[0]])
    values = dryer.step(air, 2600)
    layers = np.array([[values[name] for name in zone] for zone in layout.LAYERS])
    means = [values[layout.SOLVENT[point]] for point in layout.ZONE_ENDS]
    assert (np.diff(layers) < 0).all()
    assert (layers[:, 0] > means).all()
    assert (layers[:, -1] < means).all()
    hot = dryer.step(dict.fromkeys(layout.AIR_SETPOINT, 348.15), 3600)
    assert values[layout.SKIN[0]] == 0 < hot[layout.SKIN[0]] < 0.2
    diffusivity = [values[name] for name in layout.DIFFUSIVITY]
    assert diffusivity[0] > 100 * diffusivity[-1]


def test_the_strip_films_diffusivity_peaks_at_medium_water_and_its_gradient_ends_at_the_surface():
    """Naseri's figures 7 and 8."""
    plant = StripFilm(StripFilmParameters(repeat=False))
    air = {tags.AIR_TEMPERATURE: 313.15, tags.AIR_VELOCITY: 1.0}
    scans = [plant.step(air, 5) for _ in range(360)]
    fastest = max(scans, key=lambda values: values[tags.SURFACE_DIFFUSIVITY])
    assert fastest[tags.LAYERS[-1]] == pytest.approx(0.4, abs=0.06)
    bottom, middle, *_, surface = (scans[160][name] for name in tags.LAYERS)
    assert bottom - middle < 0.15 * (bottom - surface)
