"""The moments against an independent finite-volume solution of the population balance."""

import numpy as np
import pytest

from plant_sim import Role
from plant_sim.purification import Purification, PurificationParameters, tags
from plant_sim.purification.crystallizer import Crystallizer, kinetics, solubility
from plant_sim.purification.sizes import CLASS_EDGES_M

CELLS = 200
WIDTH_M, LENGTH_M = 1.5e-3, 7e-3
ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (3, 0), (2, 1))


def grow(counts, courant):
    """One Lax-Wendroff step along the first axis, with nothing crossing the ends."""
    density = counts.copy()
    density[0] *= 2  # Half of the first cell lies at negative sizes.
    crossing = courant * (density[:-1] + (1 - courant) / 2 * np.diff(density, axis=0))
    counts[:-1] -= crossing
    counts[1:] += crossing


def test_the_moments_match_finite_volumes_through_a_cooling_step():
    p, dt = PurificationParameters(), 1.0
    vessel = Crystallizer.steady(p, 313.15)
    vessel.moments = vessel.moments._make([0.0] * 7)
    vessel.lengths.longer[:] = 0
    flushed = p.feed_flow / p.crystallizer_volume * dt
    # Cells are centred on multiples of their size, so that the first holds the nuclei.
    widths, lengths = np.linspace(0, WIDTH_M, CELLS), np.linspace(0, LENGTH_M, CELLS)
    counts = np.zeros((CELLS, CELLS))
    for second in range(1200):
        births, wider, longer = kinetics(p, vessel.concentration, vessel.temperature)
        grow(counts, wider * dt / widths[1])
        grow(counts.T, longer * dt / lengths[1])
        counts *= 1 - flushed
        counts[0, 0] += births * dt
        vessel.advance(p, 301.0 if second < 700 else 293.0, dt)
    found = [widths**i @ counts @ lengths**j for i, j in ORDERS]
    np.testing.assert_allclose(vessel.moments, found, rtol=0.01)
    assert vessel.moments.solids > 50
    by_length = counts.sum(axis=0) / counts.sum()
    shorter = np.interp(CLASS_EDGES_M[1:], lengths + lengths[1] / 2, by_length.cumsum())
    shares = vessel.lengths.shares(vessel.moments.m00)
    np.testing.assert_allclose(np.cumsum(shares), [*shorter, 1], atol=0.01)


def test_at_rest_the_lengths_stay_exponential_about_the_moments_mean():
    plant = Purification()
    held = {tag.name: tag.initial for tag in plant.tags() if tag.role is Role.ACTUATOR}
    values = plant.step(held, 3000)
    longer = np.exp(-np.array(CLASS_EDGES_M) / values[tags.LENGTH])
    shares = [values[name] for name in tags.LENGTH_CLASSES]
    np.testing.assert_allclose(shares, -np.diff([*longer, 0]), rtol=0.02)


def test_the_solubility_line_is_the_published_one():
    assert solubility(323.15) == pytest.approx(95.86)
