import json

import numpy as np
import pytest

from runtime import load_scenario
from runtime.loop.simulation import Simulation


@pytest.mark.parametrize("name", load_scenario("site").units)
def test_every_unit_carries_on_exactly_from_a_checkpoint(name):
    unit = load_scenario("site").units[name]
    first, second = (Simulation(unit, 5, None, lambda event: None) for _ in range(2))
    for _ in range(77):
        first.advance()
    second.restore(json.loads(json.dumps(first.save())))
    for _ in range(40):
        np.testing.assert_equal(vars(second.advance()), vars(first.advance()))
    assert second.scorecard.summary() == first.scorecard.summary()
