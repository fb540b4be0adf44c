"""The strip film's controllers in closed loop, on a plant that differs from their model."""

import subprocess
import sys

import numpy as np
import pytest

from controllers import Sample, Setup
from controllers.guard import Guard
from controllers.strip_film import StripFilmNmpc
from plant_sim import Quality, Role
from plant_sim.strip_film import StripFilm, StripFilmParameters, tags

MODEL = StripFilmParameters()
TAGS = {tag.name: tag for tag in StripFilm().tags() if tag.role != Role.TRUTH}
SENSORS = (tags.WEIGHT, tags.TEMPERATURE, tags.CLOCK)
REFERENCE = {tags.AIR_TEMPERATURE: 313.15, tags.AIR_VELOCITY: 1.0}


@pytest.fixture(scope="module")
def nmpc():
    return StripFilmNmpc(Setup(TAGS, MODEL, StripFilmNmpc.Tuning(), 20.0))


def run(controller, until_s, *, bad=lambda _: (), missed=lambda _: False, **changes):
    """The truth at each scan, and the decision at each answered sample."""
    plant, air = StripFilm(MODEL.changed(**changes)), REFERENCE
    guard, noise = Guard(controller), np.random.default_rng(1)
    guard.forget()
    scans, decisions = [plant.read()], []
    for time_s in range(0, until_s, 20):
        if not missed(time_s):
            read = {name: noise.normal(scans[-1][name], TAGS[name].noise) for name in SENSORS}
            # A bad sensor's value is wild, so that using it would show.
            read |= dict.fromkeys(bad(time_s), 1e-4)
            qualities = dict.fromkeys(bad(time_s), Quality.BAD)
            decisions.append(guard.step(Sample(time_s, read | air, qualities)))
            moves = decisions[-1].moves
            assert all(abs(moves[n] - air[n]) <= TAGS[n].max_step(20) + 1e-9 for n in air)
            air = dict(moves)
        scans += [plant.step(air, 5) for _ in range(4)]
    return scans, decisions


def peak_flux(scans):
    return np.nanmax([scan[tags.FLUX] for scan in scans]) / MODEL.max_flux


def test_it_dries_film_after_film_near_the_least_possible_time(nmpc):
    scans, decisions = run(nmpc, 1300, transfer_factor=1.2, wet_thickness=270e-6)
    solids = scans[0][tags.WEIGHT] / (1 + scans[0][tags.MOISTURE]) / MODEL.area
    at_the_limit_throughout_s = solids * (scans[0][tags.MOISTURE] - 0.06) / MODEL.max_flux
    assert scans[-1][tags.BATCHES] == 2
    assert 1 < scans[-1][tags.DRYING_TIME] / at_the_limit_throughout_s < 1.2
    assert 0.95 < peak_flux(scans) <= 1
    assert not any(decision.fallback for decision in decisions)
    assert decisions[-1].estimates[tags.ESTIMATED_TRANSFER] == pytest.approx(1.2, rel=0.03)


@pytest.mark.parametrize(
    "trouble",
    [
        {"missed": lambda time_s: time_s < 300},
        {"missed": lambda time_s: 100 < time_s < 240 or time_s % 60 == 20},
        {"bad": lambda time_s: (tags.WEIGHT, tags.TEMPERATURE) if time_s > 150 else ()},
    ],
    ids=["joining mid-batch", "missed samples", "bad sensors"],
)
def test_it_keeps_the_limit_and_finishes_despite(nmpc, trouble):
    scans, decisions = run(nmpc, 820, wet_thickness=268e-6, **trouble)
    assert scans[-1][tags.BATCHES] == 1
    assert peak_flux(scans) <= 1
    assert not any(decision.fallback for decision in decisions)


def test_without_the_batch_clock_it_falls_back_on_the_gentle_recipe(nmpc):
    scans, decisions = run(nmpc, 460, bad=lambda time_s: (tags.CLOCK,) * (200 <= time_s < 400))
    assert "used the backup" in decisions[19].fallback
    assert decisions[19].moves == REFERENCE
    assert not decisions[-1].fallback
    assert peak_flux(scans) <= 1


def test_importing_the_classes_loads_no_solver():
    code = (
        "import sys, controllers.strip_film;"
        "sys.exit(bool({'casadi', 'do_mpc', 'filterpy', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
