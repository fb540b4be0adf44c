"""The blender against its mass balance and the known answers for tanks in series."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim.powder import Mixer, MixerParameters

FEEDS = st.tuples(
    st.floats(0, 0.1), st.floats(0, 0.1), st.floats(0, 500), st.floats(0.1, 30), st.floats(0, 50)
)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(FEEDS, min_size=1, max_size=20))
def test_both_components_are_conserved(steps):
    mixer, total, api_total = Mixer(MixerParameters()), 0.0, 0.0
    for api, excipient, rpm, dt, weir_mm in steps:
        mixer.advance(api, excipient, rpm, dt, weir_mm)
        total += (api + excipient - mixer.outflow) * dt
        api_total += (api - mixer.api_outflow) * dt
        assert 0 <= mixer.api_outflow <= mixer.outflow + 1e-15
    assert (mixer.holdup, mixer.api_holdup) == pytest.approx((total, api_total), abs=1e-10)


def test_filling_from_empty_ends_at_the_steady_state():
    filled, settled = Mixer(MixerParameters()), Mixer(MixerParameters())
    assert math.isnan(filled.api_fraction)
    filled.advance(0.01, 0.04, 215, 3000, 30)
    settled.settle(0.01, 0.04, 215, 30)
    assert filled.api_fraction == pytest.approx(0.2)
    assert (filled.holdup, filled.rsd) == pytest.approx((settled.holdup, settled.rsd))


def test_with_no_back_flow_a_tracer_follows_the_erlang_law():
    mixer = Mixer(MixerParameters(compartments=3, back_ratio=0, forward_per_rev=0.05))
    mixer.settle(0.0, 0.05, 60)
    assert mixer.holdup == pytest.approx(0.05 * 3 * 20)
    for _ in range(4000):
        mixer.advance(0.005, 0.045, 60, 0.01)
    assert mixer.api_fraction == pytest.approx(0.1 * (1 - 5 * math.exp(-2)), rel=1e-3)


def test_a_higher_weir_holds_more_and_mixes_better():
    low, high = Mixer(MixerParameters()), Mixer(MixerParameters())
    low.settle(0.01, 0.05, 215, 10)
    high.settle(0.01, 0.05, 215, 50)
    assert high.holdup - low.holdup == pytest.approx(4.0)
    assert 0.01 < high.rsd < low.rsd / 2
